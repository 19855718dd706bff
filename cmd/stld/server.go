package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/login"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/metrics"
	"github.com/shared-tld/stld/internal/nameserver"
	"github.com/shared-tld/stld/internal/pki"
)

// server is a running registry, from which each [part] takes what it needs.
type server struct {
	config     *config.Config
	log        *slog.Logger
	master     *master.Master
	nameserver *nameserver.Server
	cluster    control.Cluster // nil unless it is a node of one
	leave      func() error    // stops that node
	logins     *login.Checker
	identity   *pki.Identity
	metrics    *metrics.Metrics
	// web is what the HTTPS port serves.
	web *http.ServeMux
	// bound holds each listener's first address, with the port that it really got.
	bound map[string]string

	ctx   context.Context //nolint:containedctx // it is the server's life
	stop  context.CancelFunc
	group *errgroup.Group
}

func newServer(ctx context.Context, settings *config.Config, log *slog.Logger) *server {
	s := &server{config: settings, log: log, metrics: metrics.New(), web: http.NewServeMux(), bound: map[string]string{}}
	ctx, s.stop = context.WithCancel(ctx)
	s.group, s.ctx = errgroup.WithContext(ctx)
	return s
}

// run does work until the server stops. If the work fails, the server stops.
func (s *server) run(work func(context.Context) error) {
	s.group.Go(func() error { return work(s.ctx) })
}

// wait returns once the server has stopped. The cluster goes last, since the requests under way need it.
func (s *server) wait() error {
	err := s.group.Wait()
	if s.leave != nil {
		err = errors.Join(err, s.leave())
	}
	return err
}

func (s *server) open() error {
	s.reloadOnHangup()
	if err := errors.Join(s.loadIdentity(), s.joinCluster()); err != nil {
		return err
	}
	_ = s.master.Lapse(s.ctx) // so that the first answer is right; a failure is logged, and queries go on
	s.run(func(ctx context.Context) error { s.master.Run(ctx); return nil })
	go limitGarbage(s.ctx, servingGarbage)
	s.logins = login.NewChecker(s.master)
	s.nameserver = nameserver.New(s.master, nameserver.Options{
		MayTransfer: s.config.TransferAllow.Contains, RateLimit: s.config.RateLimit, Exempt: s.config.RateLimitExempt.Contains, Log: s.log,
	})
	// DNS is bound first, since its port matters most, and served last, so that whoever waits for it finds all else open.
	err := s.bind(&s.config.DNS, func(address string) (net.Addr, error) { return s.nameserver.Listen(s.ctx, address) })
	if err != nil {
		return err
	}
	handlers := control.Handlers()
	for _, p := range parts() {
		if handlers = append(handlers, p.handlers...); p.open != nil {
			if err := p.open(s); err != nil {
				return err
			}
		}
	}
	if err := s.serveHTTP(&s.config.HTTPS, s.web, s.identity.ServerConfig(tls.NoClientCert)); err != nil {
		return err
	}
	socket, err := control.Listen(s.config.Dir)
	if err != nil {
		return err
	}
	session := control.Session{Config: s.config, Master: s.master, Nameserver: s.nameserver, Cluster: s.cluster}
	s.run(func(ctx context.Context) error { return control.Serve(ctx, socket, session, handlers, s.log) })
	s.run(s.nameserver.Serve)
	return nil
}

func (s *server) loadIdentity() (err error) {
	if c := s.config; c.TLSCertificate != "" {
		s.identity, err = pki.FromFiles(s.log, c.Path(c.TLSCertificate), c.Path(c.TLSKey))
		return err
	}
	authority, err := s.master.Authority()
	if err != nil {
		return err
	}
	hosts := []string{"localhost", "127.0.0.1", "::1"}
	for _, z := range s.master.Snapshot().Zones {
		if !z.Origin().IsRoot() {
			hosts = append(hosts, z.Origin().String())
		}
	}
	s.identity, err = authority.Renewing(s.log, pki.Server, hosts[len(hosts)-1], hosts...)
	return err
}

// bind opens each address of a listener, which is a field of the server's settings.
func (s *server) bind(listener *config.Listener, open func(address string) (net.Addr, error)) error {
	all := s.config.All()
	name := all[slices.IndexFunc(all, func(l config.Named) bool { return l.Listener == listener })].Name
	for _, address := range listener.Addresses {
		bound, err := open(address)
		if err != nil {
			return hint.With(fmt.Errorf("cannot serve %s: %w", name, err), fmt.Sprintf(`give --%s another address, or "off"`, name))
		}
		if s.bound[name] == "" {
			s.bound[name] = bound.String()
		}
		s.log.Info("listening", "for", name, "address", bound.String())
	}
	return nil
}

// listen serves TCP at each address of a listener, until the server stops.
func (s *server) listen(listener *config.Listener, serve func(context.Context, net.Listener) error) error {
	return s.bind(listener, func(address string) (net.Addr, error) {
		tcp, err := new(net.ListenConfig).Listen(s.ctx, "tcp", address)
		if err != nil {
			return nil, err
		}
		s.run(func(ctx context.Context) error { return serve(ctx, tcp) })
		return tcp.Addr(), nil
	})
}

// lookupRate returns a new limit, by client address, for one of the public lookups.
func (s *server) lookupRate() *listen.Rate {
	return listen.NewRate(float64(s.config.LookupRate), 5*s.config.LookupRate, s.config.RateLimitExempt.Contains)
}

// serveHTTP serves plain HTTP if the TLS settings are nil.
func (s *server) serveHTTP(listener *config.Listener, handler http.Handler, secure *tls.Config) error {
	return s.listen(listener, func(ctx context.Context, l net.Listener) error {
		web := &http.Server{
			Handler: handler, MaxHeaderBytes: 16 << 10, ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
			ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 30 * time.Second, WriteTimeout: 2 * time.Minute, IdleTimeout: time.Minute,
		}
		if l = listen.Limit(l, listen.Limits{Total: 1024, PerAddress: 64}); secure != nil {
			l = tls.NewListener(l, secure)
		}
		defer context.AfterFunc(ctx, func() { _ = web.Close() })()
		if err := web.Serve(l); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
}
