package escrow

import (
	"cmp"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/xmltree"
)

// The CSV model (RFC 9022, 4.6) is read by turning each object's rows into the element that the
// XML model has for it. Two things have no such element.
const (
	hostByROID    = "hostRoid"
	holderByGURID = "gurid "
)

// table is one <rdeCsv:csv>. Its columns are named without their "f": Name, ClID.
// Those of another kind of object keep its word: Host.Name.
type table struct {
	name    string
	columns []string
}

type row struct {
	*table
	cells []string
}

func (r row) get(column string) string {
	if i := slices.Index(r.columns, column); i >= 0 {
		return r.cells[i]
	}
	return ""
}

// plain makes elements with no namespace, which [fields] does not look at.
var plain xmltree.Namespace

// elements returns those of the columns that have a value, each as the element of its name.
func (r row) elements(columns ...string) (all []*xmltree.Element) {
	for i, column := range r.columns {
		if column = column[strings.Index(column, ".")+1:]; slices.Contains(columns, column) {
			all = append(all, plain.Optional(strings.ToLower(column[:1])+column[1:], r.cells[i]))
		}
	}
	return all
}

// parents names each kind's own table, and the column by which its other tables point to it.
var parents = map[kind]struct{ table, key string }{
	domains: {"domain", "Name"}, hosts: {"host", "Roid"}, contacts: {"contact", "Id"},
	registrars: {"registrar", "Id"}, idnTables: {"idnLanguage", "IdnTableId"}, blocked: {"NNDN", "AName"},
}

func (r row) key(k kind) string {
	key := r.get(parents[k].key)
	if k == registrars && key == "" {
		return r.get("Gurid")
	} else if k == domains {
		return strings.ToLower(key)
	}
	return key
}

func (r *reader) deleteCSV(k kind, f fields) {
	r.eachRow(k, f, func(gone row) { r.delete(k, k.identifier(), fields{plain.Text("", gone.key(k)), nil, f.err}) })
}

func (r *reader) contentCSV(k kind, f fields) {
	var own []row
	children := map[string][]row{}
	r.eachRow(k, f, func(next row) {
		if next.name == parents[k].table {
			own = append(own, next)
		} else {
			children[next.key(k)] = append(children[next.key(k)], next)
		}
	})
	for _, parent := range own {
		e := parent.object(k)
		for _, child := range children[parent.key(k)] {
			child.addTo(e)
		}
		if delete(children, parent.key(k)); *f.err == nil {
			r.put(k, fields{e, nil, f.err})
		}
	}
	for key, rows := range children {
		r.into.faults.add("the table %s has a row for %q, which the table %s lacks", rows[0].name, key, parents[k].table)
	}
}

func (r row) object(k kind) *xmltree.Element {
	e := plain.New(string(k), r.elements("Name", "AName", "Roid", "IdnTableId", "Registrant", "Email", "Gurid", "Status",
		"CrRr", "CrDate", "UpRr", "UpDate", "ExDate", "TrDate")...).With("id", r.key(k)).Add(plain.Text("id", r.key(k)))
	if gurid := r.get("Registrar.Gurid"); gurid != "" {
		e.Add(plain.Text("clID", cmp.Or(r.get("ClID"), holderByGURID+gurid)))
	}
	e.Add(r.elements("ClID")...)
	for _, phone := range []string{"Voice", "Fax"} {
		if number := r.get(phone); number != "" {
			e.Add(plain.Text(strings.ToLower(phone), number).With("x", r.get(phone+"Ext")))
		}
	}
	return e
}

// addTo adds what a row of a child table says.
func (r row) addTo(e *xmltree.Element) {
	within := func(parent *xmltree.Element, name string) *xmltree.Element {
		if parent.Child(name) == nil {
			parent.Add(plain.New(name))
		}
		return parent.Child(name)
	}
	switch r.name {
	case "domainStatuses", "hostStatuses", "contactStatuses":
		e.Add(plain.New("status").With("s", r.get("Status")), plain.New("rgpStatus").With("s", r.get("RgpStatus")))
	case "domainContacts":
		e.Add(plain.Text("contact", r.get("Contact.Id")).With("type", r.get("ContactType")))
	case "domainNameServers":
		within(e, "ns").Add(cmp.Or(plain.Optional("hostObj", r.get("Host.Name")), plain.Text(hostByROID, r.get("Roid"))))
	case "domainNameServersAddresses":
		servers, name := within(e, "ns"), r.get("Host.Name")
		i := slices.IndexFunc(servers.Children, func(host *xmltree.Element) bool { return strings.EqualFold(host.Child("hostName").Token(), name) })
		if i < 0 {
			i = len(servers.Add(plain.New("hostAttr", plain.Text("hostName", name))).Children) - 1
		}
		servers.Children[i].Add(plain.Optional("hostAddr", r.get("Host.Addr")))
	case "dnssec":
		if r.get("Digest") != "" {
			within(e, "secDNS").Add(plain.New("dsData", r.elements("KeyTag", "DigestType", "Digest")...).Add(plain.Text("alg", r.get("DsAlg"))))
		} else {
			within(e, "secDNS").Add(plain.New("keyData", r.elements("Flags", "Protocol", "PubKey")...).Add(plain.Text("alg", r.get("KeyAlg"))))
		}
	case "domainTransfer", "contactTransfer":
		e.Add(plain.New("trnData", r.elements("TrStatus", "ReRr", "ReDate", "AcRr", "AcDate", "ExDate")...))
	case "hostAddresses":
		e.Add(r.elements("Addr")...)
	case "contactPostal":
		e.Add(plain.New("postalInfo", r.elements("Name", "Org")...).With("type", r.get("PostalType")).
			Add(plain.New("addr", r.elements("Street", "City", "Sp", "Pc", "Cc")...)))
	}
}
