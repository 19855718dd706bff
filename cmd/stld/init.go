package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/reserve"
)

func (a *app) initCommand() *cobra.Command {
	var zones, servers []string
	var denial string
	plan := master.Plan{}
	c := command("init [NAME...]", "Make a new registry, with its keys", func(ctx context.Context, more []string) error {
		plan.Denial = dnssec.Denial(strings.ToLower(denial))
		if err := fillPlan(&plan, append(zones, more...), servers); err != nil {
			return err
		}
		if err := createRegistry(ctx, a.dir, plan); err != nil {
			return err
		}
		fmt.Printf("made a registry for %s in %s\n", strings.Trim(fmt.Sprint(plan.Zones), "[]"), a.dir)
		fmt.Println(`next: admit a registrar with "stld registrar add ID", and run "stld serve"`)
		return nil
	})
	c.Example = "  stld init --tld example\n  stld init --tld example --tld test --ns ns1.nic.example=192.0.2.1,2001:db8::1"
	c.Flags().StringSliceVar(&zones, "tld", nil, "a zone to serve; repeat it, or list more after it")
	c.Flags().StringArrayVar(&servers, "ns", nil, "a name server of the zones, as NAME=ADDR[,ADDR]; the first is the master (default ns1.nic.<tld>=127.0.0.1)")
	c.Flags().TextVar(&plan.Algorithm, "algorithm", dnssec.P256, "the signing `algorithm`: p256, ed25519 or rsasha256")
	c.Flags().StringVar(&denial, "denial", string(dnssec.NSEC3OptOut), "how to prove absence: nsec3-optout, nsec3 or nsec")
	return required(c, "tld")
}

func fillPlan(plan *master.Plan, zones, servers []string) error {
	for _, text := range zones {
		if text != "." {
			text = strings.TrimPrefix(text, ".")
		}
		zone, err := reserve.ParseName(text)
		if err != nil {
			return fmt.Errorf("--tld: %w", err)
		}
		plan.Zones = append(plan.Zones, zone)
	}
	if len(plan.Zones) == 0 {
		return errors.New("--tld names no zone")
	}
	for _, text := range servers {
		name, addresses, err := parseNameServer(text)
		if err != nil {
			return err
		}
		plan.NameServers = append(plan.NameServers, master.NameServer{Name: name, Addresses: addresses})
	}
	return nil
}

func createRegistry(ctx context.Context, dir string, plan master.Plan) error {
	return fillFolder(dir, config.Template, func(scratch string) error {
		options, err := control.Options(config.Default(scratch), slog.New(slog.DiscardHandler))
		if err != nil {
			return err
		}
		return master.Create(ctx, scratch, plan, options)
	})
}

// fillFolder makes a registry where there is none. It is built aside and then moved in, with
// stld.toml last unless fill made one, so that a failure leaves nothing that could be served.
func fillFolder(dir string, settings []byte, fill func(scratch string) error) error {
	for _, name := range []string{config.File, master.SealFile, store.StateFile, store.JournalFile} {
		if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
			return hint.With(fmt.Errorf("%s already holds a registry", dir), "name another folder with --dir")
		}
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	scratch, err := os.MkdirTemp(dir, ".new")
	if err != nil {
		return err
	}
	defer func() { _, _ = os.RemoveAll(scratch), os.Remove(dir) }() // the second only if it is empty
	if err := fill(scratch); err != nil {
		return err
	}
	if err := master.WriteSynced(filepath.Join(scratch, config.File), settings, 0o644); err != nil && !errors.Is(err, os.ErrExist) {
		return err
	}
	files, err := os.ReadDir(scratch)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(files, func(f os.DirEntry) bool { return f.Name() == config.File })
	for _, file := range slices.Concat(files[:i], files[i+1:], files[i:i+1]) {
		if err := os.Rename(filepath.Join(scratch, file.Name()), filepath.Join(dir, file.Name())); err != nil {
			return err
		}
	}
	return store.SyncDir(dir)
}
