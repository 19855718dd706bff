package main

import "github.com/shared-tld/stld/internal/portal"

func portalPart() part {
	return part{open: func(s *server) error {
		s.web.Handle("/", portal.New(s.master, s.logins, s.lookupRate(), s.log))
		return nil
	}}
}
