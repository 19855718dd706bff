package rdap

import (
	"net/netip"

	"github.com/shared-tld/stld/reserve"
)

// response is the topmost object: an answer, help, or an error (RFC 9083).
type response struct {
	Conformance []string `json:"rdapConformance"`
	object
	Notices     []notice `json:"notices,omitempty"`
	ErrorCode   int      `json:"errorCode,omitempty"`
	Title       string   `json:"title,omitempty"`
	Description []string `json:"description,omitempty"`
}

// object is a domain, a name server or an entity.
type object struct {
	Class       string     `json:"objectClassName,omitempty"`
	Handle      string     `json:"handle,omitempty"`
	LDHName     string     `json:"ldhName,omitempty"`
	UnicodeName string     `json:"unicodeName,omitempty"`
	Status      []string   `json:"status,omitempty"`
	Roles       []string   `json:"roles,omitempty"`
	Card        jCard      `json:"vcardArray,omitempty"`
	Addresses   addresses  `json:"ipAddresses,omitzero"`
	Events      []event    `json:"events,omitempty"`
	Nameservers []object   `json:"nameservers,omitempty"`
	SecureDNS   *secureDNS `json:"secureDNS,omitempty"`
	Entities    []object   `json:"entities,omitempty"`
	Links       []link     `json:"links,omitempty"`
	Remarks     []notice   `json:"remarks,omitempty"`
}

// jCard is lists of mixed types (RFC 7095).
type jCard []any

func cardOf(organization string) jCard {
	text := func(name, value string) jCard { return jCard{name, struct{}{}, "text", value} }
	return jCard{"vcard", []jCard{text("version", "4.0"), text("fn", organization), text("kind", "org")}}
}

type addresses struct {
	V4 []netip.Addr `json:"v4,omitempty"`
	V6 []netip.Addr `json:"v6,omitempty"`
}

type event struct {
	Action string          `json:"eventAction"`
	Date   reserve.Instant `json:"eventDate"`
}

type secureDNS struct {
	DelegationSigned bool     `json:"delegationSigned"`
	DS               []dsData `json:"dsData,omitempty"`
}

type dsData struct {
	KeyTag     uint16 `json:"keyTag"`
	Algorithm  uint8  `json:"algorithm"`
	DigestType uint8  `json:"digestType"`
	Digest     string `json:"digest"`
}

type link struct {
	Value string `json:"value"`
	Rel   string `json:"rel"`
	Href  string `json:"href"`
	Type  string `json:"type,omitempty"`
}

type notice struct {
	Title       string   `json:"title"`
	Description []string `json:"description"`
}
