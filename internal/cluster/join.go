package cluster

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/recovery"
	"github.com/shared-tld/stld/reserve"
)

const (
	tokenPrefix = "stld1-"
	tokenLife   = 24 * time.Hour
	// copyTime bounds the sending of the registry to a new node.
	copyTime = 2 * time.Hour
)

// token tells a new node whom to ask, how to know it, and what to say.
type token struct {
	_         struct{} `cbor:",toarray"`
	Inviter   string
	Authority []byte
	Secret    string
}

type joinRequest struct{ Secret, Address string }

func invitation(secret string) reserve.NoteName {
	return reserve.NoteName(fmt.Sprintf("invitation/%x", sha256.Sum256([]byte(secret))))
}

// Invite returns a token with which one new node can copy the registry, keys and all.
func (n *Node) Invite(ctx context.Context) (string, error) {
	authority, err := n.master.Authority()
	if err != nil {
		return "", err
	}
	block, _ := pem.Decode(authority.PEM())
	t := token{Inviter: n.file.Address, Authority: block.Bytes, Secret: rand.Text()}
	_, err = n.master.Do(ctx, "cluster invite", reserve.SetNote{Name: invitation(t.Secret), Value: codec.Encode(n.master.Now().Add(tokenLife))})
	return tokenPrefix + base64.RawURLEncoding.EncodeToString(codec.Encode(t)), err
}

func (n *Node) serveJoin(ctx context.Context, conn net.Conn) {
	_ = conn.SetDeadline(time.Now().Add(handshakeTime)) // if that fails, so does the read
	request, err := codec.Receive[joinRequest](conn, 1<<10)
	if err != nil {
		return
	}
	err = n.master.EditNote(ctx, "cluster join", invitation(request.Secret), func(note []byte) ([]byte, error) {
		if until, err := codec.Decode[time.Time](note); err != nil || until.Before(n.master.Now()) {
			return nil, errors.New("the token is unknown, used or older than a day")
		}
		// A node that has voted must not come back with its memory wiped.
		if n.isMember(request.Address) {
			return nil, fmt.Errorf("the cluster has a node %s: remove it first", request.Address)
		}
		return nil, nil
	})
	_ = conn.SetDeadline(time.Now().Add(copyTime))
	if err != nil {
		_ = codec.Send(conn, err.Error()) // the connection ends either way
		return
	}
	if err = codec.Send(conn, ""); err == nil {
		_, err = recovery.Write(conn, n.master, n.settings, func(int, int) {})
	}
	n.log.Info("sent the registry to a new node", "node", request.Address, "error", err)
}

// Join fills an empty folder with a copy of the registry, as a node that joins the cluster once it runs.
func Join(ctx context.Context, dir, text string, place Place) error {
	if err := checkAddress(place.Address); err != nil {
		return err
	}
	t, roots, err := readToken(text)
	if err != nil {
		return hint.With(errors.New("that is not a whole token"), `get one with "stld cluster invite" on a running node`)
	}
	conn, err := newDialer(roots, joinProtocol).DialContext(ctx, "tcp", t.Inviter)
	if err != nil {
		return fmt.Errorf("cannot reach the node %s: %w", t.Inviter, err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	if err := errors.Join(conn.SetDeadline(time.Now().Add(copyTime)), codec.Send(conn, joinRequest{t.Secret, place.Address})); err != nil {
		return err
	}
	refusal, err := codec.Receive[string](conn, 1<<12)
	if err != nil {
		return err
	}
	if *refusal != "" {
		return hint.With(fmt.Errorf("%s refused: %s", t.Inviter, *refusal), `get a token with "stld cluster invite" on a running node`)
	}
	if err := recovery.Unpack(dir, conn); err != nil {
		return err
	}
	return nodeFile{Place: place, Inviter: t.Inviter}.write(dir)
}

func readToken(text string) (*token, *x509.CertPool, error) {
	data, err := base64.RawURLEncoding.DecodeString(strings.TrimPrefix(strings.Join(strings.Fields(text), ""), tokenPrefix))
	if err != nil {
		return nil, nil, err
	}
	t, err := codec.Decode[token](data)
	if err != nil {
		return nil, nil, err
	}
	authority, err := x509.ParseCertificate(t.Authority)
	if err != nil {
		return nil, nil, err
	}
	roots := x509.NewCertPool()
	roots.AddCert(authority)
	return t, roots, nil
}
