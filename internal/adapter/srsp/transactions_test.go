package srsp

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shared-tld/stld/internal/adapter/srsp/payload"
	"github.com/shared-tld/stld/internal/adapter/srsp/pgpmime"
	"github.com/shared-tld/stld/reserve"
)

func TestSameTransactionGetsTheSameCertificate(t *testing.T) {
	w := newWorld(t)
	text, alpha := payloadOf("Alpha.Registrar.test", "one", "create domain", named("kiwi"), "Status: production", details("kiwi", "")), w.keys["alpha"]
	message := w.sign(text, alpha)
	first := w.send(message).ok()
	if !strings.HasPrefix(first.Result, "Registrar-ID: Alpha.Registrar.test\nTransaction-ID: one\nResponse-Type: reply\nResolver-Sequence: ") || !bytes.Contains(first.Message, message) {
		t.Fatalf("the certificate is\n%s", first.Message)
	}
	if next := w.ask("alpha", "remove domain", named("kiwi")).ok(); next.Sequence() != first.Sequence()+1 {
		t.Fatalf("%d follows %d", next.Sequence(), first.Sequence())
	}
	w.Reopen()
	w.Pass(2 * maxAge)
	unchanged := w.unchanged()
	for _, again := range [][]byte{message, w.sign(strings.ReplaceAll(text, "\n", " \n\n"), alpha), w.sign(payloadOf("alpha", "one", "status"), alpha)} {
		if got := w.send(again); !bytes.Equal(got.Message, first.Message) {
			t.Fatalf("the first reply was\n%s\nand not\n%s", first.Message, got.Message)
		}
	}
	w.send(w.sign(payloadOf("alpha", "one", "create domain", reservation), alpha)).fails(transactionReused)
	w.send(w.sign(payloadOf("alpha", "one", "query"), alpha)).fails(transactionReused)
	w.send(w.sign(payloadOf("alpha", "one", "status", "SLD: kiwi"), alpha)).fails(strayField)
	w.send(w.sign(payloadOf("beta", "one", "status"), w.keys["beta"])).fails(noSuchTransaction)
	unchanged()
	w.send(w.sign(payloadOf("beta", "one", "create domain", reservation), w.keys["beta"])).ok()

	// A failure is final too, or it could be sent again when it would do harm.
	refused := w.sign(w.payload("alpha", "create domain", reservation), alpha)
	w.send(refused).fails(codes[reserve.NameTaken])
	w.Pass(time.Hour)
	w.send(refused).fails(codes[reserve.NameTaken])
}

func TestGenericFields(t *testing.T) {
	w := newWorld(t)
	for text, c := range map[string]code{
		strings.Replace(payloadOf("alpha", "a", "query"), "1.0", "2.0", 1):                    badVersion,
		"Registrar-Id: alpha\nPayload-Version: 1.0\nTransaction-ID: b\nRequest-Type: query\n": badSyntax,
		"Payload-Version: 1.0\nRegistrar-Id: alpha\n":                                         badSyntax,
		payloadOf("alpha", "two words", "renew domain"):                                       badField,
		payloadOf("alpha", "c", "remove contact"):                                             badRequestType,
	} {
		w.send(w.sign(text, w.keys["alpha"])).fails(c)
	}
	w.EditRegistrar("alpha", func(r *reserve.Registrar) { r.Suspended = true })
	w.ask("alpha", "query").fails(codes[reserve.NotAllowed])
	w.ask("alpha", "create domain", reservation).fails(codes[reserve.NotAllowed])
}

func TestQuery(t *testing.T) {
	w := newWorld(t)
	w.ids = 8
	w.ask("alpha", "create domain", reservation).ok()
	w.Pass(time.Minute)
	between := payload.Date(w.Now())
	w.Pass(time.Minute)
	w.ask("alpha", "create domain", reservation).fails(codes[reserve.AlreadyYours])
	w.ask("alpha", "create domain").fails(missingField)
	w.ask("beta", "inquire domain", named("kiwi")).ok()
	for clauses, want := range map[string]string{
		"":                               "t9 t10 t11",
		"Request-State: FAILED  pending": "t10 t11",
		"Request-State: succeeded":       "t9",
		"Request-State: in-process":      "",
		"Submitted-Since: " + between:    "t10 t11",
		"Completed-Since: " + between:    "t10 t11",
		"Submitted-Before: " + between:   "t9",
		"Completed-Before: 19980101":     "",
		"Request-State: succeeded\nSubmitted-Since: " + between: "",
	} {
		if got := w.ask("alpha", "query", clauses).ok().get("Transaction-IDs"); got != want {
			t.Errorf("%q gives %q, and not %q", clauses, got, want)
		}
	}
	w.send(w.sign(payloadOf("alpha", fmt.Sprint("t", w.ids), "status"), w.keys["alpha"])).fails(noSuchTransaction)
	w.ask("alpha", "query", "Request-State: done").fails(badField)
	w.ask("alpha", "query", "Submitted-Since: yesterday").fails(badField)
}

