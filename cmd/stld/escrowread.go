package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"strings"
	"time"

	openpgp "github.com/ProtonMail/go-crypto/openpgp/v2"
	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/escrow"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/internal/textfile"
	"github.com/shared-tld/stld/reserve"
)

// depositFlags are the flags of the commands that read deposits.
type depositFlags struct {
	key, passphrase, signer string
	zones                   []string
}

func (f *depositFlags) addTo(c *cobra.Command) *cobra.Command {
	c.Flags().StringVar(&f.key, "key", "", "a `file` with the secret PGP key to which the deposits are encrypted")
	c.Flags().StringVar(&f.passphrase, "passphrase-file", "", "a `file` with that key's passphrase, or - for standard input")
	c.Flags().StringVar(&f.signer, "signer", "", "a `file` with the public PGP key that must have signed them")
	c.Flags().StringSliceVar(&f.zones, "tld", nil, "a zone of the names, in place of what the deposits say")
	return c
}

func (f *depositFlags) keys() (keys escrow.Keys, err error) {
	if f.signer != "" {
		if keys.Signer, err = pgp.ReadFile(f.signer); err != nil {
			return keys, err
		}
	}
	if f.key == "" {
		return keys, nil
	}
	if keys.Secret, err = pgp.ReadFile(f.key); err != nil {
		return keys, err
	}
	if keys.Secret.PrivateKey == nil {
		return keys, hint.With(fmt.Errorf("%s is a public key", f.key), `write the secret one with "gpg --export-secret-keys"`)
	}
	var passphrase string
	if f.passphrase != "" {
		if passphrase, err = textfile.Read(f.passphrase); err != nil {
			return keys, err
		}
	}
	if keys.Secret.DecryptPrivateKeys([]byte(strings.TrimSuffix(passphrase, "\n"))) != nil {
		return keys, hint.With(fmt.Errorf("cannot unlock %s", f.key), "give its passphrase with --passphrase-file")
	}
	return keys, nil
}

// load reads deposits, and verifies them.
func (f *depositFlags) load(ctx context.Context, paths []string, keys escrow.Keys) (*escrow.Dataset, escrow.Report, error) {
	var named master.Plan
	if f.zones != nil {
		if err := fillPlan(&named, f.zones, nil); err != nil {
			return nil, escrow.Report{}, err
		}
	}
	progress, finish := progressOf("reading")
	defer finish()
	data, err := escrow.Load(ctx, paths, keys, progress)
	if err != nil {
		return nil, escrow.Report{}, err
	}
	if named.Zones == nil {
		named.Zones = data.Zones()
	}
	return data, data.Verify(named.Zones, reserve.At(time.Now())), nil
}

func progressOf(description string) (progress escrow.Progress, finish func()) {
	bar := newProgress(description, -1)
	return func(done, total int) { bar.ChangeMax(max(total, done, 1)); _ = bar.Set(done) }, func() { _ = bar.Finish() }
}

func (a *app) ownPGPKey(ctx context.Context) (*openpgp.Entity, error) {
	key, err := call(ctx, a, registryKey, control.None{})
	if err != nil {
		return nil, err
	}
	return pgp.Parse(key)
}

func (a *app) escrowVerify() *cobra.Command {
	var flags depositFlags
	c := command("verify [FILE...]", "Check the latest deposit, with those that it builds on", func(ctx context.Context, paths []string) error {
		keys, err := flags.keys()
		if err != nil {
			return err
		}
		settings, err := config.Load(a.dir)
		if err == nil && keys.Secret == nil {
			keys.Secret, err = a.ownPGPKey(ctx)
		}
		if len(paths) == 0 {
			if err != nil {
				return err
			}
			if paths = []string{settings.Path(settings.EscrowDir)}; flags.key == "" {
				keys.Signer = cmp.Or(keys.Signer, keys.Secret)
			}
		}
		_, report, err := flags.load(ctx, paths, keys)
		if err != nil {
			return err
		}
		if err = a.printReport(report, "the deposits are sound, and hold"); err == nil && len(report.Faults) > 0 {
			err = errors.New("the deposits have faults")
		}
		return err
	})
	c.Long = c.Short + ".\nA FILE may be a folder. With none, it checks the registry's own escrow folder, with the registry's own key."
	return a.withJSON(flags.addTo(c))
}

