package dnsupdate

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/tsig"
	"github.com/shared-tld/stld/reserve"
)

// timeout bounds one exchange, unless the context ends it sooner.
const timeout = 15 * time.Second

// Client is a registrar's way to the master. Names may be in any case, or in Unicode.
// A refusal is an [*Error].
type Client struct {
	// Server is the master's HOST:PORT.
	Server string
	// Key is not needed for [Client.Lookup].
	Key *Key
}

// Registration is what a name is confirmed with.
type Registration struct {
	Years       int // zero is the registry's default
	NameServers []string
	// Records are DS records, and the A and AAAA records of name servers under the name.
	Records []dns.RR
	// Price, such as "250.00", agrees to the price of a premium name.
	Price string
}

func text(name reserve.Name, ttl time.Duration, instruction string) dns.RR {
	return record.Text(name, record.TTL(min(max(ttl.Seconds(), 0), 1<<31-1)), instruction).RR()
}

// addTerm adds an instruction whose TTL is a term. No TTL holds more than 68 years, which the master refuses.
func addTerm(m *dns.Msg, name reserve.Name, years int, instruction string) error {
	if years < 0 {
		return fmt.Errorf("a term cannot be %d years", years)
	}
	m.Insert([]dns.RR{text(name, time.Duration(min(years, 68))*365*24*time.Hour, instruction)})
	return nil
}

// Reserve holds a free name.
func (c *Client) Reserve(ctx context.Context, name string, hold time.Duration) error {
	return c.update(ctx, name, func(m *dns.Msg, name reserve.Name) error {
		m.Insert([]dns.RR{text(name, hold, "reserve")})
		return nil
	})
}

// Confirm registers a name that the registrar has reserved or, if it is given name servers, one that is free.
func (c *Client) Confirm(ctx context.Context, name string, r Registration) error {
	return c.update(ctx, name, func(m *dns.Msg, name reserve.Name) error {
		m.Insert(r.Records)
		if r.Price != "" {
			m.Insert([]dns.RR{text(name, 0, "price="+r.Price)})
		}
		for _, server := range r.NameServers {
			host, err := reserve.ParseName(server)
			if err != nil {
				return err
			}
			m.Insert([]dns.RR{record.Record{Name: name, Type: record.NS, TTL: 3600, Data: host.Wire()}.RR()})
		}
		return addTerm(m, name, r.Years, "confirm")
	})
}

// Renew adds years to a name that now expires on the given day, so that a retry cannot renew twice.
func (c *Client) Renew(ctx context.Context, name string, expires time.Time, years int) error {
	return c.update(ctx, name, func(m *dns.Msg, name reserve.Name) error {
		return addTerm(m, name, years, "renew="+expires.UTC().Format(time.DateOnly))
	})
}

// Delete deletes a name, or releases its reservation.
func (c *Client) Delete(ctx context.Context, name string) error {
	return c.update(ctx, name, func(m *dns.Msg, name reserve.Name) error {
		m.RemoveName([]dns.RR{text(name, 0, "any")})
		return nil
	})
}

func (c *Client) update(ctx context.Context, text string, fill func(*dns.Msg, reserve.Name) error) error {
	if c.Key == nil {
		return errors.New("an update needs a key")
	}
	name, zone, err := c.locate(ctx, text)
	if err != nil {
		return err
	}
	m := new(dns.Msg).SetUpdate(zone.FQDN())
	if err := fill(m, name); err != nil {
		return err
	}
	_, err = c.exchange(ctx, m, c.Key)
	return err
}

// locate reads a name, and asks the master which of its zones holds it.
func (c *Client) locate(ctx context.Context, text string) (name, zone reserve.Name, err error) {
	if name, err = reserve.ParseName(text); err != nil {
		return name, zone, err
	}
	for above := name.Parent(); ; above = above.Parent() {
		reply, err := c.exchange(ctx, new(dns.Msg).SetQuestion(above.FQDN(), dns.TypeSOA), nil)
		if reply == nil {
			return name, zone, err
		}
		for _, rr := range append(reply.Answer, reply.Ns...) {
			if soa, ok := rr.(*dns.SOA); ok {
				zone, err = reserve.ParseName(soa.Hdr.Name)
				return name, zone, err
			}
		}
		if err != nil || above.IsRoot() {
			return name, zone, fmt.Errorf("%s serves no zone that holds %s", c.Server, name)
		}
	}
}

// exchange sends a message over TCP. It returns the reply, if one came, also with an error.
func (c *Client) exchange(ctx context.Context, m *dns.Msg, key *Key) (*dns.Msg, error) {
	m.RecursionDesired = false
	request, mac, err := key.sign(m.SetEdns0(dns.DefaultMsgSize, false))
	if err != nil {
		return nil, err
	}
	raw, err := c.roundTrip(ctx, request)
	if err != nil {
		return nil, fmt.Errorf("no answer from %s: %w", c.Server, err)
	}
	reply := new(dns.Msg)
	if err := reply.Unpack(raw); err != nil || reply.Id != m.Id {
		return nil, fmt.Errorf("the answer from %s is malformed", c.Server)
	}
	if reply.Rcode != dns.RcodeSuccess {
		return reply, errorIn(reply)
	}
	if mac != "" {
		if err := dns.TsigVerify(raw, key.secret, mac, false); err != nil {
			return nil, fmt.Errorf("the answer from %s is not signed with the key: %w", c.Server, err)
		}
	}
	return reply, nil
}

func errorIn(reply *dns.Msg) *Error {
	refusal := &Error{Rcode: reply.Rcode}
	if opt := reply.IsEdns0(); opt != nil {
		for _, option := range opt.Option {
			if extended, ok := option.(*dns.EDNS0_EDE); ok {
				refusal.Reason = printable(extended.ExtraText)
			}
		}
	}
	return refusal
}

// sign packs a message, signed unless the key is nil, and returns a TSIG's MAC too.
func (k *Key) sign(m *dns.Msg) (packed []byte, mac string, err error) {
	now := time.Now().Unix()
	switch {
	case k == nil:
		packed, err = m.Pack()
	case k.private == nil:
		packed, mac, err = dns.TsigGenerate(m.SetTsig(k.name, dns.HmacSHA256, tsig.MaxFudge, now), k.secret, "", false)
	default:
		signature := dns.SIG{RRSIG: dns.RRSIG{
			Algorithm: k.public.Algorithm, KeyTag: k.public.KeyTag(), SignerName: k.name,
			Inception: uint32(now - tsig.MaxFudge), Expiration: uint32(now + tsig.MaxFudge),
		}}
		packed, err = signature.Sign(k.private, m)
	}
	return packed, mac, err
}

func (c *Client) roundTrip(ctx context.Context, request []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", c.Server)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })()
	if _, err := (&dns.Conn{Conn: conn}).Write(request); err != nil {
		return nil, err
	}
	var size uint16
	if err := binary.Read(conn, binary.BigEndian, &size); err != nil {
		return nil, err
	}
	reply := make([]byte, size)
	_, err = io.ReadFull(conn, reply)
	return reply, err
}
