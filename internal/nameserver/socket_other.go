//go:build !linux

package nameserver

import (
	"context"
	"net"
	"net/netip"

	"github.com/shared-tld/stld/internal/wire"
)

func listenUDP(_ context.Context, address string) ([]*net.UDPConn, error) {
	local, err := netip.ParseAddrPort(address)
	if err != nil {
		return nil, err
	}
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(local))
	return []*net.UDPConn{conn}, err
}

// socket moves one datagram at a time.
type socket struct {
	conn   *net.UDPConn
	buffer [wire.MaxMessage]byte
	batch  [1]datagram
}

func newSocket(conn *net.UDPConn) (*socket, error) { return &socket{conn: conn}, nil }

func (s *socket) receive() ([]datagram, error) {
	size, from, err := s.conn.ReadFromUDPAddrPort(s.buffer[:])
	if err != nil {
		return nil, err
	}
	s.batch[0].message, s.batch[0].from = s.buffer[:size], from
	return s.batch[:], nil
}

func (s *socket) send(batch []datagram) {
	for _, d := range batch {
		if len(d.reply) > 0 {
			_, _ = s.conn.WriteToUDPAddrPort(d.reply, d.from) // UDP may lose it anyway
		}
	}
}
