package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/shared-tld/stld/internal/adapter/srrp"
	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/hint"
)

func srrpPart() part {
	return part{
		open: func(s *server) error {
			door := &srrp.Server{Registry: s.master, Logins: s.logins, Identity: s.identity, Log: s.log, Version: version(), Built: builtAt()}
			return s.listen(&s.config.SRRP, door.Serve)
		},
		commands: func(a *app) {
			a.add("send", sendCommand("srrp", "Send the SRRP request in a file, and print the response", config.Default("").SRRP, sendSRRP))
		},
	}
}

func sendSRRP(ctx context.Context, s sender, text string) error {
	request, err := srrp.NewRequest(text)
	if err != nil {
		return err
	}
	named := request.Registrar()
	if s.registrar != "" && named != "" && !strings.EqualFold(s.registrar, named) && request.HasPassword() {
		return hint.With(fmt.Errorf("the request is from %s, not from %s", named, s.registrar), "leave out --registrar, or the file's registrar-id and registrar-auth")
	}
	if s.registrar = cmp.Or(s.registrar, named); s.registrar == "" {
		return hint.With(errors.New("no registrar is named"), "give --registrar ID, or a registrar-id line in the file")
	}
	var password string
	if !request.HasPassword() {
		if password, err = s.password(); err != nil {
			return err
		}
	}
	conn, err := s.dial(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	response, err := srrp.Send(conn, request.As(s.registrar, password))
	if err != nil {
		return hint.With(err, "check that --server names the SRRP port")
	}
	if fmt.Println(response); !response.Succeeded() {
		return fmt.Errorf("the request was refused: %s", response[0])
	}
	return nil
}
