package nameserver

import (
	"crypto"
	"crypto/elliptic"
	"fmt"
	"math/big"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/wire"
	"github.com/shared-tld/stld/reserve"
)

// publicSigner gives alpha a SIG(0) key, and returns how to sign with it. The edit, if any, changes the SIG first.
func (r *rig) publicSigner() func(m *dns.Msg, edit func(*dns.SIG)) []byte {
	key := &dns.KEY{DNSKEY: dns.DNSKEY{Hdr: dns.RR_Header{Name: "alpha.", Rrtype: dns.TypeKEY}, Flags: 512, Protocol: 3, Algorithm: dns.ECDSAP256SHA256}}
	private, err := key.Generate(256)
	check(r.t, err)
	if key.KeyTag() <= 1 {
		return r.publicSigner()
	}
	public, err := record.FromRR(key)
	check(r.t, err)
	r.EditRegistrar("alpha", func(registrar *reserve.Registrar) {
		registrar.Credentials = append(slices.Clone(registrar.Credentials), reserve.Credential{Kind: reserve.SIG0Key, Name: "alpha", Public: public.Data})
	})
	return func(m *dns.Msg, edit func(*dns.SIG)) []byte {
		now := uint32(r.Now().Unix())
		sig := &dns.SIG{RRSIG: dns.RRSIG{Algorithm: key.Algorithm, KeyTag: key.KeyTag(), SignerName: "alpha.", Inception: now - 300, Expiration: now + 300}}
		if edit != nil {
			edit(sig)
		}
		packed, err := sig.Sign(private.(crypto.Signer), m)
		check(r.t, err)
		return packed
	}
}

func signatureAt(message []byte) int {
	var request wire.Request
	request.Parse(message)
	return request.Signature
}

func TestTSIGFailures(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	m := r.message("add kiwi NS a.test.")
	r.expect("REFUSED not signed", r.udp(r.pack(m)))
	signed := func(key, algorithm, secret string, fudge uint16, age int64) []byte {
		packed, _, err := dns.TsigGenerate(m.Copy().SetTsig(key, algorithm, fudge, r.Now().Unix()-age), secret, "", false)
		check(t, err)
		return packed
	}
	cutMAC := func(size int) []byte {
		cut := r.unpack(r.sign(m, "alpha"))
		cut.IsTsig().MAC, cut.IsTsig().MACSize = cut.IsTsig().MAC[:2*size], uint16(size)
		return r.pack(cut)
	}
	for name, c := range map[string]struct {
		request []byte
		failure uint16
	}{
		"unknown key, empty secret": {signed("nobody.", dns.HmacSHA256, "", 300, 0), dns.RcodeBadKey},
		"another algorithm":         {signed("alpha.", dns.HmacSHA1, secretOf("alpha"), 300, 0), dns.RcodeBadKey},
		"another's secret":          {signed("alpha.", dns.HmacSHA256, secretOf("beta"), 300, 0), dns.RcodeBadSig},
		"too old":                   {signed("alpha.", dns.HmacSHA256, secretOf("alpha"), 300, 1000), dns.RcodeBadTime},
		"too new":                   {signed("alpha.", dns.HmacSHA256, secretOf("alpha"), 300, -301), dns.RcodeBadTime},
		"a wide fudge":              {signed("alpha.", dns.HmacSHA256, secretOf("alpha"), 65535, 301), dns.RcodeBadTime},
		"half a MAC":                {cutMAC(16), dns.RcodeBadTrunc},
	} {
		reply := r.udp(c.request)
		r.expect("NOTAUTH", reply)
		got, isSigned := reply.IsTsig(), c.failure == dns.RcodeBadTime || c.failure == dns.RcodeBadTrunc
		if got.Error != c.failure || (got.MAC != "") != isSigned || got.TimeSigned != r.unpack(c.request).IsTsig().TimeSigned {
			t.Errorf("%s got %v", name, got)
		}
		if c.failure == dns.RcodeBadTime && got.OtherData != fmt.Sprintf("%012x", r.Now().Unix()) {
			t.Errorf("%s got the time %s", name, got.OtherData)
		}
	}
	r.expect("FORMERR", r.udp(cutMAC(0)))
	r.expect("FORMERR", r.udp(cutMAC(15)))
	r.converse("kiwi", "=")
	if !r.log.has("the key is unknown") || !r.log.has("not signed") {
		t.Error("the reasons are not in the log")
	}
	r.expect("NOERROR", r.udp(r.sign(m, "ALPHA")))
}

