package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/rwhois"
)

func whoisPart() part {
	return part{open: openWhois, commands: func(a *app) {
		a.add(registrarGroup, a.whoisCommand(), group("rwhois", "Run a registrar's own RWhois server", rwhoisServeCommand()))
	}}
}

func openWhois(s *server) error {
	options := rwhois.Options{Log: s.log, Allow: s.lookupRate().Allow, MayTransfer: s.config.RWhoisXfer.Contains, Punt: s.config.RWhoisPunt}
	err := s.listen(&s.config.Whois, func(ctx context.Context, l net.Listener) error { return rwhois.ServeWhois(ctx, l, s.master, options) })
	if err != nil {
		return err
	}
	return s.listen(&s.config.RWhois, func(ctx context.Context, l net.Listener) error {
		return rwhois.ServeRegistry(ctx, l, s.master, options)
	})
}

func (a *app) whoisCommand() *cobra.Command {
	var server string
	c := command("whois NAME...", "Ask who holds a name, and follow the referral to its registrar", func(ctx context.Context, args []string) error {
		query := strings.Join(args, " ")
		if !a.json {
			return followWhois(ctx, os.Stdout, server, query)
		}
		answers, err := rwhois.Follow(ctx, server, query)
		if answers != nil {
			if err := emit(a, answers, nil); err != nil {
				return err
			}
		}
		return err
	})
	c.Example = "  stld whois kiwi.example\n  stld whois host ns1.kiwi.example\n  stld whois registrar alpha"
	c.Flags().StringVar(&server, "server", config.Default("").Whois.String(), "the `address` of a whois or RWhois server")
	return a.withJSON(c)
}

// followWhois prints a server's answer, and those of the servers that it refers to.
func followWhois(ctx context.Context, out io.Writer, server, query string) error {
	answers, err := rwhois.Follow(ctx, server, query)
	if answers == nil {
		return withServerHint(err)
	}
	for i, answer := range answers {
		if i > 0 {
			fmt.Fprintf(out, "\n%% Referred to %s\n", answer.Server)
		}
		fmt.Fprintln(out, strings.Join(answer.Lines, "\n"))
	}
	return err
}

func rwhoisServeCommand() *cobra.Command {
	defaults := config.Default("")
	var data rwhois.Data
	var options rwhois.Options
	var address string
	var transfers []string
	var rate uint16
	c := command("serve", "Serve a registrar's contact data, until SIGTERM or Ctrl-C", func(ctx context.Context, _ []string) error {
		allowed := make(config.Networks, len(transfers))
		for i, text := range transfers {
			if err := allowed[i].UnmarshalText([]byte(text)); err != nil {
				return fmt.Errorf("--xfer-allow: %w", err)
			}
		}
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
		if err != nil {
			return hint.With(fmt.Errorf("cannot serve RWhois: %w", err), "give --listen another HOST:PORT")
		}
		options.Log, options.MayTransfer, options.Allow = slog.New(slog.NewTextHandler(os.Stderr, nil)), allowed.Contains, rwhoisRate(int(rate))
		options.Log.Info("listening", "for", "rwhois", "address", listener.Addr().String())
		go limitGarbage(ctx, servingGarbage)
		return data.Serve(ctx, listener, options)
	})
	c.Example = "  stld rwhois serve --data contacts.csv --listen :4321 --private phone,street"
	f := c.Flags()
	f.StringVar(&data.Path, "data", "", "the `path` of a CSV file with a domain column, or of a file or folder of rwhoisd records")
	f.StringVar(&address, "listen", defaults.RWhois.String(), "the `address` to serve at")
	f.StringSliceVar(&data.Private, "private", nil, "`attributes` that are neither shown nor searched")
	f.StringVar(&data.Encoding, "encoding", "", "the `name` of the code page of files that are not Unicode, such as windows-1252")
	f.StringVar(&options.Punt, "punt", "", "the RWhois server, as `HOST:PORT` or a URL, to which other names are referred")
	f.StringSliceVar(&transfers, "xfer-allow", nil, "`addresses` or ranges that may copy the public data with -xfer")
	f.StringVar(&options.Host, "host", "", "the `name` that the server gives as its own (default its address)")
	f.StringVar(&options.Contact, "contact", "", "the mail `address` that it gives (default hostmaster at its name)")
	f.Uint16Var(&rate, "rate", uint16(defaults.LookupRate), "the `number` of requests a second from one address, or 0 for no limit")
	return required(c, "data")
}

func rwhoisRate(perSecond int) func(netip.Addr) bool {
	return listen.NewRate(float64(perSecond), 5*perSecond, netip.Addr.IsLoopback).Allow
}

// serveRWhois is a registrar's server with the default settings.
func serveRWhois(ctx context.Context, listener net.Listener, dataPath string, log *slog.Logger) error {
	return rwhois.Data{Path: dataPath}.Serve(ctx, listener, rwhois.Options{Log: log, Allow: rwhoisRate(config.Default("").LookupRate)})
}
