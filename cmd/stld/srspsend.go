package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/shared-tld/stld/internal/adapter/srsp"
	"github.com/shared-tld/stld/internal/adapter/srsp/payload"
	"github.com/shared-tld/stld/internal/adapter/srsp/pgpmime"
	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/internal/textfile"
)

// srspSender holds the flags that only "stld send srsp" has.
type srspSender struct{ key, countersign, passphrase, keep string }

func sendSRSPCommand() *cobra.Command {
	var o srspSender
	c := sendCommand("srsp", "Sign an SRSP payload, send it, and verify the reply", config.Default("").SRSP, o.send)
	c.Long = c.Short + ".\nFILE may also be a PGP/MIME message: a contact's, for the registrar to sign too, or, with no key given, a finished request."
	c.Example = "  gpg --armor --export-secret-keys alpha > alpha.asc\n  stld send srsp create.txt --pgp-key alpha.asc --keep certificates"
	c.Flags().StringVar(&o.key, "pgp-key", "", "the `file` of the registrar's secret master or agent key (default ID.asc, with --registrar)")
	c.Flags().StringVar(&o.countersign, "countersign", "", "the `file` of the secret key of the contact in Signer-Handle")
	c.Flags().StringVar(&o.passphrase, "passphrase-file", "", "the `file` with the keys' passphrase, which is otherwise asked for")
	c.Flags().StringVar(&o.keep, "keep", "", "the `folder` in which to keep the certificate")
	return c
}

func (o *srspSender) send(ctx context.Context, s sender, text string) error {
	if o.key == "" && s.registrar != "" {
		o.key = s.path(".asc")
	}
	message, err := o.message(text)
	if err != nil {
		return err
	}
	registry, err := pgp.ReadFile(filepath.Join(s.credentials, "registry.asc"))
	if err != nil {
		return withCredentialsHint(err)
	}
	registryKey, err := pgp.Public(registry)
	if err == nil && o.keep != "" {
		err = os.MkdirAll(o.keep, 0o700)
	}
	if err != nil {
		return err
	}
	conn, err := (&net.Dialer{Timeout: sendPatience}).DialContext(ctx, "tcp", s.server)
	if err != nil {
		return withServerHint(err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	reply, err := srsp.Exchange(patientConn{conn}, message, registryKey)
	if err != nil {
		return hint.With(err, "check --server and registry.asc; the same request can be sent again, and is never carried out twice")
	}
	fmt.Print(reply.Result)
	return errors.Join(reply.Err(), o.keepCertificate(reply))
}

// message returns the request with all its signatures.
func (o *srspSender) message(text string) (message []byte, _ error) {
	if signed, err := pgpmime.NewReader(strings.NewReader(text), srsp.MaxRequest).Next(); err == nil {
		message = signed.Raw
	} else if strings.Contains(strings.ToLower(text), "content-type: multipart/") {
		return nil, err
	} else if _, err := payload.Parse(text); err != nil {
		return nil, err
	} else if o.key == "" {
		return nil, hint.With(errors.New("the payload must be signed"), "name the file of your secret key with --pgp-key")
	} else {
		message = pgpmime.Plain(text)
	}
	for _, path := range []string{o.countersign, o.key} {
		if path == "" {
			continue
		}
		signer, err := o.signer(path)
		if err != nil {
			return nil, err
		}
		if message, err = pgpmime.Sign(message, signer, time.Now()); err != nil {
			return nil, fmt.Errorf("%s cannot sign: %w", path, err)
		}
	}
	return message, nil
}

func (o *srspSender) signer(path string) (*pgp.Signer, error) {
	const export = `write the key to a file with "gpg --armor --export-secret-keys NAME", and name that with --pgp-key`
	entity, err := pgp.ReadFile(path)
	if err != nil {
		return nil, hint.With(err, export)
	}
	key, ok := entity.SigningKey(time.Now(), nil)
	switch {
	case !ok:
		return nil, fmt.Errorf("%s: the key has expired, is revoked, or is too weak to sign", path)
	case key.PrivateKey == nil:
		return nil, hint.With(fmt.Errorf("%s holds only a public key", path), export)
	case key.PrivateKey.Encrypted:
		passphrase, err := o.askPassphrase(path)
		if err != nil {
			return nil, err
		}
		if key.PrivateKey.Decrypt(passphrase) != nil {
			return nil, fmt.Errorf("that is not the passphrase of %s", path)
		}
	}
	return pgp.NewSigner(entity), nil
}

func (o *srspSender) askPassphrase(path string) ([]byte, error) {
	if o.passphrase != "" {
		text, err := textfile.Read(o.passphrase)
		return []byte(strings.TrimRight(text, "\n")), err
	}
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		return nil, hint.With(fmt.Errorf("%s needs a passphrase", path), "name a file that holds it with --passphrase-file")
	}
	fmt.Fprintf(os.Stderr, "passphrase of %s: ", path)
	defer fmt.Fprintln(os.Stderr)
	return term.ReadPassword(int(os.Stdin.Fd()))
}

func (o *srspSender) keepCertificate(reply *srsp.Response) error {
	if o.keep == "" || !reply.IsCertificate() {
		return nil
	}
	// The hash keeps apart the certificates of different registries.
	sum := sha256.Sum256(reply.Message)
	path := filepath.Join(o.keep, fmt.Sprintf("%010d-%x.srsp", reply.Sequence(), sum[:4]))
	if kept, err := os.ReadFile(path); err == nil && sha256.Sum256(kept) != sum {
		_ = os.Remove(path) // it was cut short; if it stays, the write says so
	}
	if err := master.WriteSynced(path, reply.Message, 0o600); err != nil && !errors.Is(err, os.ErrExist) {
		return hint.With(err, "send the same request again to get the same certificate")
	}
	fmt.Fprintln(os.Stderr, "kept the certificate as", path)
	return nil
}
