package nameserver

import (
	"errors"
	"net"
	"os"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/reserve"
)

// fakeSecondary hears NOTIFY, and answers only when it is told to.
type fakeSecondary struct {
	net.PacketConn
	key string
}

func (r *rig) addSecondary(secondary master.Secondary, key string) fakeSecondary {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	check(r.t, err)
	r.t.Cleanup(func() { conn.Close() })
	secondary.Address = conn.LocalAddr().String()
	check(r.t, r.EditSecondaries(r.t.Context(), func(list []master.Secondary) ([]master.Secondary, error) { return append(list, secondary), nil }))
	return fakeSecondary{conn, key}
}

// hear waits for a NOTIFY of the present serial, and returns how to answer it.
func (r *rig) hear(s fakeSecondary) (answer func(rcode int)) {
	r.t.Helper()
	buffer := make([]byte, dns.MinMsgSize)
	check(r.t, s.SetReadDeadline(time.Now().Add(patience)))
	for {
		size, from, err := s.ReadFrom(buffer)
		check(r.t, err)
		m := r.unpack(buffer[:size])
		if m.Opcode != dns.OpcodeNotify || !m.Authoritative || (m.IsTsig() == nil) != (s.key == "") {
			r.t.Fatalf("the holder of %q heard:\n%v", s.key, m)
		}
		if s.key != "" {
			check(r.t, dns.TsigVerify(buffer[:size], secretOf(s.key), "", false))
		}
		if m.Answer[0].(*dns.SOA).Serial == uint32(r.serial()) {
			return func(rcode int) { s.WriteTo(r.pack(new(dns.Msg).SetRcode(m, rcode)), from) }
		}
	}
}

func TestEachNotifyAndRetryHasItsSecondarysKey(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	own := r.tsigKey(reserve.TransferKey, "own")
	secondaries := []fakeSecondary{
		r.addSecondary(master.Secondary{Registrar: "alpha"}, "xfr.alpha"), r.addSecondary(master.Secondary{Own: &own}, "own"), r.addSecondary(master.Secondary{}, ""),
	}
	r.addSecondary(master.Secondary{Registrar: "beta"}, "xfr.beta") // it stays silent
	for _, s := range secondaries {
		r.hear(s)
	}
	for _, s := range secondaries {
		r.hear(s)(dns.RcodeSuccess)
	}
	r.update("NOERROR", "alpha", "add kiwi NS a.test.")
	for _, s := range secondaries {
		r.hear(s)
	}
}

func TestARefusedNotifyIsNotSentAgain(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	refusing := r.addSecondary(master.Secondary{}, "")
	for !r.log.has("NOTIMP") {
		// On a loaded machine the answer may come too late, and is then given to a retry.
		check(t, refusing.SetReadDeadline(time.Now().Add(10*time.Millisecond)))
		buffer := make([]byte, dns.MinMsgSize)
		if size, from, err := refusing.ReadFrom(buffer); err == nil {
			refusing.WriteTo(r.pack(new(dns.Msg).SetRcode(r.unpack(buffer[:size]), dns.RcodeNotImplemented)), from)
		}
	}
	// Another's retries measure the time in which this one's would have come.
	silent := r.addSecondary(master.Secondary{}, "")
	for range 3 {
		r.hear(silent)
	}
	check(t, refusing.SetReadDeadline(time.Now().Add(10*time.Millisecond)))
	if _, _, err := refusing.ReadFrom(make([]byte, dns.MinMsgSize)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatal("it was sent again")
	}
	r.update("NOERROR", "alpha", "add kiwi NS a.test.")
	r.hear(refusing)
}
