package cluster

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/pki"
)

// One TLS port carries three protocols. All but joining need a node's certificate.
const (
	raftProtocol = "stld-raft/1"
	callProtocol = "stld-call/1"
	joinProtocol = "stld-join/1"

	// nodeName is in every node's certificate: nodes are trusted alike, wherever they are.
	nodeName      = "node.stld.invalid"
	handshakeTime = 5 * time.Second
)

// network is a node's listener and dialer. It is Raft's stream layer.
type network struct {
	listener net.Listener
	address  nodeAddress
	identity *pki.Identity
	roots    *x509.CertPool
	log      *slog.Logger

	forRaft chan net.Conn
	closed  chan struct{}
	closing sync.Once
}

type nodeAddress string

func (nodeAddress) Network() string { return "tcp" }

func (a nodeAddress) String() string { return string(a) }

func newNetwork(ctx context.Context, m *master.Master, file nodeFile, log *slog.Logger) (*network, error) {
	authority, err := m.Authority()
	if err != nil {
		return nil, err
	}
	n := &network{address: nodeAddress(file.Address), roots: authority.Pool(), log: log, forRaft: make(chan net.Conn), closed: make(chan struct{})}
	if n.identity, err = authority.Renewing(log, pki.Node, file.Address, nodeName); err != nil {
		return nil, err
	}
	if n.listener, err = new(net.ListenConfig).Listen(ctx, "tcp", file.Listen); err != nil {
		return nil, fmt.Errorf("cannot listen for other nodes: %w", err)
	}
	return n, nil
}

func (n *network) serve(ctx context.Context, calls, join func(context.Context, net.Conn)) {
	secure := n.identity.ServerConfig(tls.VerifyClientCertIfGiven)
	secure.MinVersion, secure.ClientCAs, secure.NextProtos = tls.VersionTLS13, n.roots, []string{raftProtocol, callProtocol, joinProtocol}
	secure.VerifyConnection = func(state tls.ConnectionState) error {
		if state.NegotiatedProtocol == joinProtocol {
			return nil
		}
		return pki.RequireRole(pki.Node)(state)
	}
	_ = listen.Serve(ctx, n.listener, listen.Limits{Total: 512, PerAddress: 64}, n.log, func(_ context.Context, plain net.Conn) {
		conn := tls.Server(plain, secure)
		limited, cancel := context.WithTimeout(ctx, handshakeTime)
		defer cancel()
		if conn.HandshakeContext(limited) != nil {
			return
		}
		switch conn.ConnectionState().NegotiatedProtocol {
		case callProtocol:
			calls(ctx, conn)
		case joinProtocol:
			join(ctx, conn)
		case raftProtocol:
			n.lend(ctx, conn)
		}
	})
}

// lend gives a connection to Raft, and waits until Raft closes it.
func (n *network) lend(ctx context.Context, conn net.Conn) {
	lent, returned := context.WithCancel(ctx)
	defer returned()
	select {
	case n.forRaft <- lentConn{conn, returned}:
		<-lent.Done()
	case <-ctx.Done():
	}
}

type lentConn struct {
	net.Conn
	returned context.CancelFunc
}

func (c lentConn) Close() error {
	c.returned()
	return c.Conn.Close()
}

func (n *network) Accept() (net.Conn, error) {
	select {
	case conn := <-n.forRaft:
		return conn, nil
	case <-n.closed:
		return nil, net.ErrClosed
	}
}

func (n *network) Close() error {
	n.closing.Do(func() { close(n.closed) })
	return nil
}

func (n *network) Addr() net.Addr { return n.address }

func (n *network) Dial(address raft.ServerAddress, _ time.Duration) (net.Conn, error) {
	return n.dial(context.Background(), string(address), raftProtocol)
}

func (n *network) dial(ctx context.Context, address, protocol string) (net.Conn, error) {
	dialer := newDialer(n.roots, protocol)
	dialer.Config.Certificates = []tls.Certificate{*n.identity.Certificate()}
	if own, ok := n.listener.Addr().(*net.TCPAddr); ok && !own.IP.IsUnspecified() {
		dialer.NetDialer.LocalAddr = &net.TCPAddr{IP: own.IP} // firewalls know a node by the address that it listens on
	}
	return dialer.DialContext(ctx, "tcp", address)
}

func newDialer(roots *x509.CertPool, protocol string) *tls.Dialer {
	return &tls.Dialer{NetDialer: &net.Dialer{Timeout: 2 * time.Second}, Config: &tls.Config{
		MinVersion: tls.VersionTLS13, ServerName: nodeName, RootCAs: roots, NextProtos: []string{protocol}, VerifyConnection: pki.RequireRole(pki.Node),
	}}
}
