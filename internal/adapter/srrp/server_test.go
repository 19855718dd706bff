package srrp

import (
	"bytes"
	"context"
	"crypto/tls"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

const (
	credentials = "registrar-id=alpha\r\nregistrar-auth=" + registrytest.Password + "\r\n"
	createKiwi  = "CREATE DOMAIN SRRP/1.0\r\n" + credentials + "domain-name=kiwi.example\r\n"
	query       = "QUERY DOMAIN SRRP/1.0\r\n" + credentials + "domain-name=kiwi.example\r\nget-specific=status"
)

func TestHowARequestEnds(t *testing.T) {
	w := newWorld(t)
	w.send("alpha", "CREATE DOMAIN SRRP/1.0|domain-name=kiwi.example")
	const want = "200 Command completed successfully\r\nstatus=active\r\n\x00"
	for request, halfClose := range map[string]bool{
		query + "\r\n\x00": false, query + "\x00": false, query + "\r\n\r\n\x00\n": false, query + "\r\n": true, query: true,
		strings.ReplaceAll(query, "\r", "") + "\n\x00":                                                  false,
		query + "\r\n\x00DELETE DOMAIN SRRP/1.0\r\n" + credentials + "domain-name=kiwi.example\r\n\x00": true,
	} {
		if got := raw(t, w.dial(), request, halfClose); got != want || w.Domain("kiwi.example") == nil {
			t.Errorf("%q got %q", request, got)
		}
	}
}

func TestWhatIsRefusedBeforeALogin(t *testing.T) {
	w := newWorld(t)
	for request, want := range map[string]string{
		"GET / HTTP/1.1\r\n": "", "STATUS SRRP/1.0\r\n": "", "\x00": "", strings.Repeat("x", 2*maxLine): "",
		"STATUS SERVER SRRP/1.0\r\n\x00":                                        "407",
		createKiwi + "domain-auth=" + strings.Repeat("x", maxLine):              "404",
		createKiwi + strings.Repeat("ns1-name=ns1.host.test\r\n", maxRequest/8): "404",
		createKiwi + strings.Repeat("\n", maxRequest):                           "404",
	} {
		if got := raw(t, w.dial(), request, false); got[:min(len(got), 3)] != want {
			t.Errorf("%.80q got %q", request, got)
		}
	}
}

func TestAClientCertificateIsNoLogin(t *testing.T) {
	w := newWorld(t)
	authority, err := w.Authority()
	check(t, err)
	pair, err := authority.Issue(pki.Registrar, "alpha")
	check(t, err)
	certificate, err := pair.TLS()
	check(t, err)
	w.EditRegistrar("alpha", func(r *reserve.Registrar) {
		r.Credentials = append(r.Credentials, reserve.Credential{Kind: reserve.Certificate, Name: pki.Fingerprint(certificate.Leaf.Raw)})
	})
	w.client.Certificates = []tls.Certificate{certificate}
	for _, as := range []string{"alpha", "beta"} {
		w.exchange(as, "STATUS SERVER SRRP/1.0 => 200")
		w.exchange(as, "STATUS SERVER SRRP/1.0|registrar-auth=wrong => 412")
	}
}

func TestEvidenceHoldsNoPassword(t *testing.T) {
	w := newWorld(t)
	w.exchange("alpha", "CREATE DOMAIN SRRP/1.0|domain-name=kiwi.example|Domain-Auth=s3cret => 200")
	w.exchange("alpha", "SET PASSWORD SRRP/1.0|domain-name=kiwi.example|domain-auth=s3cret|domain-pw-set=s3cret2 => 200")
	w.View(func(view *reserve.View) {
		for change := range view.History(registrytest.Name("kiwi.example")) {
			if kept := string(change.Raw); !strings.Contains(kept, "kiwi") || strings.Contains(kept, "s3cret") || strings.Contains(kept, registrytest.Password) {
				t.Errorf("the evidence is %q", kept)
			}
		}
	})
}

func TestALongHistoryIsCut(t *testing.T) {
	w := newWorld(t)
	kiwi := registrytest.Name("kiwi.example")
	w.Must("alpha", reserve.Confirm{Name: kiwi})
	for range maxChanges {
		w.Must("alpha", reserve.Modify{Name: kiwi})
	}
	if got := w.send("alpha", "QUERY DOMAIN SRRP/1.0|domain-name=kiwi.example"); strings.Count(got, "Change: MODIFY") != maxChanges || strings.Contains(got, "CONFIRM") {
		t.Fatal(got)
	}
}

// pipe serves a connection in memory, where time can be false.
func (w *world) pipe(t *testing.T, stopping error) *tls.Conn {
	near, far := net.Pipe()
	go func() {
		defer far.Close()
		w.server.handle(t.Context(), far, func() error { return stopping })
	}()
	return tls.Client(near, w.client)
}

func TestSlowClientsAreDropped(t *testing.T) {
	w := newWorld(t)
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		if _, err := w.pipe(t, nil).NetConn().Read(make([]byte, 1)); err == nil || time.Since(began) != requestTime {
			t.Fatalf("a silent client got %v after %s", err, time.Since(began))
		}
		if got := raw(t, w.pipe(t, nil), createKiwi, false); !strings.HasPrefix(got, "407") {
			t.Fatalf("an unfinished request got %q", got)
		}
		deaf := w.pipe(t, nil)
		io.WriteString(deaf, "STATUS SERVER SRRP/9.9\r\n\x00")
		time.Sleep(replyTime + time.Second)
		if got, _ := io.ReadAll(deaf); len(got) > 0 {
			t.Fatalf("a client that did not read still got %q", got)
		}
	})
}

func TestARequestCutByAStopIsNotCarriedOut(t *testing.T) {
	w := newWorld(t)
	if got := raw(t, w.pipe(t, context.Canceled), createKiwi, true); !strings.HasPrefix(got, "300") || w.Domain("kiwi.example") != nil {
		t.Fatalf("got %q", got)
	}
}

func FuzzRequest(f *testing.F) {
	for _, seed := range []string{
		createKiwi + "expiry-date=2030-01-01\r\nstatus=inactive\r\nns1-name=ns1.kiwi.example\r\nns1-address=::1\r\n\x00", query,
		"SET NAMESERVERS SRRP/1.0\ncluster-id=1\nns2-name=b\xfccher.test\n", "SET PASSWORD SRRP/1.0\ndomain-name=a\rb\ndomain-pw-set=",
	} {
		f.Add([]byte(seed))
	}
	server := &Server{Registry: registrytest.New(f)}
	f.Fuzz(func(t *testing.T, data []byte) {
		lines, err := readLines(bytes.NewReader(data))
		if err != nil {
			return
		}
		request, r := parse(lines)
		if r == nil {
			r = (&call{Server: server, request: request, ctx: t.Context(), registrar: "alpha"}).run()
		}
		out := r.encode()
		if descriptions[r.code] == "" || r.code == serverError || bytes.IndexByte(out, 0) != len(out)-1 || bytes.Count(out, []byte("\n")) != 1+len(r.pairs) {
			t.Fatalf("%q got %q", data, out)
		}
	})
}
