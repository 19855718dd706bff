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

func (s *Server) keepTold(ctx context.Context, a audience) {
	var told *record.Serial
	for retry := firstRetry; ; {
		snapshot := s.master.Snapshot()
		soa, _ := snapshot.Zone(a.zone).SOA()
		if serial := soa.Serial(); told != nil && *told == serial {
			if !await(ctx, snapshot.Replaced) {
				return
			}
			continue
		}
		m := new(dns.Msg).SetNotify(a.zone.FQDN())
		m.Answer = []dns.RR{soa.RR()}
		next := time.After(retry)
		if _, err := s.ask(ctx, m, a.address, a.key); err == nil {
			serial := soa.Serial()
			told, retry, next = &serial, firstRetry, time.After(notifyGap)
		} else if ctx.Err() == nil {
			s.Log.Warn("NOTIFY failed", "secondary", a.address, "zone", a.zone, "error", err, "retry_in", retry)
			retry = min(2*retry, lastRetry)
		}
		if !await(ctx, next) {
			return
		}
	}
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

// Standing is how far one secondary has come with one zone.
type Standing struct {
	Address string       `json:"address"`
	Key     string       `json:"key,omitempty"`
	Zone    dnsname.Name `json:"zone"`
	// Serial is the secondary's, and Behind the number of versions that it lacks, unless it gave an Error.
	Serial record.Serial `json:"serial"`
	Behind int32         `json:"behind"`
	Error  string        `json:"error,omitempty"`
}

// Standings asks every secondary for its serials.
func (s *Server) Standings(ctx context.Context) []Standing {
	snapshot := s.master.Snapshot()
	standings := make([]Standing, 0, len(snapshot.Secondaries)*len(snapshot.Zones))
	var asking sync.WaitGroup
	for _, secondary := range snapshot.Secondaries {
		for _, z := range snapshot.Zones {
			standings = append(standings, Standing{Address: secondary.Address, Key: secondary.Key, Zone: z.Origin(), Error: "it does not have the zone"})
			standing := &standings[len(standings)-1]
			asking.Go(func() {
				m := new(dns.Msg).SetQuestion(z.Origin().FQDN(), dns.TypeSOA)
				m.RecursionDesired = false
				reply, err := s.ask(ctx, m, secondary.Address, "")
				if err != nil {
					standing.Error = err.Error()
				} else if len(reply.Answer) > 0 {
					if soa, ok := reply.Answer[0].(*dns.SOA); ok {
						standing.Serial, standing.Error = record.Serial(soa.Serial), ""
						standing.Behind = max(int32(z.Serial()-standing.Serial), 0)
					}
				}
			})
		}
	}
	asking.Wait()
	return standings
}
