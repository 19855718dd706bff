package nameserver

import (
	"context"
	"encoding/base64"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/tsig"
)

const (
	// notifyGap bounds how often one secondary is told, however fast the zone changes.
	notifyGap = 50 * time.Millisecond
	// A NOTIFY is sent again until it is answered, after waits that double up to lastRetry (RFC 1996, 3.6).
	firstRetry = time.Second
	lastRetry  = time.Minute
)

// audience is one secondary of one zone.
type audience struct {
	address, key string
	zone         dnsname.Name
}

// notifyAll keeps a goroutine for each audience, so that one that is silent delays no other.
// Only the listed secondaries are told, never the zone's NS set.
func (s *Server) notifyAll(ctx context.Context) error {
	var running sync.WaitGroup
	defer running.Wait()
	stops := map[audience]context.CancelFunc{}
	var seen *master.Settings
	for {
		snapshot := s.master.Snapshot()
		if snapshot.Settings != seen {
			seen = snapshot.Settings
			wanted := map[audience]context.CancelFunc{}
			for _, secondary := range snapshot.Secondaries {
				for _, z := range snapshot.Zones {
					a := audience{secondary.Address, secondary.Key, z.Origin()}
					if wanted[a] = stops[a]; wanted[a] == nil {
						own, stop := context.WithCancel(ctx)
						wanted[a] = stop
						running.Go(func() { s.keepTold(own, a) })
					}
					delete(stops, a)
				}
			}
			for _, stop := range stops {
				stop()
			}
			stops = wanted
		}
		if !await(ctx, snapshot.Replaced) || !await(ctx, time.After(notifyGap)) {
			return nil
		}
	}
}

// await reports false if the context ends first.
func await[T any](ctx context.Context, event <-chan T) bool {
	select {
	case <-event:
		return true
	case <-ctx.Done():
		return false
	}
}

// keepTold sends each new serial until the secondary answers. Any answer will do (RFC 1996, 3.6 and 3.12).
func (s *Server) keepTold(ctx context.Context, a audience) {
	failing := false
	for retry := firstRetry; ; {
		soa, _ := s.master.Snapshot().Zone(a.zone).SOA()
		m := new(dns.Msg).SetNotify(a.zone.FQDN())
		m.Answer = []dns.RR{soa.RR()}
		pause, again := time.After(firstRetry), time.After(retry)
		reply, err := s.ask(ctx, m, a.address, a.key)
		switch {
		case ctx.Err() != nil:
			return
		case err != nil && !failing:
			s.Log.Warn("NOTIFY failed", "secondary", a.address, "zone", a.zone, "error", err)
		case err == nil && failing:
			s.Log.Info("NOTIFY works again", "secondary", a.address, "zone", a.zone)
		}
		failing, retry = err != nil, min(2*retry, lastRetry)
		if err == nil {
			pause = time.After(notifyGap)
		}
		if err == nil || reply != nil && reply.Rcode != dns.RcodeSuccess {
			again, retry = nil, firstRetry
		}
		// A change cuts the wait short, or a secondary that has just come back would lag by a minute.
		if !await(ctx, pause) || !s.awaitChange(ctx, a.zone, soa.Serial(), again) {
			return
		}
	}
}

// awaitChange waits until a zone has another serial, or the time has come. It reports false if the context ends first.
func (s *Server) awaitChange(ctx context.Context, origin dnsname.Name, serial record.Serial, until <-chan time.Time) bool {
	for snapshot := s.master.Snapshot(); snapshot.Zone(origin).Serial() == serial; snapshot = s.master.Snapshot() {
		select {
		case <-snapshot.Replaced:
		case <-until:
			return true
		case <-ctx.Done():
			return false
		}
	}
	return true
}

// ask sends a message to a secondary, signed with the named key if there is one.
func (s *Server) ask(ctx context.Context, m *dns.Msg, address, key string) (*dns.Msg, error) {
	client := &dns.Client{Timeout: firstRetry, Dialer: &net.Dialer{Timeout: firstRetry, LocalAddr: s.sourceFor(address)}}
	if key != "" {
		name, err := dnsname.Parse(key)
		if err != nil {
			return nil, err
		}
		client.TsigSecret = map[string]string{name.FQDN(): base64.StdEncoding.EncodeToString(s.master.Snapshot().Keyring.Secret(name))}
		m.SetTsig(name.FQDN(), dns.HmacSHA256, tsig.MaxFudge, time.Now().Unix())
	}
	reply, _, err := client.ExchangeContext(ctx, m, address)
	if err == nil && reply.Rcode != dns.RcodeSuccess {
		err = fmt.Errorf("it answered %s", dns.RcodeToString[reply.Rcode])
	}
	return reply, err
}

// sourceFor picks an address that we listen on, since a secondary heeds only the primaries that it knows.
func (s *Server) sourceFor(address string) net.Addr {
	host, _, _ := net.SplitHostPort(address)
	to := net.ParseIP(host)
	for _, listener := range s.tcp {
		own, _ := listener.Addr().(*net.TCPAddr)
		if to != nil && !own.IP.IsUnspecified() && (own.IP.To4() == nil) == (to.To4() == nil) && own.IP.IsLoopback() == to.IsLoopback() {
			return &net.UDPAddr{IP: own.IP}
		}
	}
	return nil
}
