package reserve

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/shared-tld/stld/internal/record"
)

// Import takes over a zone file: each delegation becomes a name of one registrar,
// at no charge and with no grace, and the rest the operator's records. Policy on
// labels and hosts does not apply to what is already delegated. It is the
// operator's, and refuses with [NameTaken], [NotOffered], [Protected], [BadRecord] or [BadTerm].
type Import struct {
	Zone      Name
	Registrar RegistrarID
	Expires   Instant // in a year, if zero
	// Records is sorted by [record.Compare], without repeats.
	Records []Record
}

const (
	// maxWarnings bounds what an import reports.
	maxWarnings = 100
	// maxImported bounds the records of one kind at a name.
	maxImported = 64
)

type importer struct {
	*change
	Import
	event    ID
	operator []Record
	// users holds each name server's users. Their index is written last, in order, which is several times faster.
	users    map[Name][]hostUser
	warnings int
}

type hostUser struct {
	id     ID
	domain Name
}

func (op Import) apply(c *change) *Refusal {
	if op.Expires == 0 {
		op.Expires = c.now.AddYears(1)
	}
	switch refusal := firstOf(c.operatorOnly(), c.known(op.Registrar)); {
	case refusal != nil:
		return refusal
	case !slices.Contains(c.Zones(), op.Zone):
		return refuse(NotOffered, "this registry does not serve the zone %s", op.Zone)
	case op.Expires <= c.now || op.Expires > c.latestExpiry():
		return refuse(BadTerm, "the expiry date must lie within the next %d years", c.policy.MaxTerm)
	}
	im := &importer{change: c, Import: op, users: map[Name][]hostUser{}}
	im.event = c.record(op.Zone, nil, "import")
	for rest := op.Records; len(rest) > 0; {
		taken, refusal := im.next(rest)
		if refusal != nil {
			return refusal
		}
		rest = rest[taken:]
	}
	return im.finish()
}

func (im *importer) warn(format string, args ...any) {
	result := im.result()
	if im.warnings++; im.warnings <= maxWarnings {
		result.Warnings = append(result.Warnings, fmt.Sprintf(format, args...))
	}
}

// span counts the leading records that match.
func span(records []Record, match func(Record) bool) int {
	if i := slices.IndexFunc(records, func(r Record) bool { return !match(r) }); i >= 0 {
		return i
	}
	return len(records)
}

// next takes the first name's records and, if that is a delegation, all under it. It returns their number.
func (im *importer) next(records []Record) (int, *Refusal) {
	name := records[0].Name
	if zone, _ := im.ZoneOf(name); zone != im.Zone || !name.Within(zone) {
		if !name.Within(im.Zone) {
			return 0, refuse(NotOffered, "%s is not in the zone %s", name, im.Zone)
		}
		im.warn("left out %s: the zone %s is served by itself", name, zone)
		return span(records, func(r Record) bool { return r.Name.Within(zone) }), nil
	}
	if label := name.Label(); name.Parent() == im.Zone && label == ownerLabel ||
		name.Parent().Label() == registrarLabel && name.Parent().Parent() == im.Zone {
		return span(records, func(r Record) bool { return r.Name.Within(name) }), nil // another stld's, made anew here
	}
	own := records[:span(records, func(r Record) bool { return r.Name == name })]
	if name != im.Zone && slices.ContainsFunc(own, ofType(record.NS)) {
		all := records[:span(records, func(r Record) bool { return r.Name.Within(name) })]
		return len(all), im.delegation(name, all)
	}
	for _, r := range own {
		if r.Type == record.DS {
			im.warn("left out the DS at %s, which has no NS", name)
		} else if !r.Type.IsSigners() {
			im.operator = append(im.operator, r)
		}
	}
	return len(own), nil
}

// makeRoom refuses unless a name is free, or only the operator's records are in its way.
func (im *importer) makeRoom(name Name) *Refusal {
	if old := im.current(im.Domain(name)); old != nil {
		return refuse(NameTaken, "%s is already taken by registrar %s", name, old.Holder)
	}
	if im.clear(name, im.Zone) == nil {
		return nil
	}
	im.displaceOperator(name)
	return im.clear(name, im.Zone)
}

func tooManyImported(name Name) *Refusal {
	return refuse(BadRecord, "%s has more than %d records of one kind", name, maxImported)
}

