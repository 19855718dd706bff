package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/store"
)

// serveFlags are the flags of the commands that serve.
type serveFlags struct {
	set         *pflag.FlagSet
	listeners   config.Listeners
	level       slog.Level
	json        bool
	acceptClock bool
}

func newServeFlags(c *cobra.Command) *serveFlags {
	f := &serveFlags{set: c.Flags(), listeners: config.Default("").Listeners}
	for _, l := range f.listeners.All() {
		f.set.Var(l.Listener, l.Name, `where to serve `+l.Serves+`, or "off"`)
	}
	f.set.TextVar(&f.level, "log-level", slog.LevelInfo, "the lowest `level` to log: debug, info, warn or error")
	f.set.BoolVar(&f.json, "log-json", false, "log as JSON")
	f.set.BoolVar(&f.acceptClock, "accept-clock", false, "go on although the clock is behind the last change")
	return f
}

// load reads the settings, and lets the flags overrule them.
func (f *serveFlags) load(dir string) (*config.Config, error) {
	settings, err := config.Load(dir)
	if err != nil {
		return nil, err
	}
	for i, l := range f.listeners.All() {
		if f.set.Changed(l.Name) {
			*settings.All()[i].Listener = *l.Listener
		}
	}
	return settings, nil
}

func (f *serveFlags) logger() *slog.Logger {
	options := &slog.HandlerOptions{Level: f.level}
	if f.json {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

func (a *app) serveCommand() *cobra.Command {
	var flags *serveFlags
	c := command("serve", "Serve the registry, until SIGTERM or Ctrl-C", func(ctx context.Context, _ []string) error {
		return serve(ctx, a.dir, flags, func(*server) error { return nil })
	})
	flags = newServeFlags(c)
	return c
}

// serve runs a registry until the context ends. It calls ready once every listener is open.
func serve(ctx context.Context, dir string, flags *serveFlags, ready func(*server) error) error {
	settings, err := flags.load(dir)
	if err != nil {
		return err
	}
	s := newServer(ctx, settings, flags.logger())
	options, err := control.Options(settings, s.log)
	if err != nil {
		return err
	}
	options.AcceptClock, options.Observe = flags.acceptClock, s.metrics.Observe
	if s.master, err = openWhenFree(dir, options); err != nil {
		return err
	}
	if err = s.open(); err == nil {
		s.log.Info("ready", "dir", dir, "version", version())
		err = ready(s)
	}
	if err != nil {
		s.stop()
	}
	err = errors.Join(err, s.wait(), s.master.Close())
	if err == nil {
		s.log.Info("stopped")
	}
	return err
}

// openWhenFree gives a command that has the registry open a moment to finish.
func openWhenFree(dir string, options master.Options) (*master.Master, error) {
	for deadline := time.Now().Add(3 * time.Second); ; {
		m, err := master.Open(dir, options)
		if !errors.Is(err, store.ErrInUse) {
			return m, err
		}
		if time.Now().After(deadline) {
			return nil, hint.With(fmt.Errorf("%s: %w", dir, err), "stop that one first, or wait for its command to end")
		}
	}
}

// reloadOnHangup reads the rules and prices again at each SIGHUP.
func (s *server) reloadOnHangup() {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	s.run(func(ctx context.Context) error {
		for {
			select {
			case <-ctx.Done():
				return nil
			case <-hangups:
			}
			if err := s.reload(); err != nil {
				s.log.Error("cannot read the settings again; the old ones stay in force", "error", err)
			} else {
				s.log.Info("read the rules and prices again")
			}
		}
	})
}

func (s *server) reload() error {
	settings, err := config.Load(s.config.Dir)
	if err != nil {
		return err
	}
	policy, err := settings.Policy()
	if err == nil {
		s.master.SetPolicy(policy)
	}
	return err
}