// printReport ends with the verdict and the counts, if there is a verdict and it holds.
func (a *app) printReport(r escrow.Report, verdict string) error {
	return emit(a, r, func(w io.Writer) {
		for _, d := range r.Deposits {
			signature := "signature not checked"
			if d.Signer != "" {
				signature = "signed by " + d.Signer
			}
			fmt.Fprintf(w, "%s\t%s\t%s\t%d objects, %d deletes\t%s\n", d.Type, d.ID, d.Watermark, d.Objects, d.Deletes, signature)
		}
		if len(r.Unused) > 0 {
			fmt.Fprintf(w, "did not read %d other files, on which the latest deposit does not build\n", len(r.Unused))
		}
		for _, warning := range r.Warnings {
			fmt.Fprintln(os.Stderr, "warning:", warning)
		}
		for _, fault := range r.Faults {
			fmt.Fprintln(w, "fault:", fault)
		}
		if len(r.Faults) == 0 {
			fmt.Fprintf(w, "%s %d names, %d hosts, %d contacts and %d registrars\n", verdict, r.Names, r.Hosts, r.Contacts, r.Registrars)
		}
	})
}

func (a *app) escrowRebuild() *cobra.Command {
	var flags depositFlags
	var servers []string
	var denial string
	var force bool
	var plan master.Plan
	c := command("rebuild FILE...", "Make a new registry from deposits alone", func(ctx context.Context, paths []string) error {
		keys, err := flags.keys()
		if err != nil {
			return err
		}
		var report escrow.Report
		err = fillFolder(a.dir, config.Template, func(scratch string) (err error) {
			var data *escrow.Dataset
			if data, report, err = flags.load(ctx, paths, keys); err != nil {
				return err
			}
			if len(report.Faults) > 0 && !force {
				return hint.With(cmp.Or(a.printReport(report, ""), errors.New("the deposits have faults")), "--force goes on without what is missing or bad")
			}
			plan.Zones, plan.Denial = report.Zones, dnssec.Denial(strings.ToLower(denial))
			if err := fillPlan(&plan, nil, servers); err != nil {
				return err
			}
			progress, finish := progressOf("rebuilding")
			defer finish()
			options, err := control.Options(config.Default(scratch), slog.New(slog.DiscardHandler))
			if err != nil {
				return err
			}
			warnings, err := data.Rebuild(ctx, scratch, plan, options, progress)
			report.Warnings, report.Faults = slices.Concat(report.Faults, report.Warnings, warnings), []string{}
			return err
		})
		if err == nil {
			err = a.printReport(report, "made a registry in "+a.dir+" from")
		}
		if err == nil && !a.json {
			fmt.Println(`next: give each registrar credentials with "stld registrar rotate ID", and the parent the new DS from "stld dnssec ds"`)
		}
		return err
	})
	c.Long = c.Short + ", this program's or another's.\nA FILE may be a folder. The registry gets new keys, and its registrars have no credentials yet."
	c.Flags().BoolVar(&force, "force", false, "go on although the deposits have faults")
	c.Flags().StringArrayVar(&servers, "ns", nil, "a name server of the zones, as for init, in place of the operator's records in the deposits")
	c.Flags().TextVar(&plan.Algorithm, "algorithm", dnssec.P256, "the signing `algorithm`, as for init")
	c.Flags().StringVar(&denial, "denial", string(dnssec.NSEC3OptOut), "how to prove absence, as for init")
	return a.withJSON(flags.addTo(c))
}
