package main

import "github.com/shared-tld/stld/internal/lookup/rdap"

func rdapPart() part {
	return part{open: func(s *server) error {
		s.web.Handle(rdap.Path, rdap.Handler{Source: s.master, Rate: s.lookupRate(), Log: s.log})
		return nil
	}}
}
