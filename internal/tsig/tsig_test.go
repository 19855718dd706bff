package tsig

import (
	"encoding/base64"
	"encoding/hex"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/wire"
)

// FuzzVerify has miekg/dns judge each request that we accept, and our reply to it.
func FuzzVerify(f *testing.F) {
	secret, now := []byte("secret"), time.Now()
	encoded := base64.StdEncoding.EncodeToString(secret)
	seed, _, _ := dns.TsigGenerate(new(dns.Msg).SetUpdate("example.").SetTsig("alpha.", dns.HmacSHA256, 300, now.Unix()), encoded, "", false)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, message []byte) {
		var r wire.Request
		if len(message) < wire.HeaderSize || !r.Parse(message) || r.SignatureType != wire.TSIG {
			return
		}
		e, err := Read(&r)
		if err != nil {
			return
		}
		e.Verify(&r, secret, now)
		var w wire.Writer
		w.Reply(nil, &r, wire.MaxMessage)
		mac, reply := hex.EncodeToString(e.MAC), e.Sign(w.Bytes, now)
		if len(reply) > len(w.Bytes)+e.Size() || e.Failure != 0 && slices.Equal(message, seed) {
			t.Fatalf("the reply has %d bytes, and the error %d", len(reply), e.Failure)
		}
		if e.Failure == 0 && (dns.TsigVerify(slices.Clone(message), encoded, "", false) != nil || dns.TsigVerify(reply, encoded, mac, false) != nil) {
			t.Fatal("miekg/dns disagrees")
		}
	})
}
