package nameserver

import (
	"bufio"
	"context"
	"encoding/binary"
	"io"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/shared-tld/stld/internal/listen"
)

// Limits on TCP (RFC 7766, 6.2).
var tcpLimits = listen.Limits{Total: 4096, PerAddress: 256}

const (
	tcpIdle      = 30 * time.Second // until a whole message has come
	tcpWrite     = 30 * time.Second // for one message to leave
	maxPipelined = 256              // requests of one connection that await their reply
)

// tcpClient is one connection. Replies go out as they are ready, in any order.
type tcpClient struct {
	conn    net.Conn
	writing sync.Mutex
	// A place in pending is taken before a request is put off, and freed once its reply has left. So outbox never blocks.
	pending chan struct{}
	outbox  chan []byte
}

func (s *Server) serveConn(ctx context.Context, conn net.Conn) {
	c := &tcpClient{conn: conn, pending: make(chan struct{}, maxPipelined), outbox: make(chan []byte, maxPipelined)}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go c.sendLateReplies(ctx)
	x := &exchange{Server: s, tcp: true}
	in, from := bufio.NewReader(conn), listen.Peer(conn.RemoteAddr())
	var message []byte
	for {
		var size [2]byte
		_ = conn.SetReadDeadline(time.Now().Add(tcpIdle)) // if that fails, so does the read
		if _, err := io.ReadFull(in, size[:]); err != nil {
			break
		}
		message = slices.Grow(message[:0], int(binary.BigEndian.Uint16(size[:])))[:binary.BigEndian.Uint16(size[:])]
		if _, err := io.ReadFull(in, message); err != nil || !c.awaitRoom(ctx) {
			break
		}
		<-c.pending
		s.queries.Add(1)
		if reply := x.handle(message, from, s.master.Now(), c); reply != nil && c.stream(reply) != nil {
			return
		}
		x.snapshot = nil // an idle connection keeps no old zone alive
	}
	// A client may close its half and still wait for its replies.
	for range maxPipelined {
		if !c.awaitRoom(ctx) {
			return
		}
	}
}

func (c *tcpClient) awaitRoom(ctx context.Context) bool {
	select {
	case c.pending <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

func (c *tcpClient) later() func([]byte) {
	c.pending <- struct{}{} // the reader has made sure of room
	return func(reply []byte) { c.outbox <- frame(nil, reply) }
}

func frame(dst, message []byte) []byte {
	return append(binary.BigEndian.AppendUint16(slices.Grow(dst, 2+len(message)), uint16(len(message))), message...)
}

func (c *tcpClient) sendLateReplies(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case frames := <-c.outbox:
			count := 1 + len(c.outbox)
			for range count - 1 {
				frames = append(frames, <-c.outbox...)
			}
			_ = c.write(frames) // a failure closes the connection, which ends the reader
			for range count {
				<-c.pending
			}
		}
	}
}

var frames = sync.Pool{New: func() any { return new([]byte) }}

func (c *tcpClient) stream(reply []byte) error {
	buffer, _ := frames.Get().(*[]byte)
	defer frames.Put(buffer)
	*buffer = frame((*buffer)[:0], reply)
	return c.write(*buffer)
}

func (c *tcpClient) write(frames []byte) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	_ = c.conn.SetWriteDeadline(time.Now().Add(tcpWrite)) // if that fails, so does the write
	_, err := c.conn.Write(frames)
	if err != nil {
		_ = c.conn.Close()
	}
	return err
}