func TestQueryLimits(t *testing.T) {
	w := newWorld(t)
	spend := func(by reserve.RegistrarID, from, to, width int) {
		var all sync.WaitGroup
		for i := from; i < to; i++ {
			all.Add(1)
			w.Enqueue(reserve.Update{By: by, Once: reserve.Once{Key: transactionID(fmt.Sprintf("%0*d", width, i)).receiptKey()}}, func(reserve.Outcome, error) { all.Done() })
			if i%256 == 0 || i == to-1 {
				all.Wait()
			}
		}
	}
	spend("alpha", 0, maxListed, 4)
	if got := strings.Fields(w.ask("alpha", "query").ok().get("Transaction-IDs")); len(got) != maxListed {
		t.Fatalf("%d are listed", len(got))
	}
	spend("alpha", maxListed, maxListed+1, 4)
	w.ask("alpha", "query").fails(tooManyResults).lacks("Transaction-IDs")
	spend("beta", 0, 120, 249)
	w.ask("beta", "query").ok()
	spend("beta", 120, 121, 1)
	w.ask("beta", "query").fails(tooManyResults)
}

// dial returns a connection to a service on the loopback interface.
func (w *world) dial(s *Service, idle time.Duration) net.Conn {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	var serving sync.WaitGroup
	serving.Go(func() { s.Serve(w.t.Context(), listener, idle) })
	w.t.Cleanup(serving.Wait)
	conn := must(net.Dial("tcp", listener.Addr().String()))
	w.t.Cleanup(func() { conn.Close() })
	return conn
}

func TestConnection(t *testing.T) {
	w := newWorld(t)
	s, alpha := w.service(), w.keys["alpha"]
	conn, registryKey := w.dial(s, time.Hour), must(s.Signer.Public())
	for _, kind := range []string{"create domain\n" + reservation, "query", "remove domain\n" + named("kiwi")} {
		check(t, must(Exchange(conn, w.sign(w.payload("alpha", kind), alpha), registryKey)).Err())
	}
	if _, err := Exchange(conn, w.sign(w.payload("alpha", "query"), alpha), must(alpha.Public())); err == nil {
		t.Error("the client took a reply under another key than the registry's")
	}

	conn = w.dial(s, time.Hour)
	conn.Write(bytes.Repeat(w.sign(w.payload("alpha", "query"), w.keys["beta"]), 2*maxUnauthentic))
	if replies := bytes.Count(must(io.ReadAll(conn)), []byte("Error-Code: 440001")); replies != maxUnauthentic {
		t.Errorf("%d requests were answered", replies)
	}
	if got := must(io.ReadAll(w.dial(s, time.Millisecond))); len(got) > 0 {
		t.Errorf("an idle connection got %s", got)
	}
}

func TestSlowRequestIsCutOff(t *testing.T) {
	w := newWorld(t)
	s := w.service()
	synctest.Test(t, func(t *testing.T) {
		client, server := net.Pipe()
		go func() {
			s.converse(t.Context(), server, time.Hour)
			server.Close()
		}()
		go func() {
			for _, err := client.Write([]byte("x")); err == nil; _, err = client.Write([]byte("x")) {
				time.Sleep(time.Second)
			}
		}()
		start := time.Now()
		if got := must(io.ReadAll(client)); !bytes.Contains(got, []byte("Error-Code: 410001")) || time.Since(start) != messageTime {
			t.Errorf("after %s came %s", time.Since(start), got)
		}
		time.Sleep(2 * time.Second) // for the writer to notice
	})
}

func TestClientRefusesTheReplyToAnotherRequest(t *testing.T) {
	w := newWorld(t)
	other := w.ask("alpha", "create domain", reservation).ok()
	conn := struct {
		io.Reader
		io.Writer
	}{bytes.NewReader(other.Message), io.Discard}
	_, err := Exchange(conn, w.sign(payloadOf("alpha", "t1", "renew domain"), w.keys["alpha"]), must(w.service().Signer.Public()))
	if err == nil || !strings.Contains(err.Error(), "not to this request") {
		t.Fatalf("got %v", err)
	}
}

type failing struct{ reserve.Registry }

func (failing) Submit(context.Context, reserve.Update) (reserve.Outcome, error) {
	return reserve.Outcome{}, errors.New("the disk at /secret is full")
}

func TestServersFailureIsNotAVerdict(t *testing.T) {
	w := newWorld(t)
	s, message := w.service(), w.sign(w.payload("alpha", "create domain", reservation), w.keys["alpha"])
	s.Registry = failing{s.Registry}
	conn := w.dial(s, time.Hour)
	conn.Write(message)
	got := string(must(pgpmime.NewReader(conn, maxResponse).Next()).Raw)
	if !strings.Contains(got, "Request-State: pending\r\nError-Code: 390001") || strings.Contains(got, "/secret") {
		t.Fatal(got)
	}
	w.send(message).ok()
}
