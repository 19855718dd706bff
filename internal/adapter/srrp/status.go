package srrp

import (
	"fmt"
	"strconv"

	"github.com/shared-tld/stld/reserve"
)

func (c *call) showDefaults() *reply {
	return c.read(func(view *reserve.View) *reply {
		p := view.Policy()
		months := func(years reserve.Years) string { return strconv.Itoa(12 * int(years)) }
		return success().with("default-status", active).
			with("default-period", months(p.DefaultTerm)).with("maximum-period", months(p.MaxTerm)).
			with("transfer-default", "no").with("transfer-timeout", fmt.Sprintf("%.0f", p.TransferWait.Hours()/24)).
			with("minimum-ns", strconv.Itoa(p.MinHosts)).with("maximum-ns", strconv.Itoa(p.MaxHosts)).
			with(text, "transfer-timeout is in days, and transfer-default is for a request without the domain's password")
	})
}

func (c *call) showServer() *reply {
	return success().with(text, "stld SRRP server version "+c.Version, "Compiled "+c.Built.UTC().Format("2006-01-02 15:04:05 MST"))
}
