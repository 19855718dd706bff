package escrow

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

// idnTable is the one table that deposits refer to: the registry takes what IDNA2008 allows.
const idnTable = "IDNA2008"

func writeIDNTable() *xmltree.Element {
	return rdeIDN.New("idnTableRef", rdeIDN.Text("url", "https://www.rfc-editor.org/rfc/rfc5892"),
		rdeIDN.Text("urlPolicy", "https://www.rfc-editor.org/rfc/rfc5891")).With("id", idnTable)
}

func addIDN(e *xmltree.Element, ns xmltree.Namespace, name reserve.Name) *xmltree.Element {
	if strings.HasPrefix(name.Label(), "xn--") || name.Unicode() != name.String() {
		e.Add(ns.Text("uName", name.Unicode()), ns.Text("idnTableId", idnTable))
	}
	return e
}

func writeBlocked(name reserve.Name) *xmltree.Element {
	return addIDN(rdeNNDN.New("NNDN", rdeNNDN.Text("aName", name.String())), rdeNNDN, name).Add(rdeNNDN.Text("nameState", "blocked"))
}

func writeDomain(view *reserve.View, d *reserve.Domain, n note) *xmltree.Element {
	ns := rdeDomain
	e := addIDN(ns.New("domain", ns.Text("name", d.Name.String()), ns.Text("roid", roid(domains, d.ID))), ns, d.Name)
	statuses := d.Statuses()
	addStatuses(e, ns, "status", statuses)
	addStatuses(e, ns, "rgpStatus", d.GraceStatuses(view.Now()))
	registrant := slices.IndexFunc(d.Contacts, func(link reserve.ContactLink) bool { return link.Role == reserve.Registrant })
	if registrant >= 0 {
		e.Add(ns.Text("registrant", contactID(view, d.Contacts[registrant].Contact)))
	}
	for i, link := range d.Contacts {
		if id := contactID(view, link.Contact); link.Role != reserve.Registrant {
			e.Add(ns.Text("contact", id).With("type", string(link.Role)))
		} else if i != registrant {
			set(n, "registrant", id)
		}
	}
	if len(d.NS) > 0 {
		servers := ns.New("ns")
		for _, host := range d.NS {
			servers.Add(eppDomain.Text("hostObj", host.String()))
		}
		e.Add(servers)
	}
	addStamps(e, ns, d.Holder, d.Stamps, d.Expires)
	noteHidden(n, d.Status, statuses)
	set(n, "reserved", d.Phase == reserve.Reserved)
	set(n, "phase-ends", formatTime(d.PhaseEnds))
	set(n, "ns-ttl", d.NSTTL)
	set(n, "ds-ttl", d.DSTTL)
	set(n, "organization", d.Organization)
	return e.Add(writeDS(d.DS), date(ns, "trDate", d.Transferred), writeTransfer(ns, d.Transfer, n))
}

func writeDS(set []record.Data) *xmltree.Element {
	if len(set) == 0 {
		return nil
	}
	e := rdeDomain.New("secDNS")
	for _, ds := range set {
		e.Add(secDNS.New("dsData", secDNS.Text("keyTag", strconv.Itoa(int(binary.BigEndian.Uint16(ds)))), secDNS.Text("alg", strconv.Itoa(int(ds[2]))),
			secDNS.Text("digestType", strconv.Itoa(int(ds[3]))), secDNS.Text("digest", fmt.Sprintf("%X", []byte(ds[4:])))))
	}
	return e
}

func readBlocked(f fields) (string, *object) {
	return f.name(f.need("aName")).String(), &object{idnTable: f.text("idnTableId")}
}

