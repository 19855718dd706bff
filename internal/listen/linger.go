package listen

import (
	"io"
	"net"
	"time"
)

// How long, and for how many bytes, a client may go on sending after its last reply.
const (
	lingerTime  = time.Second
	lingerBytes = 1 << 20
)

// Linger ends the sending half after a last reply, and drops what the client still sends.
// To close with input unread would reset the connection, and the client could lose that reply.
func Linger(conn net.Conn) {
	if half, ok := conn.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil && conn.SetReadDeadline(time.Now().Add(lingerTime)) == nil {
		_, _ = io.CopyN(io.Discard, conn, lingerBytes)
	}
}
