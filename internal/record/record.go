// Package record is the DNS record that every other package shares, and the one
// gate through which records enter.
package record

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"
	"strings"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
)

// Type is a record's type.
type Type uint16

// The types that the registry treats specially.
const (
	A          = Type(dns.TypeA)
	NS         = Type(dns.TypeNS)
	CNAME      = Type(dns.TypeCNAME)
	SOA        = Type(dns.TypeSOA)
	MX         = Type(dns.TypeMX)
	TXT        = Type(dns.TypeTXT)
	KEY        = Type(dns.TypeKEY)
	AAAA       = Type(dns.TypeAAAA)
	DNAME      = Type(dns.TypeDNAME)
	OPT        = Type(dns.TypeOPT)
	DS         = Type(dns.TypeDS)
	RRSIG      = Type(dns.TypeRRSIG)
	NSEC       = Type(dns.TypeNSEC)
	DNSKEY     = Type(dns.TypeDNSKEY)
	NSEC3      = Type(dns.TypeNSEC3)
	NSEC3PARAM = Type(dns.TypeNSEC3PARAM)
	CDS        = Type(dns.TypeCDS)
	CDNSKEY    = Type(dns.TypeCDNSKEY)
	ZONEMD     = Type(dns.TypeZONEMD)
	IXFR       = Type(dns.TypeIXFR)
	AXFR       = Type(dns.TypeAXFR)
	ANY        = Type(dns.TypeANY)
)

func (t Type) String() string { return dns.Type(t).String() }

// IsMeta reports whether t belongs to messages and questions, and never to a zone (RFC 6895, 3.1).
func (t Type) IsMeta() bool { return t == 0 || t == OPT || 128 <= t && t <= 255 }

// IsSigners reports whether only a zone's signer makes records of this type.
func (t Type) IsSigners() bool {
	switch t {
	case RRSIG, NSEC, NSEC3, NSEC3PARAM, DNSKEY, CDS, CDNSKEY, ZONEMD:
		return true
	default:
		return false
	}
}

// TTL is a time to live, in seconds.
type TTL uint32

// Data is a record's data in canonical wire form (RFC 4034, 6.2).
type Data []byte

// Record is a resource record of class IN.
type Record struct {
	_    struct{} `cbor:",toarray"`
	Name dnsname.Name
	Type Type
	TTL  TTL
	Data Data
}

// Compare orders records canonically. The TTL plays no part.
func Compare(a, b Record) int {
	return cmp.Or(a.Name.Compare(b.Name), cmp.Compare(a.Type, b.Type), bytes.Compare(a.Data, b.Data))
}

// Address returns the A or AAAA record for addr.
func Address(name dnsname.Name, ttl TTL, addr netip.Addr) Record {
	if addr.Is4() {
		return Record{Name: name, Type: A, TTL: ttl, Data: addr.AsSlice()}
	}
	return Record{Name: name, Type: AAAA, TTL: ttl, Data: addr.AsSlice()}
}

// Text returns one TXT record of several strings. A string past 255 bytes continues in the next.
func Text(name dnsname.Name, ttl TTL, texts ...string) Record {
	var data Data
	for _, text := range texts {
		for len(text) > 0 {
			size := min(len(text), 255)
			data = append(append(data, byte(size)), text[:size]...)
			text = text[size:]
		}
	}
	return Record{Name: name, Type: TXT, TTL: ttl, Data: data}
}

// Texts returns the strings of a TXT record.
func (r Record) Texts() []string {
	var texts []string
	for data := r.Data; len(data) > 0 && len(data) > int(data[0]); data = data[1+int(data[0]):] {
		texts = append(texts, string(data[1:1+int(data[0])]))
	}
	return texts
}

// Addr returns the address of an A or AAAA record.
func (r Record) Addr() netip.Addr {
	addr, _ := netip.AddrFromSlice(r.Data)
	return addr
}

// Target returns the name that an NS or CNAME record points to.
func (r Record) Target() dnsname.Name {
	name, _, _ := dnsname.FromWire(r.Data)
	return name
}

// AppendWire appends the record in canonical wire form.
func (r Record) AppendWire(dst []byte) []byte {
	dst = binary.BigEndian.AppendUint16(r.Name.AppendWire(dst), uint16(r.Type))
	dst = binary.BigEndian.AppendUint16(dst, dns.ClassINET)
	dst = binary.BigEndian.AppendUint32(dst, uint32(r.TTL))
	dst = binary.BigEndian.AppendUint16(dst, uint16(len(r.Data)))
	return append(dst, r.Data...)
}

// RR converts the record for miekg/dns.
func (r Record) RR() dns.RR {
	rr, _, err := dns.UnpackRR(r.AppendWire(nil), 0)
	if err != nil {
		header := dns.RR_Header{Name: r.Name.FQDN(), Rrtype: uint16(r.Type), Class: dns.ClassINET, Ttl: uint32(r.TTL)}
		return &dns.RFC3597{Hdr: header, Rdata: fmt.Sprintf("%x", r.Data)}
	}
	return rr
}

// String returns the record as a line of a zone file.
func (r Record) String() string { return strings.ReplaceAll(r.RR().String(), "\t", " ") }

// MarshalText returns [Record.String].
func (r Record) MarshalText() ([]byte, error) { return []byte(r.String()), nil }
