package lookup

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/shared-tld/stld/reserve"
)

// Dates says when an object was made and changed. Any may be zero.
type Dates struct{ Created, Updated, Transferred reserve.Instant }

// Domain is what anyone may know of a name that is reserved or registered.
type Domain struct {
	Name      reserve.Name
	Handle    Handle
	Registrar *Registrar // never nil
	Dates
	// Expires is the end of the reservation or of the paid term.
	Expires reserve.Instant

	// Standing is the one word that DNS shows. Statuses has EPP's words
	// (RFC 5731), and Graces those of RFC 3915.
	Standing         reserve.Standing
	Statuses, Graces []string
	// Delegated is set if DNS gives a referral. NameServers and DS are shown either way.
	Delegated   bool
	NameServers []reserve.Name
	DS          []DS
}

// IsSigned reports whether DNS gives a secure referral for the name.
func (d *Domain) IsSigned() bool { return d.Delegated && len(d.DS) > 0 }

// AllStatuses returns Statuses and then Graces, each word once.
func (d *Domain) AllStatuses() []string {
	graces := slices.DeleteFunc(slices.Clone(d.Graces), func(grace string) bool { return slices.Contains(d.Statuses, grace) })
	return slices.Concat(d.Statuses, graces)
}

// UnicodeName returns a name with its U-labels, or "" if it has none.
func UnicodeName(name reserve.Name) string {
	if text := name.Unicode(); text != name.String() {
		return text
	}
	return ""
}

// DS is a delegation signer (RFC 4034, 5.1).
type DS struct {
	KeyTag                uint16
	Algorithm, DigestType uint8
	Digest                []byte
}

// String returns the record's data as a zone file has it.
func (ds DS) String() string {
	return fmt.Sprintf("%d %d %d %X", ds.KeyTag, ds.Algorithm, ds.DigestType, ds.Digest)
}

// Domain returns the domain with just that name.
func (v *View) Domain(name reserve.Name) *Domain { return v.domain(v.private.Domain(name)) }

// DomainOver returns the domain at or above name.
func (v *View) DomainOver(name reserve.Name) *Domain { return v.domain(v.private.DomainOver(name)) }

// DomainByHandle returns the domain with that handle, in any letter case.
func (v *View) DomainByHandle(handle string) *Domain {
	if id, ok := domainHandles.parse(handle); ok {
		return v.domain(v.private.DomainByID(id))
	}
	return nil
}

func (v *View) domain(d *reserve.Domain) *Domain {
	if d == nil {
		return nil
	}
	public := &Domain{
		Name: d.Name, Handle: domainHandles.format(d.ID), Registrar: v.holder(d.Holder),
		Dates: Dates{d.Created, d.Updated, d.Transferred}, Expires: d.Expires,
		Standing: d.Standing(), Statuses: d.Statuses(), Graces: d.GraceStatuses(v.Now()),
		Delegated: d.IsDelegated(), NameServers: d.NS,
	}
	for _, data := range d.DS {
		public.DS = append(public.DS, DS{binary.BigEndian.Uint16(data), data[2], data[3], data[4:]})
	}
	return public
}
