package reserve_test

import (
	"net/netip"
	"testing"

	. "github.com/shared-tld/stld/reserve" //nolint:revive // these tests read as the rules do
)

func TestRenewingALockedNameDoesNotOpenItsGlue(t *testing.T) {
	w := priced(t)
	glue := func(address string) []Glue {
		return []Glue{{Host: name("ns1.kiwi.example"), Addresses: []netip.Addr{netip.MustParseAddr(address)}}}
	}
	w.Must("alpha", Confirm{Name: kiwi, Edits: Edits{Glue: glue("192.0.2.1"), Set: ClientLock}})
	w.refused(Locked, "alpha", Renew{Name: kiwi}, Confirm{Name: name("lime.example"), Edits: Edits{Glue: glue("192.0.2.2")}})
}
