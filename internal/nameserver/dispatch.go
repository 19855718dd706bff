package nameserver

import (
	"net/netip"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/wire"
	"github.com/shared-tld/stld/zone"
)

// client is where a request came from.
type client interface {
	// later returns the way to send the one reply to the present request from another goroutine. It does not block.
	later() func(reply []byte)
	// stream sends one of the present request's several replies. Only TCP can.
	stream(reply []byte) error
}

// handle returns the reply to a message, valid until the next call. It returns nil if there is none, or none yet.
func (x *exchange) handle(message []byte, from netip.Addr, now time.Time, c client) []byte {
	defer listen.Survive(x.Log)
	wellFormed, replies := x.begin(message, from, now)
	r := &x.request
	if !replies {
		return nil
	}
	// An UPDATE is always answered, since nsupdate takes a truncated reply for success: see [exchange.turnAway].
	opcode := r.Raw.Opcode()
	if !x.tcp && opcode != dns.OpcodeUpdate {
		if verdict := x.limit(); verdict == drop {
			return nil
		} else if verdict == slip {
			return x.truncated()
		}
	}
	if !wellFormed && opcode == dns.OpcodeUpdate {
		return x.turnAway(dns.RcodeFormatError, "the message is malformed")
	} else if !wellFormed {
		return x.fail(dns.RcodeFormatError, "the message is malformed")
	}
	if r.SignatureType == wire.TSIG {
		if refusal := x.authenticate(); refusal != nil {
			return refusal
		}
	}
	switch {
	case r.Version != 0:
		return x.fail(dns.RcodeBadVers, "")
	case opcode == dns.OpcodeUpdate:
		return x.update(c)
	case opcode != dns.OpcodeQuery:
		return x.fail(dns.RcodeNotImplemented, "")
	case r.Name == nil && len(r.Cookie) > clientCookieSize && !x.cookies.proves(r.Cookie, from, now):
		return x.fail(dns.RcodeBadCookie, "")
	case r.Name == nil && r.Cookie != nil: // it only asks for a cookie, or checks one (RFC 7873, 5.4)
		return x.fail(dns.RcodeSuccess, "")
	case r.Name == nil:
		return x.fail(dns.RcodeFormatError, "the message has no question")
	}
	return x.query(c)
}

func (x *exchange) query(c client) []byte {
	r := &x.request
	z := x.zoneFor(r.Name, r.Type)
	if r.Class != dns.ClassINET && r.Class != dns.ClassANY {
		z = nil
	}
	switch {
	case r.Type == record.AXFR, r.Type == record.IXFR:
		return x.transfer(z, c)
	case z == nil:
		x.start()
		return x.finish(dns.RcodeRefused, explanation{dns.ExtendedErrorCodeNotAuthoritative, "not our zone"})
	case r.Type.IsMeta() && r.Type != record.ANY:
		return x.fail(dns.RcodeNotImplemented, "")
	case isOwners(z, r.Name, r.Type):
		return x.owner(z, c)
	}
	x.start()
	z.Answer(&x.writer, r.Name, r.Type)
	return x.done()
}

// zoneFor returns the innermost zone that holds a name, but for a DS the one above the cut (RFC 4035, 3.1.4.1).
func (x *exchange) zoneFor(name []byte, t record.Type) (found *zone.Zone) {
	for _, z := range x.snapshot.Zones {
		if z.Holds(name) && (found == nil || t != record.DS || z.Holds(name[1+name[0]:])) {
			found = z
		}
	}
	return found
}
