package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/internal/textfile"
	"github.com/shared-tld/stld/internal/xmltree"
)

// sendPatience is how long a send command waits for a server that has gone quiet.
const sendPatience = time.Minute

// sender is where a send command goes, and as whom.
type sender struct{ server, registrar, credentials string }

// sendCommand makes "stld send PROTOCOL FILE", which gives send the file's text. The listener is the default server.
func sendCommand(protocol, short string, listener config.Listener, send func(ctx context.Context, s sender, text string) error) *cobra.Command {
	var s sender
	c := command(protocol+" FILE", short, func(ctx context.Context, args []string) error {
		text, err := textfile.Read(args[0])
		if err != nil {
			return err
		}
		if strings.TrimSpace(text) == "" {
			return fmt.Errorf("%s holds no request", args[0])
		}
		text = xmltree.AsDeclared(text)
		if err := textfile.CheckUTF8(args[0], 1, text); err != nil {
			return err
		}
		return send(ctx, s, text)
	})
	c.Flags().StringVar(&s.server, "server", listener.String(), "the registry's `address`")
	c.Flags().StringVar(&s.registrar, "registrar", "", "the `ID` of the registrar that sends")
	c.Flags().StringVar(&s.credentials, "credentials", ".", "the `folder` with the files that \"stld registrar add\" wrote")
	return c
}

// path returns the registrar's credential file with an extension, such as ".crt".
func (s sender) path(extension string) string {
	return filepath.Join(s.credentials, strings.ToLower(s.registrar)+extension)
}

func withCredentialsHint(err error) error {
	if errors.Is(err, os.ErrNotExist) {
		return hint.With(err, `name the folder that "stld registrar add" wrote with --credentials DIR`)
	}
	return err
}

// password returns the registrar's password.
func (s sender) password() (string, error) {
	text, err := textfile.Read(s.path(".password"))
	return strings.TrimSpace(text), withCredentialsHint(err)
}

// authorities returns whom to trust for the server's certificate: the registry's own authority,
// and the system's, since an operator can supply a certificate from elsewhere.
func (s sender) authorities() (*x509.CertPool, error) {
	pool, err := x509.SystemCertPool()
	if err != nil {
		pool = x509.NewCertPool()
	}
	path := filepath.Join(s.credentials, "ca.crt")
	switch text, err := textfile.Read(path); {
	case errors.Is(err, os.ErrNotExist):
	case err != nil:
		return nil, err
	case !pool.AppendCertsFromPEM([]byte(text)):
		return nil, fmt.Errorf("%s holds no certificate", path)
	}
	return pool, nil
}

// dialAsRegistrar is [sender.dial] with the registrar's client certificate.
func (s sender) dialAsRegistrar(ctx context.Context) (*tls.Conn, error) {
	pair, err := pki.ReadPair(s.path(".crt"), s.path(".pem"))
	if err != nil {
		return nil, withCredentialsHint(err)
	}
	return s.dial(ctx, pair)
}

// dial opens a TLS connection, which is closed when the context ends.
func (s sender) dial(ctx context.Context, certificates ...tls.Certificate) (*tls.Conn, error) {
	host, _, err := net.SplitHostPort(s.server)
	if err != nil {
		return nil, fmt.Errorf("--server: %q is not an address: write HOST:PORT", s.server)
	}
	roots, err := s.authorities()
	if err != nil {
		return nil, err
	}
	tcp, err := (&net.Dialer{Timeout: sendPatience}).DialContext(ctx, "tcp", s.server)
	if err != nil {
		return nil, withServerHint(err)
	}
	context.AfterFunc(ctx, func() { _ = tcp.Close() })
	conn := tls.Client(patientConn{tcp}, &tls.Config{MinVersion: tls.VersionTLS12, ServerName: host, RootCAs: roots, Certificates: certificates})
	if err := conn.HandshakeContext(ctx); err != nil {
		_ = tcp.Close()
		next := "check that --server names this protocol's port"
		if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
			next = "--credentials names the folder with this registry's ca.crt, and --server a name in the server's certificate"
		}
		return nil, hint.With(fmt.Errorf("no TLS with %s: %w", s.server, err), next)
	}
	return conn, nil
}

// patientConn gives the server [sendPatience] from each write, so that a file of any length can be sent.
type patientConn struct{ net.Conn }

func (c patientConn) Write(data []byte) (int, error) {
	if err := c.SetDeadline(time.Now().Add(sendPatience)); err != nil {
		return 0, err
	}
	return c.Conn.Write(data)
}
