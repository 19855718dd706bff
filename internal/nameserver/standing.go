package nameserver

import (
	"context"
	"sync"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
)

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
