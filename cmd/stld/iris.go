package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"regexp"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/internal/beep"
	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/lookup/iris"
	"github.com/shared-tld/stld/internal/textfile"
	"github.com/shared-tld/stld/internal/xmltree"
)

func irisPart() part {
	return part{
		open: func(s *server) error {
			service := &iris.Server{
				Source: s.master, TLS: s.identity.ServerConfig(tls.NoClientCert),
				Rate: s.lookupRate(), PerSecond: s.config.LookupRate, Log: s.log,
			}
			return s.listen(&s.config.IRIS, service.Serve)
		},
		commands: func(a *app) { a.add(registrarGroup, irisCommand()) },
	}
}

const irisExample = "iris.beep:dreg1//example/domain-name/kiwi.example"

// irisFlags are the flags of "stld iris".
type irisFlags struct {
	sender
	request string
	noTLS   bool
}

func irisCommand() *cobra.Command {
	var f irisFlags
	c := command("iris URI", "Look something up by IRIS, and print the response", func(ctx context.Context, args []string) error {
		uri, err := iris.ParseURI(args[0])
		if err != nil {
			return hint.With(err, "write it as "+irisExample)
		}
		f.server = cmp.Or(f.server, uri.Server, config.Default("").IRIS.String())
		return f.ask(ctx, uri)
	})
	c.Example = "  stld iris " + irisExample + "\n  stld iris iris.beep:dchk1//example/domain-name/plum.example"
	c.Flags().StringVar(&f.server, "server", "", "the registry's `address` (default: the URI's, if it has a port, or "+config.Default("").IRIS.String()+")")
	c.Flags().StringVar(&f.credentials, "credentials", ".", "the `folder` with the registry's ca.crt")
	c.Flags().StringVar(&f.request, "request", "", "send the request in this `file`, such as a search, to the URI's authority")
	c.Flags().BoolVar(&f.noTLS, "no-tls", false, "ask in the clear, with no proof of who answers")
	return c
}

func (f irisFlags) ask(ctx context.Context, uri iris.URI) (err error) {
	request := uri.Request()
	if f.request != "" {
		if request, err = readIRISRequest(f.request); err != nil {
			return err
		}
	}
	var roots *x509.CertPool
	if !f.noTLS {
		if roots, err = f.authorities(); err != nil {
			return err
		}
	}
	conn, err := (&net.Dialer{Timeout: sendPatience}).DialContext(ctx, "tcp", f.server)
	if err != nil {
		return withServerHint(err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	response, err := iris.Ask(ctx, conn, uri, roots, request)
	if err != nil {
		return hint.With(fmt.Errorf("%s: %w", f.server, err), irisHint(err))
	}
	if _, err := os.Stdout.Write(response.Indented()); err != nil {
		return err
	}
	return iris.Failure(response)
}

func irisHint(err error) string {
	refusal, refused := errors.AsType[*beep.Error](err)
	switch {
	case errors.Is(err, iris.ErrUntrusted):
		return "name the folder with this registry's ca.crt with --credentials DIR, or ask in the clear with --no-tls"
	case errors.Is(err, iris.ErrOtherAuthority):
		return "put one of the certificate's names after the // of the URI"
	case errors.Is(err, beep.ErrNoTLS):
		return "--no-tls asks in the clear"
	case refused && (refusal.Code == beep.BadSyntax || refusal.Code == beep.BadParameters):
		return "mend the request, and send it again"
	case refused:
		return "the URI starts with dreg1 or dchk1 and one of the registry's zones, as in " + irisExample
	}
	return "check that --server names the port for IRIS"
}

var irisDeclaration = regexp.MustCompile(`^\s*<\?xml\s[^>]*\?>`)

// readIRISRequest returns the XML in a file, in UTF-8.
func readIRISRequest(path string) ([]byte, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	legacy := textfile.CheckUTF8(path, 1, text)
	if legacy == nil {
		text = irisDeclaration.ReplaceAllString(text, "") // it may name the encoding that was undone
	}
	request, err := xmltree.Parse([]byte(text))
	if err != nil {
		return nil, cmp.Or(legacy, fmt.Errorf("%s: %w", path, err))
	}
	return request.Document(), nil
}