func (im *importer) delegation(name Name, records []Record) *Refusal {
	if refusal := im.makeRoom(name); refusal != nil {
		return refusal
	}
	d := &Domain{Name: name, ID: im.newID(), Holder: im.Registrar, Stamps: Stamps{Creator: im.Registrar, Created: im.now}, Expires: im.Expires}
	var hosts []*Host
	for _, r := range records {
		if r.Type.IsSigners() {
			continue
		}
		if err := r.Check(); err != nil {
			return refuse(BadRecord, "%v", err)
		}
		switch {
		case r.Name == name && r.Type == record.NS:
			d.NS, d.NSTTL = append(d.NS, r.Target()), lowest(d.NSTTL, r.TTL)
		case r.Name == name && r.Type == record.DS:
			d.DS, d.DSTTL = append(d.DS, r.Data), lowest(d.DSTTL, r.TTL)
		case isAddress(r):
			if len(hosts) == 0 || hosts[len(hosts)-1].Name != r.Name {
				hosts = append(hosts, im.host(r.Name, true))
			}
			hosts[len(hosts)-1].add(r.Addr(), r.TTL)
		default:
			im.warn("left out the %s at %s, which the delegation %s hides", r.Type, r.Name, name)
		}
	}
	if len(d.NS) > maxImported || len(d.DS) > maxImported || slices.ContainsFunc(hosts, func(h *Host) bool { return len(h.Addresses) > maxImported }) {
		return tooManyImported(name)
	}
	if d.LastEvent = im.event; im.trace(name).LastEvent != 0 {
		d.LastEvent = im.record(name, nil, "import")
	}
	im.storeIndexed(name, nil, d, d.ownIndexKeys())
	im.result().Imported++
	for _, host := range hosts {
		im.storeHost(nil, host)
	}
	for _, host := range d.NS {
		im.users[host] = append(im.users[host], hostUser{d.ID, name})
	}
	return nil
}

// lowest settles a set whose records disagree (RFC 2181, 5.2). A stored zero stands for the default.
func lowest(have, ttl record.TTL) record.TTL {
	if ttl = min(max(ttl, 1), 1<<31-1); have == 0 {
		return ttl
	}
	return min(have, ttl)
}

func (h *Host) add(addr netip.Addr, ttl record.TTL) {
	if h.Addresses = append(h.Addresses, addr); addr.Is4() {
		h.TTL4 = lowest(h.TTL4, ttl)
	} else {
		h.TTL6 = lowest(h.TTL6, ttl)
	}
}

func (im *importer) host(name Name, inside bool) *Host {
	return &Host{Name: name, ID: im.newID(), Holder: im.Registrar, Stamps: Stamps{Creator: im.Registrar, Created: im.now}, Inside: inside}
}

// displaceOperator drops the operator's records that a delegation would hide.
func (im *importer) displaceOperator(name Name) {
	for _, records := range slices.Collect(each[[]Record](im.View, operatorKey(name), operatorKey(name))) {
		hidden := (*records)[0].Name
		if zone, _ := im.ZoneOf(hidden); zone == im.Zone {
			im.warn("removed the operator's records at %s, which is now delegated", hidden)
			im.putOperatorRecords(hidden, nil)
		}
	}
}

// finish makes the remaining hosts, and lets each of the file's sets replace the operator's.
func (im *importer) finish() *Refusal {
	hosts := slices.SortedFunc(maps.Keys(im.users), Name.Compare)
	for _, host := range hosts {
		for _, user := range im.users[host] {
			im.draft.put(hostUseKey(host, im.Registrar, user.id), domainKey(user.domain))
		}
	}
	edit := EditRecords{Add: im.operator}
	for i, r := range im.operator {
		isFirst := i == 0 || r.Name != im.operator[i-1].Name || r.Type != im.operator[i-1].Type
		if isFirst && slices.ContainsFunc(im.OperatorRecords(r.Name), ofType(r.Type)) {
			edit.Delete = append(edit.Delete, Record{Name: r.Name, Type: r.Type})
		}
	}
	if refusal := edit.apply(im.change); refusal != nil {
		return refusal
	}
	for _, name := range hosts {
		im.addHost(name)
	}
	im.countWarnings()
	return nil
}

// addHost makes a name server that the file gives no address for, if it is missing and the registrar's to make.
func (im *importer) addHost(name Name) {
	_, inside := im.ZoneOf(name)
	if im.Host(name, im.Registrar) != nil || inside && im.isOperatorsHost(name) {
		return
	}
	if parent := im.DomainOver(name); inside && parent == nil {
		im.warn("name server %s lies under a name that nobody holds, which now cannot be registered", name)
	} else if !inside || parent.Holder == im.Registrar {
		im.storeHost(nil, im.host(name, inside))
	}
}

func (im *importer) countWarnings() {
	if im.warnings > maxWarnings {
		im.result().Warnings = append(im.result().Warnings, fmt.Sprintf("and %d more", im.warnings-maxWarnings))
	}
}
