package nameserver

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/keyring"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/tsig"
	"github.com/shared-tld/stld/internal/wire"
)

// udpSize is the largest UDP reply, which no path on the Internet needs to fragment.
const udpSize = 1232

// exchange is one request and its reply. It is used again and again.
type exchange struct {
	*Server
	request wire.Request
	writer  wire.Writer
	buffer  []byte
	options []byte

	from     netip.Addr
	tcp      bool
	now      time.Time
	snapshot *master.Snapshot
	sender   keyring.Sender
	tsig     *tsig.Exchange
	signed   bool // the signature verified
}

var exchanges = sync.Pool{New: func() any { return &exchange{buffer: make([]byte, 0, 2*udpSize)} }}

// begin reads a message. It reports false for one that gets no reply at all.
func (x *exchange) begin(message []byte, from netip.Addr, now time.Time) (wellFormed, replies bool) {
	x.from, x.now, x.snapshot, x.sender, x.tsig, x.signed = from, now, x.master.Snapshot(), keyring.Sender{}, nil, false
	if len(message) < wire.HeaderSize || wire.Header(message).Has(wire.Response) {
		return false, false
	}
	return x.request.Parse(message), true
}

// detach returns a copy that can be answered later, from another goroutine. Call [exchange.release] after that.
func (x *exchange) detach() *exchange {
	later, _ := exchanges.Get().(*exchange)
	later.Server, later.tcp = x.Server, x.tcp
	later.begin(slices.Clone(x.request.Raw), x.from, x.now)
	later.sender, later.signed = x.sender, x.signed
	later.tsig = x.tsig
	return later
}

func (x *exchange) release() {
	x.snapshot, x.request.Raw = nil, nil
	exchanges.Put(x)
}

// authenticate checks the request's signature. It returns the reply if that fails.
func (x *exchange) authenticate() []byte {
	var err error
	x.sender, x.tsig, err = x.snapshot.Keyring.Verify(&x.request, x.now)
	if x.signed = err == nil; x.signed {
		return nil
	}
	if errors.Is(err, keyring.ErrMalformed) {
		return x.turnAway(dns.RcodeFormatError, err.Error())
	}
	return x.turnAway(dns.RcodeNotAuth, err.Error())
}

// turnAway refuses a sender that has not proved who it is. Its address may be forged, so
// past the rate limit an UPDATE loses the reason, which would make the reply larger than it.
func (x *exchange) turnAway(code wire.Rcode, reason string) []byte {
	x.logStranger("refused", x.from, reason)
	if !x.tcp && x.request.Raw.Opcode() == dns.OpcodeUpdate && x.limit() != pass {
		reason = ""
	}
	return x.fail(code, reason)
}

// start begins a reply, leaving room for what [exchange.finish] adds.
func (x *exchange) start() {
	limit := wire.MaxMessage
	if !x.tcp {
		limit = min(x.request.Size, udpSize)
	}
	if x.request.EDNS {
		limit -= wire.OPTSize
	}
	if x.request.Cookie != nil {
		limit -= cookieOptionSize
	}
	if x.tsig != nil {
		limit -= x.tsig.Size()
	}
	x.writer.Reply(x.buffer, &x.request, limit)
}

// maxReason keeps a refusal with its reason within any client's size.
const maxReason = 300

// explanation is an Extended DNS Error (RFC 8914). One without text is not sent.
type explanation struct {
	code uint16
	text string
}

// finish closes the reply with its OPT and TSIG.
func (x *exchange) finish(code wire.Rcode, why explanation) []byte {
	// A signed reply that is truncated says NOERROR (RFC 8945, 5.3).
	if code != 0 || x.tsig != nil && x.writer.Bytes.Has(wire.Truncated) {
		x.writer.Bytes.SetRcode(code)
	}
	if x.request.EDNS {
		x.options = x.options[:0]
		if x.request.Cookie != nil {
			x.options = x.cookies.appendOption(x.options, x.request.Cookie, x.from, x.now)
		}
		if room := min(x.writer.Room()-6, maxReason); why.text != "" && room > 0 {
			text := strings.ToValidUTF8(why.text[:min(len(why.text), room)], "")
			x.options = binary.BigEndian.AppendUint16(append(x.options, 0, dns.EDNS0EDE), uint16(2+len(text)))
			x.options = append(binary.BigEndian.AppendUint16(x.options, why.code), text...)
		}
		x.writer.OPT(udpSize, code, x.request.DNSSEC, x.options)
	}
	reply := x.writer.Bytes
	if x.tsig != nil {
		reply = x.tsig.Sign(reply, x.now)
	}
	x.buffer = reply[:0] // it may have grown
	return reply
}

// done closes a reply that has its code and needs no explanation.
func (x *exchange) done() []byte { return x.finish(0, explanation{}) }

// fail returns a reply that holds only a code and its reason.
func (x *exchange) fail(code wire.Rcode, reason string) []byte {
	why := explanation{dns.ExtendedErrorCodeOther, reason}
	if code == dns.RcodeRefused {
		why.code = dns.ExtendedErrorCodeProhibited
	}
	x.start()
	return x.finish(code, why)
}

// truncated returns a reply that asks the client to come again over TCP.
func (x *exchange) truncated() []byte {
	x.start()
	x.writer.Bytes.Set(wire.Truncated)
	return x.done()
}
