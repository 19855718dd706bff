package rrp

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/crypto/bcrypt"

	"github.com/shared-tld/stld/internal/login"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

func TestALoginHasTwoTries(t *testing.T) {
	w := newWorld(t)
	p := w.dial("alpha")
	p.gets("547", "describe")
	p.gets("530", "session|-Id:alpha|-Password:wrong")
	p.gets("200", sessionOf("ALPHA"))
	p.gets("220", "quit")
	p.isClosed()

	p = w.dial("alpha")
	p.gets("509", "session|-Id:alpha")
	p.gets("530", sessionOf("nobody"))
	p.isClosed()
}

func TestTheCertificateMustBeTheRegistrars(t *testing.T) {
	w := newWorld(t)
	w.dial("beta").gets("530", sessionOf("alpha"))
	for _, config := range []*tls.Config{
		{RootCAs: w.roots},
		{RootCAs: w.roots, Certificates: []tls.Certificate{w.certificates["alpha"]}, MinVersion: tls.VersionTLS10, MaxVersion: tls.VersionTLS11},
	} {
		if conn, err := tls.Dial("tcp", w.address, config); err == nil {
			defer conn.Close()
			if _, err := NewClient(conn); err == nil {
				t.Fatal("a client without a certificate, or with old TLS, got the banner")
			}
		}
	}
}

func TestASessionEndsWithItsRights(t *testing.T) {
	w := newWorld(t)
	alpha, beta := w.logIn("alpha"), w.logIn("beta")
	w.EditRegistrar("alpha", func(r *reserve.Registrar) { r.Suspended = true })
	w.EditRegistrar("beta", func(r *reserve.Registrar) { r.Credentials[1].Revoked = 1 })
	for _, p := range []peer{alpha, beta} {
		p.gets("520", "describe")
		p.isClosed()
	}
	w.dial("alpha").gets("531", sessionOf("alpha"))
	w.dial("beta").gets("530", sessionOf("beta"))
}

func TestChangingThePassword(t *testing.T) {
	w := newWorld(t)
	const secret = " new: s3cret "
	w.dial("alpha").gets("506", sessionOf("alpha")+"|-NewPassword:abc")
	w.dial("alpha").gets("506", sessionOf("alpha")+"|-NewPassword:"+strings.Repeat("x", maxPassword+1))

	w.faults.noWrites.Store(true)
	w.dial("alpha").gets("421", sessionOf("alpha")+"|-NewPassword:"+secret)
	w.faults.noWrites.Store(false)
	w.logIn("alpha") // the failure left the old password, and took up no session
	w.dial("alpha").gets("200", sessionOf("alpha")+"|-NewPassword:"+secret)
	w.View(func(view *reserve.View) {
		if last := view.Request(view.Sequence()); last.Command != "SESSION" || last.Raw != nil {
			t.Fatalf("the change should be on record without its passwords: %+v", last)
		}
		stored := slices.Collect(view.Registrar("alpha").Valid(reserve.LoginPassword))
		if len(stored) != 1 || bcrypt.CompareHashAndPassword(stored[0].Public, []byte(secret)) != nil {
			t.Fatal("only the new password should be valid")
		}
	})
}

func TestSessionsAreCountedByRegistrar(t *testing.T) {
	w := newWorld(t)
	first := w.logIn("alpha")
	w.logIn("alpha")
	third := w.dial("alpha")
	third.gets("521", sessionOf("alpha")+"|-NewPassword:unused")
	third.isClosed()
	w.logIn("beta")
	first.gets("220", "quit")
	w.logIn("alpha")
}

func TestOversizeRequestsEndTheConnection(t *testing.T) {
	w := newWorld(t)
	w.logIn("alpha").gets("200", "describe|-Target:Protocol"+strings.Repeat(" ", maxLine-20)+strings.Repeat("|", maxLines-3))
	for _, endless := range []string{"x", "NameServer:ns1.host.test\r\n", "\r\n"} {
		p := w.dial("alpha")
		_, err := io.WriteString(p, strings.Repeat(endless, 2*maxLine))
		check(t, err)
		p.hears("507")
		p.isClosed()
	}
}

