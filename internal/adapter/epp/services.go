package epp

import (
	"time"

	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

type element = xmltree.Element

// Any prefix is read. Those written are the RFCs' own, since some clients know no others.
var (
	eppNS     = xmltree.Namespace{URI: "urn:ietf:params:xml:ns:epp-1.0"}
	domainNS  = xmltree.Namespace{URI: "urn:ietf:params:xml:ns:domain-1.0", Prefix: "domain"}
	hostNS    = xmltree.Namespace{URI: "urn:ietf:params:xml:ns:host-1.0", Prefix: "host"}
	contactNS = xmltree.Namespace{URI: "urn:ietf:params:xml:ns:contact-1.0", Prefix: "contact"}
	secDNSNS  = xmltree.Namespace{URI: "urn:ietf:params:xml:ns:secDNS-1.1", Prefix: "secDNS"}
	rgpNS     = xmltree.Namespace{URI: "urn:ietf:params:xml:ns:rgp-1.0", Prefix: "rgp"}
	feeNS     = xmltree.Namespace{URI: "urn:ietf:params:xml:ns:epp:fee-1.0", Prefix: "fee"}
)

const (
	version  = "1.0"
	language = "en"
	// securePasswords has no elements: it only announces the practice of RFC 9154.
	securePasswords = "urn:ietf:params:xml:ns:epp:secure-authinfo-transfer-1.0"
)

var (
	objectURIs    = []string{domainNS.URI, hostNS.URI, contactNS.URI}
	extensionURIs = []string{secDNSNS.URI, rgpNS.URI, feeNS.URI, securePasswords}
)

// handler carries out one command.
type handler struct {
	run  func(*command) (response, error)
	body shape
	// extensions holds, by namespace, those that the command takes.
	extensions map[string]shape
}

// sessionHandlers holds the commands that have no object.
var sessionHandlers = map[string]handler{
	"login":  {run: (*command).login, body: loginShape},
	"logout": {run: (*command).logout, body: one("logout")},
	"poll":   {run: (*command).poll, body: one("poll")},
}

// objectHandlers holds the other commands, by their object's namespace.
var objectHandlers = map[string]map[string]handler{
	domainNS.URI: {
		"check":    {(*command).checkDomains, checkShape("name"), map[string]shape{feeNS.URI: feeCheckShape}},
		"info":     {(*command).domainInfo, one("info", one("name"), authInfoShape), nil},
		"create":   {(*command).createDomain, domainCreateShape, map[string]shape{secDNSNS.URI: dsCreateShape, feeNS.URI: offerShape("create")}},
		"delete":   {(*command).deleteDomain, one("delete", one("name")), nil},
		"renew":    {(*command).renewDomain, domainRenewShape, map[string]shape{feeNS.URI: offerShape("renew")}},
		"transfer": {(*command).transferDomain, domainTransferShape, map[string]shape{feeNS.URI: offerShape("transfer")}},
		"update": {(*command).updateDomain, domainUpdateShape,
			map[string]shape{secDNSNS.URI: dsUpdateShape, rgpNS.URI: restoreShape, feeNS.URI: offerShape("update")}},
	},
	hostNS.URI: {
		"check":  {run: (*command).checkHosts, body: checkShape("name")},
		"info":   {run: (*command).hostInfo, body: one("info", one("name"))},
		"create": {run: (*command).createHost, body: one("create", one("name"), many("addr"))},
		"delete": {run: (*command).deleteHost, body: one("delete", one("name"))},
		"update": {run: (*command).updateHost, body: hostUpdateShape},
	},
	contactNS.URI: {
		"check":    {run: (*command).checkContacts, body: checkShape("id")},
		"info":     {run: (*command).contactInfo, body: one("info", one("id"), authInfoShape)},
		"create":   {run: (*command).createContact, body: contactCreateShape},
		"delete":   {run: (*command).deleteContact, body: one("delete", one("id"))},
		"transfer": {run: (*command).transferContact, body: one("transfer", one("id"), authInfoShape)},
		"update":   {run: (*command).updateContact, body: contactUpdateShape},
	},
}

// addServices lists all that is offered, as a greeting and a login both do.
func addServices(to *element) *element {
	return to.Add(texts(eppNS, "objURI", objectURIs)...).Add(eppNS.New("svcExtension", texts(eppNS, "extURI", extensionURIs)...))
}

func greeting(now time.Time) *element {
	e := eppNS.New
	return e("epp", e("greeting",
		eppNS.Text("svID", "stld"),
		date(eppNS, "svDate", reserve.At(now)),
		addServices(e("svcMenu", eppNS.Text("version", version), eppNS.Text("lang", language))),
		// Contacts go to the escrow agent and to nobody else, and the history keeps every request.
		e("dcp", e("access", e("all")), e("statement",
			e("purpose", e("admin"), e("prov")), e("recipient", e("ours")), e("retention", e("indefinite"))))))
}
