package reserve

import (
	"iter"
	"net/netip"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/record"
)

// Host is a name server. One inside the zones belongs to the holder of the name
// above it, and anyone may use it. One outside is each registrar's own, and its
// addresses are never published.
type Host struct {
	Name   Name        `cbor:"1,keyasint" json:"name"`
	ID     ID          `cbor:"2,keyasint" json:"id"`
	Holder RegistrarID `cbor:"3,keyasint" json:"registrar"`
	Stamps
	Inside    bool         `cbor:"4,keyasint,omitempty" json:"inside"`
	Addresses []netip.Addr `cbor:"5,keyasint,omitempty" json:"addresses,omitempty"`
	TTL4      record.TTL   `cbor:"6,keyasint,omitempty" json:"-"`
	TTL6      record.TTL   `cbor:"7,keyasint,omitempty" json:"-"`
	Status    Status       `cbor:"8,keyasint,omitempty" json:"statuses"`
	// Handle is a second name for the host, unique in any letter case, if its registrar chose one.
	Handle   string        `cbor:"9,keyasint,omitempty" json:"handle,omitempty"`
	Contacts []ContactLink `cbor:"10,keyasint,omitempty" json:"contacts,omitempty"`
}

func hostKey(name Name, inside bool, holder RegistrarID) key {
	if inside {
		holder = ""
	}
	return hostTable.key().name(name).end().text(string(holder))
}

func (h *Host) key() key { return hostKey(h.Name, h.Inside, h.Holder) }

func (v *View) hostKey(name Name, registrar RegistrarID) key {
	_, inside := v.ZoneOf(name)
	return hostKey(name, inside, registrar)
}

// Host returns the host of that name as a registrar sees it: the one inside the zones, or its own outside.
func (v *View) Host(name Name, registrar RegistrarID) *Host {
	return get[Host](v, v.hostKey(name, registrar))
}

// HostByID returns the host with that number.
func (v *View) HostByID(id ID) *Host {
	if k := key(v.state.Get(idIndex.key().id(id))); k != nil && k.table() == hostTable {
		return get[Host](v, k)
	}
	return nil
}

// HostByHandle returns the host whose registrar chose that handle.
func (v *View) HostByHandle(handle string) *Host {
	if k := v.state.Get(handleIndex.key().text(strings.ToUpper(handle))); k != nil {
		return get[Host](v, k)
	}
	return nil
}

// HostsUnder yields the hosts at or under a name, every registrar's, in canonical order.
func (v *View) HostsUnder(name Name) iter.Seq[*Host] {
	return each[Host](v, hostTable.key().name(name), hostTable.key().name(name))
}

func addressKey(addr netip.Addr) key {
	wide := addr.As16()
	return append(addressIndex.key(), wide[:]...)
}

// HostsAt yields the hosts inside the zones that have an address.
func (v *View) HostsAt(addr netip.Addr) iter.Seq[*Host] {
	return pointed[Host](v, addressKey(addr))
}

// pointed yields the objects that an index lists under a prefix.
func pointed[T any](v *View, prefix key) iter.Seq[*T] {
	return func(yield func(*T) bool) {
		for _, object := range v.state.Scan(prefix, prefix) {
			if value := get[T](v, object); value != nil && !yield(value) {
				return
			}
		}
	}
}

func (h *Host) indexKeys() []key {
	keys := []key{idIndex.key().id(h.ID)}
	if h.Handle != "" {
		keys = append(keys, handleIndex.key().text(strings.ToUpper(h.Handle)))
	}
	if h.Inside {
		for _, addr := range h.Addresses {
			keys = append(keys, addressKey(addr).id(h.ID))
		}
	}
	return appendContactUses(keys, h.Contacts, h.ID)
}

// storeHost replaces old with host, either of which may be nil.
func (c *change) storeHost(old, host *Host) {
	if old != nil {
		c.draft.delete(old.key())
		c.draft.reindex(nil, old.indexKeys(), nil)
		if old.Inside {
			c.republish(old.Name)
		}
	}
	if host != nil {
		c.draft.put(host.key(), codec.Encode(host))
		c.draft.reindex(host.key(), nil, host.indexKeys())
		if host.Inside {
			c.republish(host.Name)
		}
	}
}

// putHost is storeHost, with an event in the history of each name above.
func (c *change) putHost(old, host *Host) {
	for _, h := range []*Host{old, host} {
		if h != nil && h.Inside {
			if parent := c.DomainOver(h.Name); parent != nil {
				c.putDomain(parent, "change host")
			}
		}
	}
	c.storeHost(old, host)
}

// records returns the host's addresses as records.
func (h *Host) records() []Record {
	records := make([]Record, 0, len(h.Addresses))
	for _, addr := range h.Addresses {
		ttl := h.TTL6
		if addr.Is4() {
			ttl = h.TTL4
		}
		records = append(records, record.Address(h.Name, orDefault(ttl), addr))
	}
	return records
}

func (h *Host) clone() *Host {
	clone := *h
	clone.Addresses, clone.Contacts = slices.Clone(h.Addresses), slices.Clone(h.Contacts)
	return &clone
}
