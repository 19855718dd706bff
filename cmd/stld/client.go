package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/dnsupdate"
	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/reserve"
)

// clientCommands are a registrar's, over DNS.
func (a *app) clientCommands() []*cobra.Command {
	return []*cobra.Command{
		a.reserveCommand(), a.confirmCommand(), a.renewCommand(),
		a.clientCommand("delete NAME", "Delete a name, or release its reservation", func(ctx context.Context, client *dnsupdate.Client, name string) error {
			return client.Delete(ctx, name)
		}),
		a.clientCommand("lookup NAME", "Ask who holds a name", nil),
	}
}

// clientCommand makes a command that sends an update, unless that is nil, and then shows how the name stands.
func (a *app) clientCommand(use, short string, update func(context.Context, *dnsupdate.Client, string) error) *cobra.Command {
	var key string
	client := &dnsupdate.Client{}
	c := command(use, short, func(ctx context.Context, args []string) (err error) {
		if client.Server = withDNSPort(client.Server); update != nil {
			if client.Key, err = dnsupdate.ReadKey(key); err != nil {
				return err
			}
			if err := update(ctx, client, args[0]); err != nil {
				return withServerHint(err)
			}
		}
		holding, err := client.Lookup(ctx, args[0])
		if err != nil && update != nil {
			return fmt.Errorf("the change was made, but cannot be shown: %w", err)
		} else if err != nil {
			return withServerHint(err)
		}
		return emit(a, holding, func(w io.Writer) {
			fields(w, "name", holding.Name, "status", holding.Status, "registrar", holding.Registrar, "rwhois", holding.RWhois)
			if !holding.Expires.IsZero() {
				fields(w, "expires", holding.Expires.Format(time.RFC3339))
			}
		})
	})
	c.Flags().StringVar(&client.Server, "server", config.Default("").DNS.String(), "the master's `address`")
	if update != nil {
		c.Flags().StringVar(&key, "key", "", "the registrar's key `file`: ID.tsig or ID.private")
		required(c, "key")
	}
	return a.withJSON(c)
}

func withServerHint(err error) error {
	if _, unreachable := errors.AsType[*net.OpError](err); unreachable {
		return hint.With(err, "name the server with --server HOST:PORT")
	}
	return err
}

func (a *app) reserveCommand() *cobra.Command {
	hold := &config.Duration{Duration: 5 * time.Minute}
	c := a.clientCommand("reserve NAME", "Hold a free name for a short time", func(ctx context.Context, client *dnsupdate.Client, name string) error {
		return client.Reserve(ctx, name, hold.Duration)
	})
	c.Flags().Var(textFlag(&hold, "time"), "ttl", "how long, in seconds or as 10m (default 5m)")
	return c
}

func (a *app) confirmCommand() *cobra.Command {
	var r dnsupdate.Registration
	var servers, ds []string
	c := a.clientCommand("confirm NAME", "Register a name that is free or that you have reserved", func(ctx context.Context, client *dnsupdate.Client, name string) error {
		for _, server := range servers {
			if err := addNameServer(&r, server); err != nil {
				return err
			}
		}
		for _, data := range ds {
			parsed, err := parseRecord([]string{name, "DS", data})
			if err != nil {
				return fmt.Errorf("--ds: %w", err)
			}
			r.Records = append(r.Records, parsed.RR())
		}
		return client.Confirm(ctx, name, r)
	})
	c.Example = "  stld confirm kiwi.example --key alpha.tsig --ns ns1.host.test --ns ns.kiwi.example=192.0.2.53"
	c.Flags().StringArrayVar(&servers, "ns", nil, "a name server, as `NAME` or NAME=ADDR[,ADDR] for one under the name; repeat it")
	c.Flags().StringArrayVar(&ds, "ds", nil, "a DS record's `data`: 'TAG ALGORITHM TYPE DIGEST'; repeat it")
	c.Flags().IntVar(&r.Years, "years", 0, "the term (default the registry's, a year)")
	c.Flags().StringVar(&r.Price, "price", "", "agree to this `amount` for a premium name")
	return c
}

func addNameServer(r *dnsupdate.Registration, text string) error {
	name, addresses, err := parseNameServer(text)
	r.NameServers = append(r.NameServers, name.String())
	for _, addr := range addresses {
		r.Records = append(r.Records, record.Address(name, 3600, addr).RR())
	}
	return err
}

// parseNameServer reads NAME, or NAME=ADDR,ADDR.
func parseNameServer(text string) (name reserve.Name, addresses []netip.Addr, err error) {
	host, list, _ := strings.Cut(text, "=")
	if name, err = reserve.ParseName(host); err != nil || !name.IsHostname() {
		return name, nil, fmt.Errorf("--ns: %q is not a host name; repeat --ns for each name server", host)
	}
	for address := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
		addr, err := netip.ParseAddr(address)
		if err != nil {
			return name, nil, fmt.Errorf("--ns: %q is not an IP address", address)
		}
		addresses = append(addresses, addr)
	}
	return name, addresses, nil
}

func (a *app) renewCommand() *cobra.Command {
	var years int
	var expires *reserve.Instant
	c := a.clientCommand("renew NAME", "Extend a registration", func(ctx context.Context, client *dnsupdate.Client, name string) error {
		if years < 1 {
			return errors.New("--years: a renewal is for at least a year")
		}
		if expires != nil {
			return client.Renew(ctx, name, expires.Time(), years)
		}
		holding, err := client.Lookup(ctx, name)
		if err == nil && holding.Expires.IsZero() {
			err = fmt.Errorf("%s is not registered", holding.Name)
		}
		if err != nil {
			return err
		}
		return client.Renew(ctx, name, holding.Expires, years)
	})
	c.Flags().IntVar(&years, "years", 1, "by how many years")
	c.Flags().Var(optional[reserve.Instant]{&expires, parseDate, "date"}, "expires", "the present expiry, so that running this twice renews once (default looked up)")
	return c
}
