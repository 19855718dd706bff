package escrow

import (
	"fmt"
	"maps"
	"slices"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/reserve"
)

// maxFindings bounds each list in a report.
const maxFindings = 100

type findings struct {
	kept  []string
	count int
}

func (f *findings) add(format string, args ...any) {
	if f.count++; f.count <= maxFindings {
		f.kept = append(f.kept, fmt.Sprintf(format, args...))
	}
}

func (f *findings) list() []string {
	list := append([]string{}, f.kept...)
	if f.count > maxFindings {
		list = append(list, fmt.Sprintf("and %d more", f.count-maxFindings))
	}
	return list
}

// Report is what verifying found.
type Report struct {
	Deposits   []Summary      `json:"deposits"`
	Unused     []string       `json:"unused,omitempty"`
	Zones      []reserve.Name `json:"zones"`
	Names      int            `json:"names"`
	Hosts      int            `json:"hosts"`
	Contacts   int            `json:"contacts"`
	Registrars int            `json:"registrars"`
	Faults     []string       `json:"faults"`
	Warnings   []string       `json:"warnings"`
}

// Zones returns the zones that the latest deposit says it is for.
func (s *Dataset) Zones() []reserve.Name {
	if len(s.header.zones) > 0 {
		return s.header.zones
	}
	return []reserve.Name{s.header.tld}
}

// checkCounts compares the data so far with the header of the deposit that was just applied.
func (s *Dataset) checkCounts(deposit DepositID) {
	for _, c := range s.header.counts {
		found := len(s.objects[c.kind])
		if !c.within.IsRoot() {
			for _, o := range s.objects[domains] {
				if !o.domain.Name.Within(c.within) {
					found--
				}
			}
		}
		if found != c.number {
			s.faults.add("the header of deposit %s counts %d %s objects, but there are %d", deposit, c.number, c.kind.word(), found)
		}
	}
}

// Verify makes the tests of RFC 9022, 8, and checks that each name could be published in one of the zones.
func (s *Dataset) Verify(zones []reserve.Name, now reserve.Instant) Report {
	faults, warnings := findings{slices.Clone(s.faults.kept), s.faults.count}, findings{}
	for _, deposit := range s.Deposits {
		if deposit.Watermark > now {
			faults.add("the watermark of deposit %s, %s, lies in the future", deposit.ID, deposit.Watermark)
		}
	}
	for _, k := range written {
		for _, id := range s.sorted(k) {
			fault := func(format string, args ...any) {
				faults.add("the %s %q %s", k.word(), id, fmt.Sprintf(format, args...))
			}
			if s.checkLinks(k, s.objects[k][id], fault); k == domains {
				s.checkDomain(s.objects[k][id].domain, zones, fault)
			}
		}
	}
	for _, uri := range slices.Sorted(maps.Keys(s.passedOver)) {
		warnings.add("passed over %d objects of %q", s.passedOver[uri], uri)
	}
	return Report{
		Deposits: s.Deposits, Unused: s.Unused, Zones: zones, Faults: faults.list(), Warnings: warnings.list(),
		Names: len(s.objects[domains]), Hosts: len(s.objects[hosts]), Contacts: len(s.objects[contacts]), Registrars: len(s.objects[registrars]),
	}
}

func (s *Dataset) checkLinks(k kind, o *object, fault func(string, ...any)) {
	var missing []string
	need := func(other kind, id string) {
		if id != "" && s.objects[other][id] == nil {
			missing = append(missing, fmt.Sprintf("%s %q", other.word(), id))
		}
	}
	for _, party := range o.parties() {
		need(registrars, string(*party))
	}
	for _, link := range *o.links() {
		need(contacts, string(link.Contact))
	}
	need(idnTables, o.idnTable)
	for _, what := range slices.Compact(missing) {
		fault("names the %s, which is missing", what)
	}
	for _, element := range s.required[k] {
		if bit := s.bit(element); o.elements&bit != bit {
			fault("lacks <%s>, which the deposit's policy requires", element)
		}
	}
}

func (s *Dataset) checkDomain(d *reserve.Domain, zones []reserve.Name, fault func(string, ...any)) {
	if !slices.ContainsFunc(zones, d.Name.Below) {
		fault("is not in %v", zones)
	}
	for above := d.Name.Parent(); !above.IsRoot(); above = above.Parent() {
		if s.objects[domains][above.String()] != nil && !slices.Contains(zones, above) {
			fault("lies under %s, which is a domain too", above)
		}
	}
	if s.objects[blocked][d.Name.String()] != nil {
		fault("is an NNDN too")
	}
	for _, ds := range d.DS {
		if err := checkDS(d.Name, ds); err != nil {
			fault("has a %v", err)
		}
	}
}

func checkDS(name reserve.Name, ds record.Data) error {
	return reserve.Record{Name: name, Type: record.DS, Data: ds}.Check()
}
