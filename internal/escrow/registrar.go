package escrow

import (
	"cmp"
	"fmt"
	"net"
	"regexp"
	"strings"

	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

func writeRegistrar(r *reserve.Registrar, n note) *xmltree.Element {
	ns, status := rdeRegistrar, "ok"
	if r.Suspended {
		status = "readonly"
	}
	e := ns.New("registrar", ns.Text("id", string(r.ID)), ns.Text("name", cmp.Or(clip(r.Name, maxLine), string(r.ID))), ns.Text("status", status),
		ns.Optional("email", clip(r.Email, maxLine)))
	if host, _, err := net.SplitHostPort(r.RWhois); err == nil {
		e.Add(ns.New("whoisInfo", ns.Text("name", host)))
	}
	set(n, "rwhois", r.RWhois)
	set(n, "rdap", r.RDAP)
	set(n, "credit-limit", r.CreditLimit)
	set(n, "premium", r.Premium)
	for _, alias := range r.Aliases {
		set(n, "alias", alias)
	}
	return e.Add(date(ns, "crDate", r.Created))
}

func readRegistrar(f fields) (string, *object) {
	r := &reserve.Registrar{
		Name: f.need("name"), Email: f.text("email"), Created: f.date("crDate"), Suspended: cmp.Or(f.text("status"), "ok") != "ok",
		RWhois: f.note.get("rwhois"), RDAP: f.note.get("rdap"), Aliases: f.note["alias"], Premium: f.note.get("premium") != "",
	}
	var err error
	if r.CreditLimit, err = reserve.ParseMoney(cmp.Or(f.note.get("credit-limit"), "0")); err != nil {
		f.fail("%w", err)
	}
	return f.need("id"), &object{registrar: r, gurid: f.text("gurid")}
}

var notInID = regexp.MustCompile(`[^a-z0-9]+`)

// localID returns the registrar ID that is nearest to another registry's, and not taken.
func localID(foreign string, taken func(reserve.RegistrarID) bool) reserve.RegistrarID {
	if id := reserve.RegistrarID(foreign); isLocalID(foreign) && !taken(id) {
		return id
	}
	stem := strings.Trim(notInID.ReplaceAllString(strings.ToLower(foreign), "-"), "-")
	if len(stem) < 3 {
		stem = "registrar" + stem
	}
	for suffix, count := "", 2; ; suffix, count = fmt.Sprintf("-%d", count), count+1 {
		if id := reserve.RegistrarID(strings.TrimRight(stem[:min(len(stem), 16-len(suffix))], "-") + suffix); !taken(id) {
			return id
		}
	}
}

var isLocalID = regexp.MustCompile(`^[a-z0-9][a-z0-9-]{1,14}[a-z0-9]$`).MatchString
