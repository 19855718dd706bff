package beep

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestClientAndServer(t *testing.T) {
	t.Parallel()
	server := newServer()
	settings := withCertificate(t, server)
	conn, ended := serve(t, server)
	c, err := NewClient(conn, "example")
	check(t, err)
	check(t, c.Secure(t.Context(), settings))
	if err := c.Secure(t.Context(), settings); !errors.Is(err, ErrNoTLS) {
		t.Fatalf("TLS again: %v", err)
	}
	if _, err := c.Start("urn:no"); !strings.Contains(fmt.Sprint(err), "550") {
		t.Fatalf("an unknown profile: %v", err)
	}
	channel, err := c.Start(echo)
	check(t, err)
	random := rand.NewChaCha8([32]byte{})
	for range 20 {
		body := make([]byte, rand.New(random).IntN(maxRequest-len(textType)))
		random.Read(body)
		if reply, err := c.Ask(channel, "text/plain", body); err != nil || string(reply) != string(body) {
			t.Fatalf("%d bytes came back as %d, %v", len(body), len(reply), err)
		}
	}
	for body, words := range map[string]string{strings.Repeat("x", maxRequest): "554", fmt.Sprint(maxReply, " bytes"): "longer than"} {
		if _, err := c.Ask(channel, "text/plain", []byte(body)); !strings.Contains(fmt.Sprint(err), words) {
			t.Errorf("got %v, not %q", err, words)
		}
	}
	check(t, c.Release())
	check(t, <-ended)
}

// The listening peer is written out here, and does what our own server never does.
func TestClientWithAnotherServer(t *testing.T) {
	t.Parallel()
	near, far := connect(t)
	results := make(chan string, 2)
	go func() {
		defer close(results)
		c, err := NewClient(near, "example")
		if err != nil {
			return
		}
		channel, _ := c.Start(echo)
		for _, body := range []string{strings.Repeat("x", 5000), "short"} {
			reply, err := c.Ask(channel, "text/plain", []byte(body))
			results <- fmt.Sprintf("%s %v", reply, err)
		}
	}()
	p := newPeer(t, far)
	p.greet()
	p.expect("MSG 0 1 .", `<start number="1" serverName="example"><profile uri="`+echo+`"/></start>`)
	p.send("MSG", 0, 1, ".", xmlType+startOf(2, echo, ""))
	p.expect("ERR 0 1 .", "only a client")
	p.send("RPY", 0, 1, ".", xmlType+"<profile uri='"+echo+"' />")
	p.expect("MSG 1 2 *", "xxx")
	p.send("ERR", 1, 2, ".", xmlType+"<error code='554'>too\r\n long</error>")
	if last := p.expect("MSG 1 2 .", ""); last != "" || p.received[1] != 4096 {
		t.Fatalf("after an early reply came %q, %d bytes in all", last, p.received[1])
	}
	p.write("SEQ 1 4096 4096\r\n")
	p.expect("MSG 1 3 .", "short")
	p.send("RPY", 1, 3, "*", textType+"in ")
	p.send("RPY", 1, 3, ".", "two")
	if first, second := <-results, <-results; first != " the server answers 554 too long" || second != "in two <nil>" {
		t.Fatalf("got %q and %q", first, second)
	}
}

func TestClientIsTurnedAway(t *testing.T) {
	t.Parallel()
	near, far := connect(t)
	newPeer(t, far).write("ERR 0 0 . 0 60\r\n" + xmlType + "<error code='421' />\r\nEND\r\n")
	_, err := NewClient(near, "")
	if refusal, ok := errors.AsType[*Error](err); !ok || refusal.Code != 421 {
		t.Fatalf("got %v", err)
	}
}
