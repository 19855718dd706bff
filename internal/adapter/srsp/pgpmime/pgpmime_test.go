package pgpmime

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/shared-tld/stld/internal/pgp"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var signer = pgp.NewSigner(must(pgp.Parse(must(pgp.Generate("test")))))

func signed(content string) string { return string(must(Sign([]byte(content), signer, time.Now()))) }

func verify(message string) (string, error) {
	entity, err := NewReader(strings.NewReader(message), 1<<16).Next()
	if err != nil {
		return "", err
	}
	s, err := entity.Open()
	if err != nil {
		return "", err
	}
	if err := s.Signature.Verify(must(signer.Public()), s.Content.Raw, pgp.Modern, time.Now()); err != nil {
		return "", err
	}
	return s.Content.Text()
}

func TestMailVerifiesAsItWasSigned(t *testing.T) {
	for content, want := range map[string]string{
		"Content-Type: text/plain;\r\n\tcharset=utf-8\r\nContent-Transfer-Encoding: Quoted-Printable\r\n\r\nA: =3Dns=\r\n1=20\r\n": "A: =ns1 \n",
		"Content-Transfer-Encoding: base64\r\n\r\nQTog\r\nMQ0K\r\n":                                                                "A: 1\n",
		"\r\nA: 1": "A: 1",
	} {
		mail := "From x@y.test Mon Dec 21 07:00:00 2026\r\nReceived: by one\r\n by two\r\n" + strings.Replace(signed(content), "\r\n\r\n", "\r\n\r\npreamble\r\n", 1) + "footer\r\n"
		for _, form := range []string{mail, strings.ReplaceAll(mail, "\r\n", "\n")} {
			if text, err := verify(form); err != nil || text != want {
				t.Errorf("got %q, %v from\n%s", text, err, form)
			}
		}
		start := strings.Index(mail, "\r\n"+content+"\r\n--") + 2
		for i := range content {
			changed := []byte(mail)
			changed[start+i] ^= 1
			if _, err := verify(string(changed)); err == nil {
				t.Errorf("byte %d of %q can be changed", i, content)
			}
		}
	}
}

func TestStreamIsCutAtClosingBoundaries(t *testing.T) {
	first, second := signed(signed("\r\none")), signed("\r\ntwo")
	stream := strings.TrimSpace(first) + second + "\n" + strings.TrimSpace(first)
	// A reader that asked for one more byte would wait for ever on a live connection.
	in := NewReader(iotest.OneByteReader(io.MultiReader(strings.NewReader(stream), iotest.ErrReader(io.ErrNoProgress))), 1<<16)
	for _, want := range []string{first, second, first} {
		if got, err := in.Next(); err != nil || string(got.Raw) != want {
			t.Fatalf("got %v, and not\n%s", err, want)
		}
	}
}

func TestMalformedMessages(t *testing.T) {
	good := signed("\r\nA: 1")
	closing := good[strings.LastIndex(good, "--srsp-"):]
	armored := good[strings.Index(good, "-----BEGIN"):strings.LastIndex(good, "\r\n--srsp-")]
	for want, message := range map[string]string{
		"exactly two parts":      strings.Replace(good, closing, strings.TrimSuffix(closing, "--\r\n")+"\r\n\r\nB: 2\r\n"+closing, 1),
		"closing boundary":       strings.TrimSuffix(good, "-\r\n"),
		"not multipart/signed":   "Subject: hello\r\n\r\nA: 1\r\n",
		"protocol=":              strings.Replace(good, `"application/pgp-signature"`, `"application/pkcs7-signature"`, 1),
		"two mailbox lines":      "From a\r\nFrom b 07:00\r\n" + good,
		"twice":                  "Content-Type: text/plain\r\n" + good,
		"second part":            strings.Replace(good, "Type: application/pgp-signature", "Type: text/plain", 1),
		"not an armored":         strings.Replace(good, armored, "nothing", 1),
		"CR that ends no line":   strings.Replace(good, "A: 1", "A:\r1", 1),
		"needs a header":         signed("A: 1\r\n"),
		"multipart where":        signed(string(Mixed(Plain("A: 1"), Plain("B: 2")))),
		"unknown Content-Transf": signed("Content-Transfer-Encoding: rot13\r\n\r\nN: 1"),
	} {
		if _, err := verify(message); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, and not %q", err, want)
		}
	}
}

type endless byte

func (e endless) Read(p []byte) (int, error) {
	return copy(p, bytes.Repeat([]byte{byte(e)}, len(p))), nil
}

func TestReadingStopsAtTheLimit(t *testing.T) {
	message := signed("\r\nA: 1")
	if _, err := NewReader(strings.NewReader(message), len(message)).Next(); err != nil {
		t.Errorf("a message of just the limit: %v", err)
	}
	for _, in := range []io.Reader{strings.NewReader(message), endless('x'), endless('\n'), io.MultiReader(strings.NewReader(message[:200]), endless('\n'))} {
		if _, err := NewReader(in, len(message)-1).Next(); !errors.Is(err, ErrTooLarge) {
			t.Errorf("got %v", err)
		}
	}
}

func FuzzFraming(f *testing.F) {
	f.Add(signed(signed("\r\nA: 1")) + signed(string(Mixed(Plain("a"), Plain("b")))))
	f.Add("From x\nContent-Type: multipart/signed; boundary=b; protocol=\"application/pgp-signature\"\n\n--b\n--b \n\n--b--")
	f.Fuzz(func(t *testing.T, stream string) {
		in := NewReader(strings.NewReader(stream), 4096)
		for e, err := in.Next(); err == nil; e, err = in.Next() {
			// A request must come out of its certificate, and out of a file, as it went in.
			again, err := NewReader(bytes.NewReader(e.Raw), 4096).Next()
			if err != nil || !bytes.Equal(again.Raw, e.Raw) {
				t.Fatalf("%q does not read back: %v", e.Raw, err)
			}
			if _, quoted, err := must(Parse(Mixed(Plain("x"), e.Raw))).Halves(); err != nil || !bytes.Equal(quoted.Raw, e.Raw) {
				t.Fatalf("%q is not intact in a multipart: %v", e.Raw, err)
			}
			e.WithoutMailHeader()
			if s, err := e.Open(); err == nil {
				s.Content.Text()
				s.Content.Halves()
			}
		}
	})
}
