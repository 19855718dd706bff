package nameserver

import (
	"errors"
	"net"
	"net/netip"
	"slices"
)

// batchSize is how many datagrams one system call moves.
const batchSize = 64

// datagram is a request and, once it has one, its reply.
type datagram struct {
	message []byte
	from    netip.AddrPort
	// control makes the reply leave from the address that the request came to.
	control []byte
	reply   []byte
}

// udpClient is the sender of the datagram being handled.
type udpClient struct {
	conn *net.UDPConn
	*datagram
}

func (c *udpClient) later() func([]byte) {
	conn, to, control := c.conn, c.from, slices.Clone(c.control)
	return func(reply []byte) { _, _, _ = conn.WriteMsgUDPAddrPort(reply, control, to) } // UDP may lose it anyway
}

func (*udpClient) stream([]byte) error { return errors.ErrUnsupported }

func (s *Server) serveUDP(conn *net.UDPConn) error {
	socket, err := newSocket(conn)
	if err != nil {
		return err
	}
	x, c := &exchange{Server: s}, &udpClient{conn: conn}
	for {
		batch, err := socket.receive()
		if errors.Is(err, net.ErrClosed) {
			return nil
		}
		now := s.master.Now()
		s.queries.Add(uint64(len(batch)))
		for i := range batch {
			c.datagram = &batch[i]
			x.buffer = c.reply
			if c.reply = x.handle(c.message, c.from.Addr().Unmap(), now, c); c.reply == nil {
				c.reply = x.buffer[:0]
			}
		}
		x.snapshot = nil // an idle socket keeps no old zone alive
		socket.send(batch)
	}
}
