package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/shared-tld/stld/internal/adapter/rrp"
	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/hint"
)

func rrpPart() part {
	return part{
		open: func(s *server) error {
			return s.listen(&s.config.RRP, rrp.New(rrp.Options{
				Registry: s.master, Logins: s.logins, Identity: s.identity, Log: s.log,
				Idle: s.config.SessionIdle.Duration, Sessions: s.config.SessionsMax, Built: builtAt(),
			}).Serve)
		},
		commands: func(a *app) {
			a.add("send", sendCommand("rrp", "Log in, send the RRP requests in a file, and print the responses", config.Default("").RRP, sendRRP))
		},
	}
}

// builtAt returns when the program's file was written, or failing that the present.
func builtAt() time.Time {
	if path, err := os.Executable(); err == nil {
		if info, err := os.Stat(path); err == nil {
			return info.ModTime()
		}
	}
	return time.Now()
}

func sendRRP(ctx context.Context, s sender, text string) error {
	requests := rrp.Split(text)
	if len(requests) == 0 {
		return errors.New("the file holds no request")
	}
	named := requests[0].Registrar()
	if s.registrar = cmp.Or(s.registrar, named); s.registrar == "" {
		return hint.With(errors.New("no registrar is named"), "give --registrar ID, or begin the file with a SESSION request")
	}
	conn, err := s.dialAsRegistrar(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	client, err := rrp.NewClient(conn)
	if err != nil {
		return hint.With(err, "check that --server names the RRP port")
	}
	if named == "" {
		if err := s.logInRRP(client); err != nil {
			return err
		}
	}
	// A later request may depend on an earlier one, so a failure ends the file.
	for i, request := range requests {
		response, err := client.Send(request)
		if err != nil {
			return fmt.Errorf("request %d of %d: %w", i+1, len(requests), err)
		}
		if fmt.Println(response); !response.Succeeded() {
			return fmt.Errorf("request %d of %d was refused: %s", i+1, len(requests), response[0])
		}
	}
	return nil
}

func (s sender) logInRRP(client *rrp.Client) error {
	password, err := s.password()
	if err != nil {
		return err
	}
	response, err := client.Send(rrp.Login(s.registrar, password))
	if err == nil && !response.Succeeded() {
		return hint.With(fmt.Errorf("the login of %s was refused: %s", s.registrar, response[0]),
			fmt.Sprintf("%s and %s must be the registrar's present ones", s.path(".password"), s.path(".crt")))
	}
	return err
}