func TestOneSignatureAndLast(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	m := r.message("add kiwi NS a.test.")
	alpha, beta, public := r.sign(m, "alpha"), r.sign(m, "beta"), r.publicSigner()(m, nil)
	with := func(message, more []byte) []byte {
		longer := wire.Header(slices.Concat(message, more))
		longer.AddCount(wire.Additional, 1)
		return longer
	}
	for _, message := range [][]byte{
		with(alpha, beta[signatureAt(beta):]), with(public, beta[signatureAt(beta):]), with(beta, public[signatureAt(public):]),
		with(alpha, record.Text(reserve.Name{}, 0, "after").AppendWire(nil)), append(slices.Clone(alpha), 0), with(alpha, nil), public[:len(public)-70],
	} {
		reply := r.udp(message)
		if r.expect("FORMERR", reply); reply.Opcode != dns.OpcodeUpdate {
			t.Fatal("the opcode was lost")
		}
	}
	r.converse("kiwi", "=")
}

func TestSIG0Failures(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	sign, m := r.publicSigner(), r.message("add kiwi NS a.test.")
	r.expect("NOTAUTH 20 minutes", r.udp(sign(m, func(s *dns.SIG) { s.Expiration += 601 })))
	r.expect("NOTAUTH clock", r.udp(sign(m, func(s *dns.SIG) { s.Expiration -= 301 })))
	r.expect("NOTAUTH clock", r.udp(sign(m, func(s *dns.SIG) { s.Inception += 301 })))
	r.expect("NOTAUTH unknown", r.udp(sign(m, func(s *dns.SIG) { s.KeyTag ^= 1 })))
	r.expect("NOTAUTH unknown", r.udp(sign(m, func(s *dns.SIG) { s.SignerName = "beta." })))
	altered := sign(m, nil)
	altered[0]++
	r.expect("NOTAUTH wrong", r.udp(altered))
	r.expect("NOERROR", r.udp(sign(m, func(s *dns.SIG) { s.Expiration += 600 })))
}

func TestWrongSignaturesGoInASlowLane(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	sign := r.publicSigner()
	wrong := sign(r.message("add kiwi NS a.test."), nil)
	wrong[0]++
	for !r.server.forgers[1].Spent(stranger) {
		r.expect("NOTAUTH", r.unpack(r.replies(wrong, stranger, true)[0]))
	}
	r.server.suspect.pace.SetLimit(0)
	for reply := new(dns.Msg); reply.Rcode != dns.RcodeServerFailure; {
		reply = r.unpack(r.replies(wrong, stranger, true)[0])
	}
	r.expect("NOERROR", r.unpack(r.replies(sign(r.message("add kiwi NS a.test."), nil), loopback, true)[0]))
}

func TestARepeatGetsItsFirstAnswer(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	sign := r.publicSigner()
	r.update("NOERROR", "beta", "add taken 300 TXT reserve")
	shared, public := r.sign(r.message("add kiwi 300 TXT reserve"), "alpha"), sign(r.message("add fig 300 TXT reserve"), nil)
	refused := r.sign(r.message("add taken 300 TXT reserve"), "alpha")

	// What a signature does not cover: the ID and the key's letter case, the SIG's TTL, and which of two values s has.
	otherID, otherCase, otherTTL, otherS := slices.Clone(shared), slices.Clone(shared), slices.Clone(public), slices.Clone(public)
	otherID[0]++
	otherCase[signatureAt(shared)+1] = 'A'
	otherTTL[signatureAt(public)+8]++
	s := otherS[len(otherS)-32:]
	new(big.Int).Sub(elliptic.P256().Params().N, new(big.Int).SetBytes(s)).FillBytes(s)
	copies := [][]byte{shared, shared, public, public, otherID, otherCase, otherTTL, otherS}

	for _, reply := range r.pipeline(copies) {
		r.expect("NOERROR", reply)
	}
	r.expect("YXDOMAIN", r.udp(refused))
	r.update("NOERROR", "alpha", "delete kiwi; delete fig")
	r.update("NOERROR", "beta", "delete taken")
	serial := r.serial()
	r.Pass(300 * time.Second)
	r.restart()
	for _, message := range copies {
		r.expect("NOERROR", r.udp(message))
	}
	r.expect("YXDOMAIN by registrar beta", r.udp(refused))
	r.Pass(time.Second)
	for _, message := range copies {
		r.expect("NOTAUTH", r.udp(message))
	}
	if r.serial() != serial {
		t.Fatal("a repeat changed the zone")
	}
}

func TestSuspendedAndRevokedKeys(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.EditRegistrar("alpha", func(registrar *reserve.Registrar) { registrar.Suspended = true })
	r.update("REFUSED suspended", "alpha", "add kiwi NS a.test.")
	r.expect("REFUSED", r.unpack(r.replies(r.sign(question("example.", dns.TypeAXFR), "xfr.alpha"), stranger, true)[0]))
	r.EditRegistrar("beta", func(registrar *reserve.Registrar) {
		registrar.Credentials = slices.Clone(registrar.Credentials)
		registrar.Credentials[1].Revoked = reserve.At(r.Now())
	})
	r.update("NOTAUTH unknown", "beta", "add kiwi NS a.test.")
}
