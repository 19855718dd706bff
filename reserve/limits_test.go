package reserve_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/shared-tld/stld/internal/record"
	. "github.com/shared-tld/stld/reserve" //nolint:revive // these tests read as the rules do
)

func TestEachLimitAdmitsItsValueAndNoMore(t *testing.T) {
	w := priced(t)
	w.Must("alpha", Confirm{Name: kiwi})
	var links []ContactLink
	for i := range 17 {
		links = append(links, ContactLink{Role: "tech", Contact: ContactID(fmt.Sprint("contact-", i))})
		w.Must("alpha", CreateContact{Handle: links[i].Contact})
	}
	w.refused(BadValue, "alpha", Modify{Name: kiwi, Edits: Edits{AddContacts: links}})
	w.Must("alpha", Modify{Name: kiwi, Edits: Edits{AddContacts: links[:16]}})

	w.refused(BadValue, "alpha", CreateContact{Handle: ContactID(strings.Repeat("x", 241))})
	w.Must("alpha", CreateContact{Handle: ContactID(strings.Repeat("x", 240))})

	text := func(size int) Operation {
		return EditRecords{Add: []Record{record.Text(name("big.nic.example"), 60, strings.Repeat("x", size))}}
	}
	w.refused(BadRecord, Operator, text(33<<10))
	w.Must(Operator, text(31<<10))

	var servers []Record
	for i := range 65 {
		servers = append(servers, Record{Name: name("lime.example"), Type: record.NS, TTL: 60, Data: name(fmt.Sprintf("ns%02d.host.test", i)).Wire()})
	}
	w.refused(BadRecord, Operator, Import{Zone: name("example"), Registrar: "alpha", Records: servers})
	w.Must(Operator, Import{Zone: name("example"), Registrar: "alpha", Records: servers[:64]})
}