func TestTimeLimits(t *testing.T) {
	w := newWorld(t)
	for _, c := range []struct {
		why    string
		after  time.Duration
		client func(peer)
	}{
		{"no login in time", loginTime, func(p peer) { time.Sleep(loginTime / 2); p.gets("547", "describe") }},
		{"idle timeout", w.server.Idle, func(p peer) { p.gets("200", sessionOf("alpha")); io.WriteString(p, "\r\n") }},
		{"the request took too long", requestTime, func(p peer) {
			p.gets("200", sessionOf("alpha"))
			io.WriteString(p, "che")
			time.Sleep(requestTime / 2)
			io.WriteString(p, "ck\r\n")
		}},
		{"the session has lasted a day", sessionTime, func(p peer) {
			p.gets("200", sessionOf("alpha"))
			for range sessionTime/(5*time.Minute) - 1 {
				time.Sleep(5 * time.Minute)
				p.gets("200", "describe")
			}
		}},
	} {
		synctest.Test(t, func(t *testing.T) {
			near, began := w.pipe(t), time.Now()
			client, err := NewClient(near)
			check(t, err)
			p := peer{client, near, t}
			c.client(p)
			p.hears("520 " + descriptions[reconnect] + "; " + c.why)
			if took := time.Since(began); took != c.after {
				t.Fatalf("%s came after %s", c.why, took)
			}
			p.isClosed()
		})
	}
}

// pipe serves a session in memory, where time can be false.
func (w *world) pipe(t *testing.T) net.Conn {
	options := w.server.Options
	options.Logins = login.NewChecker(w.Registry)
	near, far := net.Pipe()
	go func() {
		defer far.Close()
		(&session{Server: New(options), ctx: t.Context(), conn: far, certificate: w.certificates["alpha"].Leaf}).converse()
	}()
	return near
}

func TestClientsThatStallAreDropped(t *testing.T) {
	w := newWorld(t)
	synctest.Test(t, func(t *testing.T) {
		deaf := w.pipe(t)
		silent, far := net.Pipe()
		go w.server.handle(t.Context(), far)
		time.Sleep(max(handshakeTime, replyTime) + time.Second)
		for _, conn := range []net.Conn{deaf, silent} {
			if _, err := conn.Read(make([]byte, 1)); err == nil {
				t.Fatal("the connection should be closed")
			}
		}
	})
}

func FuzzRequest(f *testing.F) {
	for _, seed := range []string{
		"add\r\nEntityName:Domain\r\nDomainName:kiwi.example\r\n-Period:2\r\nNameServer:a.test\r\n.\r\n",
		"mod\nEntityName:NameServer\nNameServer:a.test\nNewNameServer:b.test\nIPAddress:::1=192.0.2.1\n.\n",
		"mod\nEntityName:Domain\nDomainName:kiwi.example\nStatus:REGISTRAR-LOCK=\n.\n",
		"renew\nEntityName:Domain\nDomainName:a\rb\n-CurrentExpirationYear:2030\n-Period:1\n.\n", "session\n-Id:alpha\n-Password:x\n.\n",
	} {
		f.Add([]byte(seed))
	}
	s := &session{Server: New(Options{Registry: registrytest.New(f)}), registrar: "alpha", certificate: new(x509.Certificate)}
	f.Fuzz(func(t *testing.T, data []byte) {
		lines, err := readLines(bufio.NewReaderSize(bytes.NewReader(data), maxLine))
		if err != nil {
			return
		}
		request, r := parse(lines)
		if s.ctx = t.Context(); r == nil && request.command == "SESSION" {
			return
		} else if r == nil {
			r = (&call{session: s, request: request}).run()
		}
		response := strings.Split(r.String(), "\r\n")
		if descriptions[r.code] == "" || r.code == failed || slices.Index(response, ".") != len(response)-2 ||
			strings.ContainsFunc(strings.Join(response, ""), func(c rune) bool { return !isPrintable(c) }) {
			t.Fatalf("%q got %q", data, response)
		}
	})
}
