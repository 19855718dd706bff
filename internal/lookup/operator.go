package lookup

import (
	"strings"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/reserve"
)

// Operator is who runs a zone, as its SOA says.
type Operator struct {
	Server reserve.Name
	Email  string
}

// Operator returns who runs a zone of the registry.
func (v *View) Operator(zone reserve.Name) Operator {
	for _, r := range v.private.OperatorRecords(zone) {
		if r.Type == record.SOA {
			server, size, _ := dnsname.FromWire(r.Data)
			mailbox, _, _ := dnsname.FromWire(r.Data[size:])
			return Operator{server, strings.ToValidUTF8(mailbox.Label(), "?") + "@" + mailbox.Parent().String()}
		}
	}
	return Operator{}
}
