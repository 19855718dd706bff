package nameserver

import (
	"context"
	"encoding/base64"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

const (
	someDS   = "12345 13 2 0123456789ABCDEF0123456789ABCDEF0123456789ABCDEF0123456789ABCDEF"
	patience = time.Minute
)

var (
	check = registrytest.Check
	// A stranger's address is only ever an argument: nothing is sent to it.
	loopback, stranger = netip.MustParseAddr("127.0.0.1"), netip.MustParseAddr("192.0.2.1")
)

// rig is a nameserver whose messages a test hands over itself. Alpha and beta each
// have a TSIG key of their name, and a transfer key "xfr." and their name.
type rig struct {
	*registrytest.Registry
	t      testing.TB
	server *Server
	addr   string
	stop   func()
	log    logBuffer
}

type logBuffer struct {
	sync.Mutex
	text strings.Builder
}

func (l *logBuffer) Write(line []byte) (int, error) {
	l.Lock()
	defer l.Unlock()
	return l.text.Write(line)
}

func (l *logBuffer) has(text string) bool {
	l.Lock()
	defer l.Unlock()
	return strings.Contains(l.text.String(), text)
}

func secretOf(key string) string {
	return base64.StdEncoding.EncodeToString([]byte("the secret of " + key))
}

func newRig(t testing.TB, options ...func(*master.Plan, *reserve.Policy)) *rig {
	r := &rig{Registry: registrytest.New(t, options...), t: t}
	for _, id := range []reserve.RegistrarID{"alpha", "beta"} {
		r.EditRegistrar(id, func(registrar *reserve.Registrar) {
			registrar.Credentials = append(slices.Clone(registrar.Credentials), r.tsigKey(reserve.TSIGKey, string(id)), r.tsigKey(reserve.TransferKey, "xfr."+string(id)))
		})
	}
	r.serve()
	t.Cleanup(func() {
		if r.stop(); r.log.has("panic") {
			t.Error(r.log.text.String())
		}
	})
	return r
}

func (r *rig) tsigKey(kind reserve.CredentialKind, name string) reserve.Credential {
	return reserve.Credential{Kind: kind, Name: name, Secret: r.Seal.Seal([]byte("the secret of " + name))}
}

func (r *rig) serve() {
	r.server = New(r.Master, Options{
		MayTransfer: netip.Addr.IsLoopback, RateLimit: 10, Exempt: netip.Addr.IsLoopback, Log: slog.New(slog.NewTextHandler(&r.log, nil)),
	})
	ctx, cancel := context.WithCancel(context.Background())
	addr, err := r.server.Listen(ctx, "127.0.0.1:0")
	check(r.t, err)
	done := make(chan error)
	go func() { done <- r.server.Serve(ctx) }()
	r.addr, r.stop = addr.String(), func() { cancel(); check(r.t, <-done) }
}

func (r *rig) restart() {
	r.stop()
	r.Reopen()
	r.serve()
}

// recorder is a client that keeps its replies.
type recorder struct {
	late     chan []byte
	streamed [][]byte
}

func (c *recorder) later() func([]byte) {
	c.late = make(chan []byte, 1)
	return func(reply []byte) { c.late <- slices.Clone(reply) }
}

func (c *recorder) stream(reply []byte) error {
	c.streamed = append(c.streamed, slices.Clone(reply))
	return nil
}

// replies hands over one message, and returns all its replies.
func (r *rig) replies(message []byte, from netip.Addr, tcp bool) [][]byte {
	c := new(recorder)
	reply := (&exchange{Server: r.server, tcp: tcp}).handle(message, from, r.Now(), c)
	if c.late != nil {
		select {
		case reply = <-c.late:
		case <-time.After(patience):
			r.t.Fatal("no reply came")
		}
	}
	if reply == nil {
		return nil
	}
	return append(c.streamed, reply)
}

func (r *rig) pack(m *dns.Msg) []byte {
	r.t.Helper()
	packed, err := m.Pack()
	check(r.t, err)
	return packed
}

func (r *rig) unpack(packed []byte) *dns.Msg {
	r.t.Helper()
	m := new(dns.Msg)
	check(r.t, m.Unpack(packed))
	return m
}

// udp returns the reply to a datagram from the machine itself.
func (r *rig) udp(message []byte) *dns.Msg {
	r.t.Helper()
	return r.unpack(r.replies(message, loopback, false)[0])
}

func question(name string, qtype uint16) *dns.Msg { return new(dns.Msg).SetQuestion(name, qtype) }

func (r *rig) signAt(m *dns.Msg, key string, fudge uint16, at time.Time) (packed []byte, mac string) {
	r.t.Helper()
	packed, mac, err := dns.TsigGenerate(m.Copy().SetTsig(key+".", dns.HmacSHA256, fudge, at.Unix()), secretOf(strings.ToLower(key)), "", false)
	check(r.t, err)
	return packed, mac
}

func (r *rig) sign(m *dns.Msg, key string) []byte {
	packed, _ := r.signAt(m, key, 300, r.Now())
	return packed
}

// parse reads a record whose names are relative to example.
func (r *rig) parse(text string) dns.RR {
	r.t.Helper()
	parser := dns.NewZoneParser(strings.NewReader(strings.ReplaceAll(text, "$DS", someDS)), "example.", "")
	parser.SetDefaultTTL(3600)
	rr, _ := parser.Next()
	check(r.t, parser.Err())
	return rr
}

// message makes an UPDATE of lines like nsupdate's, with semicolons between them.
func (r *rig) message(script string) *dns.Msg {
	r.t.Helper()
	m := new(dns.Msg).SetUpdate("example.").SetEdns0(1232, false)
	for line := range strings.SplitSeq(script, ";") {
		verb, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		words := strings.Fields(rest)
		rrs := []dns.RR{&dns.ANY{Hdr: dns.RR_Header{Name: r.parse(words[0] + " TXT x").Header().Name, Rrtype: dns.StringToType[words[len(words)-1]]}}}
		if len(words) > 2 {
			rrs[0] = r.parse(rest)
		}
		map[string]func([]dns.RR){
			"add3": m.Insert, "delete1": m.RemoveName, "delete2": m.RemoveRRset, "delete3": m.Remove,
			"yxdomain1": m.NameUsed, "nxdomain1": m.NameNotUsed, "yxrrset2": m.RRsetUsed, "yxrrset3": m.Used, "nxrrset2": m.RRsetNotUsed,
		}[fmt.Sprint(verb, min(len(words), 3))](rrs)
	}
	return m
}

func extendedError(reply *dns.Msg) dns.EDNS0_EDE {
	if opt := reply.IsEdns0(); opt != nil {
		for _, option := range opt.Option {
			if extended, ok := option.(*dns.EDNS0_EDE); ok {
				return *extended
			}
		}
	}
	return dns.EDNS0_EDE{}
}

// expect fails unless the reply has a code and, if that is followed by a space, those words in its reason.
func (r *rig) expect(want string, reply *dns.Msg) {
	r.t.Helper()
	code, words, _ := strings.Cut(want, " ")
	if got, why := dns.RcodeToString[reply.Rcode], extendedError(reply).ExtraText; got != code || !strings.Contains(why, words) {
		r.t.Fatalf("got %s (%s), not %s", got, why, want)
	}
}

func (r *rig) update(want, key, script string) {
	r.t.Helper()
	r.expect(want, r.udp(r.sign(r.message(script), key)))
}

func (r *rig) addRecords(lines ...string) {
	r.t.Helper()
	var op reserve.EditRecords
	for _, line := range lines {
		added, err := record.FromRR(r.parse(line))
		check(r.t, err)
		op.Add = append(op.Add, added)
	}
	r.Must(reserve.Operator, op)
}

// published returns the zone's records at and under a name, unsigned, as [rig.parse] reads them.
func (r *rig) published(label string) string {
	var lines []string
	for published := range r.Snapshot().Zones[0].Records {
		if published.Name.Within(registrytest.Name(label+".example")) && !published.Type.IsSigners() {
			line, _, _ := strings.Cut(published.String(), ` "registrar=`)
			lines = append(lines, strings.NewReplacer(".example.", "", " IN ", " ", someDS, "$DS").Replace(line))
		}
	}
	return strings.Join(lines, "; ")
}

func (r *rig) serial() record.Serial { return r.Snapshot().Zones[0].Serial() }

// delegate registers many signed names: n0, n1 and so on.
func (r *rig) delegate(count int) {
	var lines []string
	for i := range count {
		lines = append(lines, fmt.Sprintf("add n%d NS ns.n%[1]d; add ns.n%[1]d A 192.0.2.1; add n%[1]d DS $DS", i))
	}
	r.update("NOERROR", "alpha", strings.Join(lines, ";"))
}