func readDomain(f fields) (string, *object) {
	d := &reserve.Domain{
		Name: f.name(f.need("name")), ID: f.id(domains), Holder: f.holder(), Stamps: f.stamps(), Status: f.status(), Transfer: f.transfer(),
		Expires: f.date("exDate"), PhaseEnds: f.time(f.note.get("phase-ends")),
		NSTTL: f.ttl("ns-ttl"), DSTTL: f.ttl("ds-ttl"), Organization: f.note.get("organization"),
	}
	o := &object{domain: d, idnTable: f.text("idnTableId")}
	switch {
	case f.has("rgpStatus", "redemptionPeriod"), f.has("rgpStatus", "pendingRestore"):
		d.Phase = reserve.Redemption
	case f.has("status", "pendingDelete"):
		d.Phase = reserve.PendingDelete
	case f.note.get("reserved") != "":
		d.Phase = reserve.Reserved
	case f.has("status", "pendingCreate"):
		d.Status |= reserve.ServerHold // another registry's application, which is the operator's to decide
	case d.Expires == 0:
		f.fail("<exDate> is missing")
	case d.PhaseEnds > d.Expires:
		d.Phase = reserve.Expired
	}
	if d.Transfer.IsPending() {
		d.Transfer.Expires = max(d.Transfer.Expires, d.Expires)
	}
	for _, id := range append([]string{f.text("registrant")}, f.note["registrant"]...) {
		if id != "" {
			d.Contacts = append(d.Contacts, reserve.ContactLink{Role: reserve.Registrant, Contact: reserve.ContactID(id)})
		}
	}
	for _, link := range f.all("contact") {
		role := reserve.Role(cmp.Or(link.Attr("type"), string(reserve.Admin)))
		if role != reserve.Admin && role != reserve.Tech && role != reserve.Billing {
			f.fail("%q is not a type of contact", role)
		}
		d.Contacts = append(d.Contacts, reserve.ContactLink{Role: role, Contact: reserve.ContactID(link.Token())})
	}
	o.readServers(f.child("ns"))
	d.DS = readDS(f.child("secDNS"), d.Name)
	return d.Name.String(), o
}

// readServers takes name servers as objects or as attributes (RFC 5731, 1.1).
func (o *object) readServers(f fields) {
	d := o.domain
	for _, host := range f.all("hostObj") {
		d.NS = append(d.NS, f.name(host.Token()))
	}
	for _, host := range f.all(hostByROID) {
		o.hostROIDs = append(o.hostROIDs, host.Token())
	}
	for _, attribute := range f.all("hostAttr") {
		host := &reserve.Host{Name: f.name(attribute.need("hostName")), Holder: d.Holder, Stamps: d.Stamps, Addresses: attribute.addresses("hostAddr")}
		if d.NS = append(d.NS, host.Name); len(host.Addresses) > 0 {
			o.glue = append(o.glue, host)
		}
	}
}

// readDS takes DS records as they are, and makes one with SHA-256 of each bare key (RFC 5910, 4).
func readDS(f fields, owner reserve.Name) (set []record.Data) {
	add := func(tag, algorithm, digestType uint64, digest string) {
		decoded, err := hex.DecodeString(digest)
		if err != nil {
			f.fail("the digest %q is not hexadecimal", digest)
		}
		set = append(set, append(record.Data{byte(tag >> 8), byte(tag), byte(algorithm), byte(digestType)}, decoded...))
	}
	for _, ds := range f.all("dsData") {
		add(f.number(ds.need("keyTag"), 16), f.number(ds.need("alg"), 8), f.number(ds.need("digestType"), 8), ds.need("digest"))
	}
	for _, k := range f.all("keyData") {
		key := &dns.DNSKEY{
			Hdr: dns.RR_Header{Name: owner.FQDN()}, PublicKey: strings.ReplaceAll(k.need("pubKey"), " ", ""),
			Flags: uint16(f.number(k.need("flags"), 16)), Protocol: uint8(f.number(k.need("protocol"), 8)), Algorithm: uint8(f.number(k.need("alg"), 8)),
		}
		// The key tag of RSA/MD5 is read from the key's last three bytes.
		if public, err := base64.StdEncoding.DecodeString(key.PublicKey); err != nil || len(public) < 3 {
			f.fail("<pubKey> is not a key in base64")
		} else if ds := key.ToDS(dns.SHA256); ds == nil {
			f.fail("<pubKey> is too long")
		} else {
			add(uint64(ds.KeyTag), uint64(ds.Algorithm), uint64(ds.DigestType), ds.Digest)
		}
	}
	slices.SortFunc(set, func(a, b record.Data) int { return bytes.Compare(a, b) })
	return slices.CompactFunc(set, func(a, b record.Data) bool { return bytes.Equal(a, b) })
}
