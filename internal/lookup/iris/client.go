package iris

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net"

	"github.com/shared-tld/stld/internal/beep"
	"github.com/shared-tld/stld/internal/xmltree"
)

// Ask sends one request to a URI's authority, in a session of its own on a connection that the caller closes.
// The server must prove that it is the authority with a certificate from roots. With nil roots there is no TLS.
func Ask(ctx context.Context, conn net.Conn, uri URI, roots *x509.CertPool, request []byte) (*xmltree.Element, error) {
	session, err := beep.NewClient(conn, uri.Authority)
	if err == nil && roots != nil {
		err = session.Secure(ctx, clientTLS(uri.Authority, roots))
	}
	if err != nil {
		return nil, err
	}
	channel, err := session.Start(uri.entity.registry.profile())
	if err != nil {
		return nil, fmt.Errorf("no channel for %s: %w", uri.entity.registry, err)
	}
	body, err := session.Ask(channel, mediaType, request)
	if err != nil {
		return nil, err
	}
	_ = session.Release() // the answer is whole either way
	response, err := xmltree.Parse(body)
	if err != nil {
		return nil, fmt.Errorf("cannot read the reply: %w", err)
	}
	if !response.Is(core.URI, "response") {
		return nil, errors.New("the reply is not an IRIS response")
	}
	return response, nil
}

// Failure returns the first error in a response, or nil. That a name is not found is an answer, and no error.
func Failure(response *xmltree.Element) error {
	for _, set := range response.All("resultSet") {
		for _, e := range set.Children {
			if !e.Is(core.URI, "answer") && !e.Is(core.URI, "additional") && !e.Is(core.URI, string(nameNotFound)) {
				return fmt.Errorf("%s: %s", e.Name, e.Find(core.URI, "explanation").Token())
			}
		}
	}
	return nil
}
