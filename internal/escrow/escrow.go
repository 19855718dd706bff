// Package escrow writes a registry's data as deposits (RFC 8909, RFC 9022), verifies
// deposits, and makes a new registry from them.
//
// Each kind of object has one file here, which both writes and reads it.
package escrow

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

// Type says what a deposit holds.
type Type string

// The types of RFC 8909, 5.1. Incremental deposits are read, and never written.
const (
	Full         Type = "FULL"
	Differential Type = "DIFF"
	Incremental  Type = "INCR"
)

// DepositID names a deposit among those of its registry.
type DepositID string

// Summary describes one deposit.
type Summary struct {
	File      string          `json:"file"`
	Type      Type            `json:"type"`
	ID        DepositID       `json:"id"`
	Previous  DepositID       `json:"previous,omitempty"`
	Resend    int             `json:"resend,omitempty"`
	Watermark reserve.Instant `json:"watermark"`
	// Objects and Deletes count what is in the deposit, and Names what is in the registry.
	Objects int `json:"objects"`
	Deletes int `json:"deletes"`
	Names   int `json:"names"`
	// Signer is the fingerprint of the key whose signature was made or verified.
	Signer string `json:"signer,omitempty"`
}

// Progress is told how far some work is.
type Progress func(done, total int)

const ietf = "urn:ietf:params:xml:ns:"

func namespace(prefix string) xmltree.Namespace {
	return xmltree.Namespace{URI: ietf + prefix + "-1.0", Prefix: prefix}
}

var (
	rde          = namespace("rde")
	rdeHeader    = namespace("rdeHeader")
	rdePolicy    = namespace("rdePolicy")
	rdeRegistrar = namespace("rdeRegistrar")
	rdeIDN       = namespace("rdeIDN")
	rdeContact   = namespace("rdeContact")
	rdeDomain    = namespace("rdeDomain")
	rdeHost      = namespace("rdeHost")
	rdeNNDN      = namespace("rdeNNDN")
	eppDomain    = namespace("domain")
	eppContact   = namespace("contact")
	secDNS       = xmltree.Namespace{URI: ietf + "secDNS-1.1", Prefix: "secDNS"}

	// declared are the namespaces that a deposit's root declares.
	declared = []xmltree.Namespace{rdeDomain, eppDomain, rdeHost, secDNS, rdeContact, eppContact, rdeRegistrar, rdeNNDN, rdeIDN, rdeHeader, rde}
)

// kind is a kind of object, by the word in its namespaces: rdeDomain in the XML model, csvDomain in the CSV model.
type kind string

const (
	registrars kind = "Registrar"
	idnTables  kind = "IDN"
	contacts   kind = "Contact"
	domains    kind = "Domain"
	hosts      kind = "Host"
	blocked    kind = "NNDN"
	eppParams  kind = "EppParams"
)

// written lists the kinds in the order in which a deposit has them.
var written = []kind{registrars, idnTables, contacts, domains, hosts, blocked}

func (k kind) namespace() xmltree.Namespace { return namespace("rde" + string(k)) }

// word is the kind's name in messages.
func (k kind) word() string {
	switch k {
	case idnTables:
		return "IDN table"
	case blocked, eppParams:
		return string(k)
	}
	return strings.ToLower(string(k))
}

// identifier names the element that identifies an object, in its content and in a delete.
func (k kind) identifier() string {
	switch k {
	case domains:
		return "name"
	case hosts:
		return "roid" // several registrars may each have an outside host of one name
	case blocked:
		return "aName"
	}
	return "id"
}

// kindOf returns the kind that a namespace is for, or "".
func kindOf(uri string) (k kind, csv bool) {
	word := strings.TrimSuffix(strings.TrimPrefix(uri, ietf), "-1.0")
	if len(word) > 3 && word != uri && readers[kind(word[3:])] != nil {
		return kind(word[3:]), strings.HasPrefix(word, "csv")
	}
	return "", false
}

// note holds what this registry knows of an object and RFC 9022 has no element for. It stands before
// the object as a processing instruction, which other software passes over, and needs no schema.
type note url.Values

const noteTarget = "stld"

func (n note) get(key string) string { return url.Values(n).Get(key) }

// set adds a value unless it is the zero of its type.
func set[T comparable](n note, key string, value T) {
	if value != *new(T) {
		n[key] = append(n[key], fmt.Sprint(value))
	}
}

// appendObject appends an object on a line of its own.
func appendObject(dst []byte, e *xmltree.Element, n note) []byte {
	if len(n) > 0 {
		dst = fmt.Appendf(dst, "<?%s %s?>", noteTarget, url.Values(n).Encode())
	}
	return append(e.AppendWithin(dst, declared), '\n')
}
