package nameserver

import (
	"errors"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/dnsupdate"
	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/wire"
	"github.com/shared-tld/stld/reserve"
)

// Door is how history names DNS UPDATE.
const Door reserve.Door = "dns"

// update takes an UPDATE whose TSIG, if it has one, has verified. Those of one TCP
// connection reach the master in their order, so a CONFIRM can follow its RESERVE unanswered.
func (x *exchange) update(c client) []byte {
	if x.request.Signature == 0 {
		return x.turnAway(dns.RcodeRefused, "the update is not signed")
	}
	later, send := x.detach(), c.later()
	reply := func(message []byte) {
		send(message)
		later.release()
	}
	if x.signed {
		later.submit(reply)
		return nil
	}
	// SIG(0) is costly to check, so an address whose signatures keep failing goes in a slow lane.
	forgers := x.forgersOf()
	verify := func() {
		if refusal := later.authenticate(); refusal != nil {
			forgers.Allow(later.from)
			reply(refusal)
		} else {
			later.submit(reply)
		}
	}
	var taken bool
	switch suspect := forgers.Spent(x.from); {
	case x.tcp: // verified here, to keep the connection's order
		if taken = !suspect || x.suspect.pace.Allow(); taken {
			verify()
		}
	case suspect:
		taken = x.suspect.offer(verify)
	default:
		taken = x.verifying.offer(verify)
	}
	if !taken {
		reply(later.turnAway(dns.RcodeServerFailure, master.ErrBusy.Error()))
	}
	return nil
}

func (x *exchange) forgersOf() *listen.Rate {
	if x.tcp {
		return x.forgers[1]
	}
	return x.forgers[0]
}

func (x *exchange) submit(reply func([]byte)) {
	operations, refusal := dnsupdate.Read(x.request.Raw, func(zone reserve.Name) bool { return x.snapshot.Zone(zone) != nil })
	if x.sender.TransferOnly {
		refusal = &dnsupdate.Error{Rcode: dns.RcodeRefused, Reason: "the key " + x.sender.Key + " can only transfer zones"}
	}
	if refusal != nil {
		x.Log.Info("refused", "registrar", x.sender.Registrar, "door", Door, "reason", refusal.Reason)
		reply(x.fail(wire.Rcode(refusal.Rcode), refusal.Reason))
		return
	}
	update := reserve.Update{
		By: x.sender.Registrar, Operations: operations, Once: x.sender.Once,
		Evidence: reserve.Evidence{Door: Door, Key: x.sender.Key, Raw: x.request.Raw},
	}
	x.master.Enqueue(update, func(outcome reserve.Outcome, err error) {
		switch {
		case errors.Is(err, master.ErrBusy):
			reply(x.fail(dns.RcodeServerFailure, err.Error()))
		case err != nil:
			reply(x.fail(dns.RcodeServerFailure, "the registry cannot take changes now: try again"))
		case outcome.Refusal != nil:
			refusal := dnsupdate.ErrorFor(outcome.Refusal)
			reply(x.fail(wire.Rcode(refusal.Rcode), refusal.Reason))
		default:
			reply(x.fail(dns.RcodeSuccess, ""))
		}
	})
}
