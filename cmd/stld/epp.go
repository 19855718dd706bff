package main

import (
	"context"
	"crypto/tls"
	"fmt"
	"os"
	"slices"

	"github.com/shared-tld/stld/internal/adapter/epp"
	"github.com/shared-tld/stld/internal/config"
)

func eppPart() part {
	return part{
		open: func(s *server) error {
			return s.listen(&s.config.EPP, epp.NewServer(s.master, epp.Options{
				TLS: s.identity.ServerConfig(tls.RequireAnyClientCert), Logins: s.logins, Log: s.log,
				Idle: s.config.SessionIdle.Duration, Sessions: s.config.SessionsMax,
			}).Serve)
		},
		commands: func(a *app) {
			short := "Log in over EPP, send the <epp> documents in a file, and print the replies"
			a.add("send", required(sendCommand("epp", short, config.Default("").EPP, sendEPP), "registrar"))
		},
	}
}

// sendEPP stops at the first refusal, since later requests may count on the earlier.
func sendEPP(ctx context.Context, s sender, text string) error {
	requests, err := epp.SplitRequests(text)
	if err != nil {
		return fmt.Errorf("nothing was sent: %w", err)
	}
	conn, err := s.dialAsRegistrar(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	client, err := epp.NewClient(conn)
	if err != nil {
		return fmt.Errorf("%s: %w", s.server, err)
	}
	if !slices.ContainsFunc(requests, func(r epp.Request) bool { return r.IsLogin }) {
		password, err := s.password()
		if err != nil {
			return err
		}
		if err := client.Login(s.registrar, password); err != nil {
			return fmt.Errorf("cannot log in as %s: %w", s.registrar, err)
		}
	}
	defer func() { _ = client.Logout() }() // the file may have logged out itself
	for _, request := range requests {
		reply, err := client.Send(request.Document)
		if err != nil {
			return fmt.Errorf("the request at line %d may or may not have taken effect: %w", request.Line, err)
		}
		if _, err := os.Stdout.Write(reply.Indented()); err != nil {
			return err
		}
		if err := reply.Err(); err != nil {
			return fmt.Errorf("stopped at the request at line %d: %w", request.Line, err)
		}
	}
	return nil
}
