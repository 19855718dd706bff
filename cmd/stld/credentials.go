package main

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/miekg/dns"
	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/sig0"
	"github.com/shared-tld/stld/internal/textfile"
	"github.com/shared-tld/stld/reserve"
)

// ownKeys are the files of the public keys that a registrar brings.
type ownKeys struct{ sig0, certificate, pgp string }

func (k *ownKeys) flags(c *cobra.Command) {
	c.Flags().StringVar(&k.sig0, "key", "", "its own SIG(0) public key, as a .key `file` of dnssec-keygen -T KEY")
	c.Flags().StringVar(&k.certificate, "cert", "", "the `file` of its own TLS client certificate")
	c.Flags().StringVar(&k.pgp, "pgp-key", "", "the `file` of its PGP master key, for SRSP")
}

func (k *ownKeys) read() (credentials []reserve.Credential, _ error) {
	for _, own := range []struct {
		path string
		read func(string) (reserve.Credential, error)
	}{{k.sig0, readSIG0}, {k.certificate, readCertificate}, {k.pgp, readPGP}} {
		if own.path != "" {
			credential, err := own.read(own.path)
			if err != nil {
				return nil, err
			}
			credentials = append(credentials, credential)
		}
	}
	return credentials, nil
}

func readSIG0(path string) (reserve.Credential, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return reserve.Credential{}, err
	}
	rr, _ := dns.NewZoneParser(strings.NewReader(text), ".", path).Next()
	if _, ok := rr.(*dns.KEY); !ok {
		return reserve.Credential{}, hint.With(fmt.Errorf("%s holds no KEY record", path), `make one with "dnssec-keygen -T KEY -n HOST -a ECDSAP256SHA256 NAME"`)
	}
	r, err := record.FromRR(rr)
	if err == nil {
		_, err = sig0.ParseKey(r.Name, r.Data)
	}
	if err != nil {
		return reserve.Credential{}, fmt.Errorf("%s: %w", path, err)
	}
	return reserve.Credential{Kind: reserve.SIG0Key, Name: r.Name.String(), Public: r.Data}, nil
}

func readCertificate(path string) (reserve.Credential, error) {
	der, err := textfile.ReadEither(path, "-----BEGIN")
	if err != nil {
		return reserve.Credential{}, err
	}
	for block, rest := pem.Decode(der); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" {
			der = block.Bytes
			break
		}
	}
	if _, err := x509.ParseCertificate(der); err != nil {
		return reserve.Credential{}, fmt.Errorf("%s holds no certificate: %w", path, err)
	}
	return reserve.Credential{Kind: reserve.Certificate, Name: pki.Fingerprint(der), Public: der}, nil
}

func readPGP(path string) (reserve.Credential, error) {
	entity, err := pgp.ReadFile(path)
	if err != nil {
		return reserve.Credential{}, err
	}
	public, err := pgp.Public(entity)
	return reserve.Credential{Kind: reserve.PGPMasterKey, Name: pgp.Fingerprint(entity), Public: public}, err
}

// issue makes a registrar's credentials, and writes them.
func (a *app) issue(ctx context.Context, id string, edit control.RegistrarEdit, keys *ownKeys, out, done string) (err error) {
	if edit.Own, err = keys.read(); err != nil {
		return err
	}
	edit.ID = strings.ToLower(id)
	if err := checkWritable(out); err != nil {
		return err
	}
	files, err := call(ctx, a, control.EditRegistrar, edit)
	if err != nil {
		return err
	}
	fmt.Printf("%s registrar %s\n", done, edit.ID)
	if err := writeFiles(out, files); err != nil {
		return hint.With(err, fmt.Sprintf(`make new credentials with "stld registrar rotate %s --out DIR"`, edit.ID))
	}
	return nil
}

// checkWritable is called before secrets are made that cannot be had again.
func checkWritable(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	probe, err := os.CreateTemp(dir, ".probe")
	if err != nil {
		return hint.With(fmt.Errorf("cannot write in %s: %w", dir, errors.Unwrap(err)), "name another folder with --out")
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// writeFiles saves credentials, and says so.
func writeFiles(dir string, files []control.File) error {
	if err := saveFiles(dir, files); err != nil {
		return err
	}
	fmt.Printf("wrote in %s:", dir)
	for _, file := range files {
		fmt.Print(" ", file.Name)
	}
	fmt.Println()
	return nil
}

// saveFiles keeps a file that is in the way with other content, as NAME.old.
func saveFiles(dir string, files []control.File) error {
	for _, file := range files {
		path, mode := filepath.Join(dir, file.Name), os.FileMode(0o644)
		if file.Secret {
			mode = 0o600
		}
		if old, err := os.ReadFile(path); err == nil && string(old) == string(file.Data) {
			continue
		} else if err == nil {
			if err := os.Rename(path, unusedName(path+".old")); err != nil {
				return err
			}
		}
		if err := master.WriteSynced(path, file.Data, mode); err != nil {
			return err
		}
	}
	return nil
}

func unusedName(path string) string {
	for name, n := path, 2; ; name, n = fmt.Sprintf("%s%d", path, n), n+1 {
		if _, err := os.Lstat(name); err != nil {
			return name
		}
	}
}
