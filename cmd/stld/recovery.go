package main

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"time"

	openpgp "github.com/ProtonMail/go-crypto/openpgp/v2"
	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/internal/recovery"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/internal/textfile"
	"github.com/shared-tld/stld/reserve"
)

var (
	backupCall = control.Command[control.None, recovery.Backup]{Name: "backup", Run: func(_ context.Context, s *control.Session, _ control.None) (recovery.Backup, error) {
		return recovery.Write(s.Out, s.Master, s.Config, s.Progress)
	}}
	followerCall = control.Command[control.None, []control.File]{Name: "follower", Run: func(_ context.Context, s *control.Session, _ control.None) ([]control.File, error) {
		authority, err := s.Master.Authority()
		if err != nil {
			return nil, err
		}
		pair, err := authority.Issue(pki.Follower, "follower")
		return []control.File{
			{Name: "follower.crt", Data: pair.Certificate}, {Name: "follower.pem", Data: pair.Key, Secret: true}, {Name: "ca.crt", Data: authority.PEM()},
		}, err
	}}
)

func recoveryPart() part {
	return part{
		open: func(s *server) error {
			return s.listen(&s.config.Journal, func(ctx context.Context, l net.Listener) error { return recovery.Feed(ctx, l, s.master, s.log) })
		},
		commands: func(a *app) { a.add(operatorGroup, a.backupCommand(), a.restoreCommand(), a.followCommand()) },
		handlers: []control.Handler{backupCall, followerCall},
	}
}

func (a *app) backupCommand() *cobra.Command {
	var recipient string
	c := command("backup FILE", "Write a backup, with keys and settings, while the server runs or not", func(ctx context.Context, args []string) error {
		var backup recovery.Backup
		err := writeWhole(args[0], func(file io.Writer) error {
			out, err := encryptTo(recipient, file)
			if err != nil {
				return err
			}
			if backup, err = withProgress(ctx, a, backupCall, control.None{}, out); err != nil {
				return err
			}
			return out.Close()
		})
		if err != nil {
			return err
		}
		for _, path := range backup.Outside {
			fmt.Fprintf(os.Stderr, "warning: %s lies outside the registry's folder, and is not in the backup\n", path)
		}
		fmt.Printf("wrote %s, up to journal entry %d of %s\n", args[0], backup.Position.Index, reserve.At(backup.Position.Time))
		return nil
	})
	c.Flags().StringVar(&recipient, "encrypt-to", "", "encrypt it to the PGP public key in this `file`")
	return c
}

// writeWhole makes a private file that does not exist yet. It appears whole and synced, or not at all.
func writeWhole(path string, write func(io.Writer) error) error {
	if _, err := os.Lstat(path); err == nil {
		return hint.With(fmt.Errorf("%s exists", path), "name a new file")
	}
	file, err := os.CreateTemp(filepath.Dir(path), ".partial")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(file.Name()) }() // once it is renamed, there is nothing to remove
	if err := errors.Join(write(file), file.Sync(), file.Close()); err != nil {
		return err
	}
	return errors.Join(os.Rename(file.Name(), path), store.SyncDir(filepath.Dir(path)))
}

type unencrypted struct{ io.Writer }

func (unencrypted) Close() error { return nil }

func encryptTo(keyFile string, out io.Writer) (io.WriteCloser, error) {
	if keyFile == "" {
		return unencrypted{out}, nil
	}
	key, err := pgp.ReadFile(keyFile)
	if err != nil {
		return nil, err
	}
	encrypted, err := openpgp.Encrypt(out, []*openpgp.Entity{key}, nil, nil, nil, nil)
	if err != nil {
		return nil, fmt.Errorf("cannot encrypt to %s: %w", keyFile, err)
	}
	return encrypted, nil
}

// withMaster opens a registry that no server has, for work that only a stopped one allows.
func withMaster(dir string, work func(*master.Master) error) error {
	settings, err := config.Load(dir)
	if err != nil {
		return err
	}
	// No registrar's request is decided here, so the lists, which may lie elsewhere, are not needed.
	settings.Blocked, settings.Premium = "", ""
	options, err := control.Options(settings, slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelError})))
	if err != nil {
		return err
	}
	m, err := openWhenFree(dir, options)
	if err != nil {
		return err
	}
	return errors.Join(work(m), m.Close())
}

func (a *app) restoreCommand() *cobra.Command {
	var followed string
	var until *reserve.Instant
	c := command("restore FILE", "Make the registry anew from a backup, or from standard input with -", func(ctx context.Context, args []string) (err error) {
		in, limit := os.Stdin, time.Time{}
		if args[0] != "-" {
			if in, err = os.Open(args[0]); err != nil {
				return err
			}
			defer in.Close()
		}
		if until != nil {
			limit = until.Time()
		}
		var restored recovery.Restored
		err = fillFolder(a.dir, nil, func(scratch string) error {
			if err := recovery.Unpack(scratch, in); err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			return withMaster(scratch, func(m *master.Master) (err error) {
				restored, err = recovery.Finish(ctx, m, followed, limit)
				return err
			})
		})
		if err != nil {
			return err
		}
		if restored.Unlinked > 0 {
			fmt.Fprintf(os.Stderr, "warning: %d later entries in %s do not follow on, and were left out; a newer backup may reach them\n", restored.Unlinked, followed)
		}
		fmt.Printf("restored and verified %s, up to journal entry %d of %s (%d from the followed journal)\n",
			a.dir, restored.Position.Index, reserve.At(restored.Position.Time), restored.Applied)
		return nil
	})
	c.Flags().StringVar(&followed, "journal", "", `bring it forward by the journal that "stld follow" kept in this `+"`folder`")
	c.Flags().Var(optional[reserve.Instant]{&until, parseDate, "time"}, "until", "stop at this time, as 2027-01-31T12:00:00Z")
	return c
}

func (a *app) followCommand() *cobra.Command {
	follower := recovery.Follower{}
	var credentials, out string
	var level slog.Level
	c := command("follow", "Keep a copy of every journal entry, on another machine", func(ctx context.Context, _ []string) (err error) {
		in := func(name string) string { return filepath.Join(credentials, name) }
		if follower.Certificate, err = pki.ReadPair(in("follower.crt"), in("follower.pem")); err != nil {
			return hint.With(err, `make the credentials at the master with "stld follow credentials --out DIR"`)
		}
		authority, err := textfile.Read(in("ca.crt"))
		if follower.Authority = x509.NewCertPool(); err != nil || !follower.Authority.AppendCertsFromPEM([]byte(authority)) {
			return errors.Join(fmt.Errorf("%s is not a certificate", in("ca.crt")), err)
		}
		follower.Log = slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: level}))
		return follower.Run(ctx)
	})
	c.Flags().StringVar(&follower.Server, "server", "", "the `address` of the master's journal listener")
	c.Flags().StringVar(&follower.Dir, "journal", "./stld-journal", "the `folder` for the entries")
	c.Flags().StringVar(&credentials, "credentials", ".", "the `folder` with follower.crt, follower.pem and ca.crt")
	c.Flags().TextVar(&level, "log-level", slog.LevelInfo, "the lowest `level` to log: debug, info, warn or error")
	issue := command("credentials", "Make a follower's credentials, at the master", func(ctx context.Context, _ []string) error {
		if err := checkWritable(out); err != nil {
			return err
		}
		files, err := call(ctx, a, followerCall, control.None{})
		if err != nil {
			return err
		}
		return writeFiles(out, files)
	})
	issue.Flags().StringVar(&out, "out", ".", "the `folder` for them")
	c.AddCommand(issue)
	return required(c, "server")
}
