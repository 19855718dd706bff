// Package rwhois says who holds a name, and whom to ask next.
//
// The master knows each name's registrar, and only the registrar knows its contacts. So
// [ServeWhois] and [ServeRegistry] answer from the registry and refer to the registrar,
// whose [Data] answers from its own files. [Follow] is a client for all three.
// The protocols are whois (RFC 3912) and RWhois 1.5 (RFC 2167).
package rwhois

import (
	"cmp"
	"context"
	"log/slog"
	"net"
	"net/netip"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/lookup"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/rwhois/internal/directory"
	"github.com/shared-tld/stld/rwhois/internal/registry"
	"github.com/shared-tld/stld/rwhois/internal/session"
)

var connections = listen.Limits{Total: 512, PerAddress: 16}

// Options are a server's settings. Each may be left out. Plain whois uses only the first two.
type Options struct {
	Log *slog.Logger
	// Allow is asked before each request, and refuses it by returning false.
	Allow func(client netip.Addr) bool
	// MayTransfer says who may use -xfer. Without it nobody may.
	MayTransfer func(client netip.Addr) bool
	// Punt is the server to which names outside this one's areas are referred, as rwhois://HOST:PORT/auth-area=NAME.
	Punt string
	// Host and Contact are the name and the mail address that the server gives as its own.
	Host, Contact string
}

func (o Options) withDefaults() Options {
	o.Log = cmp.Or(o.Log, slog.Default())
	if o.Allow == nil {
		o.Allow = func(netip.Addr) bool { return true }
	}
	if o.MayTransfer == nil {
		o.MayTransfer = func(netip.Addr) bool { return false }
	}
	return o
}

// ServeWhois answers whois queries from a registry until the context ends, and closes the listener.
func ServeWhois(ctx context.Context, listener net.Listener, from reserve.Registry, options Options) error {
	o := options.withDefaults()
	return listen.Serve(ctx, listener, connections, o.Log, registry.Whois{Source: from, Allow: o.Allow, Log: o.Log}.Handle)
}

// ServeRegistry is [ServeWhois] for RWhois. The server's name and mail address default to those in the first zone's SOA.
func ServeRegistry(ctx context.Context, listener net.Listener, from reserve.Registry, options Options) error {
	var operator lookup.Operator
	if err := lookup.Read(from, func(v *lookup.View) { operator = v.Operator(v.Zones()[0]) }); err == nil {
		options.Host, options.Contact = cmp.Or(options.Host, operator.Server.String()), cmp.Or(options.Contact, operator.Email)
	}
	return serve(ctx, listener, &registry.Directory{Source: from}, options)
}

func serve(ctx context.Context, listener net.Listener, objects directory.Directory, options Options) error {
	defer listener.Close()
	o := options.withDefaults()
	server := session.Server{Directory: objects, Host: o.Host, Contact: o.Contact, Allow: o.Allow, MayTransfer: o.MayTransfer, Log: o.Log}
	if o.Punt != "" {
		punt, err := directory.ParseReferral(o.Punt)
		if err != nil {
			return err
		}
		server.Punt = &directory.Referral{Server: punt.Server, Area: cmp.Or(punt.Area, ".")}
	}
	return listen.Serve(ctx, listener, connections, o.Log, server.Handle)
}
