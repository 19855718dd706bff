package beep

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/internal/registrytest"
)

var check = registrytest.Check

const (
	echo      = "http://example.test/echo"
	xmlType   = "Content-Type: application/beep+xml\r\n\r\n"
	textType  = "Content-Type: text/plain\r\n\r\n"
	greetings = "RPY 0 0 . 0 52\r\n" + xmlType + "<greeting />\r\nEND\r\n"
)

// newServer's one profile repeats a message. To "name" it gives the serverName, and to "N bytes" that many.
func newServer() *Server {
	return &Server{
		Profiles: []Profile{echo}, MediaType: "text/plain", TLS: &tls.Config{},
		IsNamed: func(name string) bool { return name == "example" },
		Answer: func(r Request) ([]byte, *Error) {
			if count, ok := strings.CutSuffix(string(r.Body), " bytes"); ok {
				n, err := strconv.Atoi(count)
				if err != nil {
					return nil, Errorf(BadParameters, "<%s> is no number", count)
				}
				return bytes.Repeat([]byte("x"), n), nil
			}
			if string(r.Body) == "name" {
				return []byte("name=" + r.ServerName), nil
			}
			return r.Body, nil
		},
	}
}

// withCertificate gives a server a certificate for example, and returns settings that trust it.
func withCertificate(t *testing.T, server *Server) *tls.Config {
	stored, err := pki.NewAuthority("test")
	check(t, err)
	authority, err := pki.LoadAuthority(stored)
	check(t, err)
	pair, err := authority.Issue(pki.Server, "example", "example")
	check(t, err)
	certificate, err := pair.TLS()
	check(t, err)
	server.TLS.Certificates = []tls.Certificate{certificate}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(authority.PEM())
	return &tls.Config{ServerName: "example", RootCAs: roots}
}

// connect returns the two ends of a TCP connection.
func connect(t *testing.T) (near, far net.Conn) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	near, err = net.Dial("tcp", listener.Addr().String())
	check(t, err)
	far, err = listener.Accept()
	check(t, err)
	t.Cleanup(func() { near.Close(); far.Close() })
	return near, far
}

// serve returns a connection to a session, and the session's result.
func serve(t *testing.T, server *Server) (net.Conn, chan error) {
	near, far := connect(t)
	ended := make(chan error, 1)
	go func() {
		ended <- server.Serve(t.Context(), far)
		far.Close()
	}()
	return near, ended
}

// peer writes and reads frames by the rules of the RFCs, with none of the package's code.
type peer struct {
	t              *testing.T
	conn           net.Conn
	in             *bufio.Reader
	sent, received map[int]int
	seqs           []string // the SEQ frames that came
	last           int      // message number on channel 0
	ended          chan error
}

func newPeer(t *testing.T, conn net.Conn) *peer {
	conn.SetDeadline(time.Now().Add(time.Hour))
	return &peer{t: t, conn: conn, in: bufio.NewReader(conn), sent: map[int]int{}, received: map[int]int{}}
}

// greeted returns a peer that has exchanged greetings with a server.
func greeted(t *testing.T, server *Server) *peer {
	conn, ended := serve(t, server)
	p := newPeer(t, conn)
	p.ended = ended
	p.greet()
	return p
}

func (p *peer) greet() string {
	p.t.Helper()
	p.send("RPY", 0, 0, ".", xmlType+"<greeting />\r\n")
	return p.expect("RPY 0 0 .", "<greeting")
}

func (p *peer) write(text string) {
	p.t.Helper()
	_, err := io.WriteString(p.conn, text)
	check(p.t, err)
}

func (p *peer) frame(keyword string, channel, number int, more, payload string) string {
	p.sent[channel] += len(payload)
	return fmt.Sprintf("%s %d %d %s %d %d\r\n%sEND\r\n", keyword, channel, number, more, p.sent[channel]-len(payload), len(payload), payload)
}

func (p *peer) send(keyword string, channel, number int, more, payload string) {
	p.t.Helper()
	p.write(p.frame(keyword, channel, number, more, payload))
}

// next returns the next data frame, whose sequence number and trailer it checks.
func (p *peer) next() (start, payload string) {
	p.t.Helper()
	for {
		line, err := p.in.ReadString('\n')
		check(p.t, err)
		if strings.HasPrefix(line, "SEQ ") {
			p.seqs = append(p.seqs, line)
			continue
		}
		var keyword, more string
		var channel, number, size int
		_, err = fmt.Sscanf(line, "%s %d %d %s %d %d\r\n", &keyword, &channel, &number, &more, new(int), &size)
		check(p.t, err)
		data := make([]byte, size+5)
		_, err = io.ReadFull(p.in, data)
		check(p.t, err)
		start = fmt.Sprintf("%s %d %d %s", keyword, channel, number, more)
		if line != fmt.Sprintf("%s %d %d\r\n", start, p.received[channel], size) || string(data[size:]) != "END\r\n" {
			p.t.Fatalf("after %d bytes came %q%q", p.received[channel], line, data)
		}
		p.received[channel] += size
		return start, string(data[:size])
	}
}

func (p *peer) expect(start, part string) string {
	p.t.Helper()
	got, payload := p.next()
	if got != start || !strings.Contains(payload, part) {
		p.t.Fatalf("got %s %.300q, not %s with %.300q", got, payload, start, part)
	}
	return payload
}

// manage sends an element on channel 0, and expects a reply.
func (p *peer) manage(element, keyword, part string) {
	p.t.Helper()
	p.last++
	if p.received[0] > 2048 {
		p.write(fmt.Sprintf("SEQ 0 %d 4096\r\n", p.received[0]))
	}
	payload := xmlType + element
	for ; len(payload) > 4000; payload = payload[4000:] {
		p.send("MSG", 0, p.last, "*", payload[:4000])
	}
	p.send("MSG", 0, p.last, ".", payload)
	p.expect(fmt.Sprintf("%s 0 %d .", keyword, p.last), part)
}

func startOf(channel int, profile Profile, initial string) string {
	return fmt.Sprintf("<start number='%d'><profile uri='%s'><![CDATA[%s]]></profile></start>", channel, profile, initial)
}

func (p *peer) start(channels ...int) {
	p.t.Helper()
	for _, channel := range channels {
		p.manage(startOf(channel, echo, ""), "RPY", echo)
	}
}

// isQuiet fails if the server had any frame to send: an answer on channel 0 must come first.
func (p *peer) isQuiet() {
	p.t.Helper()
	p.manage("<hello/>", "ERR", "501")
}

// ends fails unless the session ends with no further reply, and with an error that has those words, or none.
func (p *peer) ends(words string) {
	p.t.Helper()
	rest, _ := io.ReadAll(p.in) // a reset is an end too
	for line := range strings.Lines(string(rest)) {
		if !strings.HasPrefix(line, "SEQ ") {
			p.t.Fatalf("the server went on: %q", rest)
		}
	}
	if err := <-p.ended; (err == nil) != (words == "") || !strings.Contains(fmt.Sprint(err), words) {
		p.t.Fatalf("the session ended with %v, not %q", err, words)
	}
}
