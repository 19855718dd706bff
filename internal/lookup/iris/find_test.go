package iris

import (
	"fmt"
	"strings"
	"testing"

	"github.com/shared-tld/stld/internal/lookup"
	"github.com/shared-tld/stld/reserve"
)

func byName(parts ...string) string { return query("findDomainsByName", tag("namePart", parts...)) }

func byHost(parts ...string) string { return query("findDomainsByHost", strings.Join(parts, "")) }

func begins(text string) string { return tag("beginsWith", text) }

func ends(text string) string { return tag("endsWith", text) }

func exact(text string) string { return tag("exactMatch", text) }

func TestSearches(t *testing.T) {
	t.Parallel()
	s := newService(t)
	const kiwi, kiwis, books = "domain:kiwi.example", "domain:kiwis.test", "domain:xn--bcher-kva.example"
	const alpha, all = "registrationAuthority:alpha", "registrationAuthority:alpha registrationAuthority:beta registrationAuthority:gamma"
	handle := s.result(at("dreg1/host-name/ns.kiwi.example")).Child("hostHandle").Text
	byIDN := func(parts ...string) string {
		return query("findDomainsByIDN", tag("namePart", parts...)+tag("language", "de"))
	}
	registrars := func(parts ...string) string { return query("findRegistrarsByName", strings.Join(parts, "")) }
	s.expect(map[string]string{
		byName(begins("KIW")): kiwi + " " + kiwis, byName(begins("kiwi.")): kiwi, byName(ends(".example")): kiwi + " " + books,
		byName(begins("k"), ends("s.test")): kiwis, byName(begins("plum")): "",
		byName(): "invalidSearch", byName(exact("kiwi.example")): "invalidSearch", byName(begins(" "), ends("test")): "invalidSearch",
		byName(begins("k"), tag("endWith", "test")): "invalidSearch", query("findDomainsByName", ""): "invalidSearch",

		byIDN(exact("Bücher.example")): books, byIDN(exact("böcher.example")): "", byIDN(exact("ü ü")): "invalidName", byIDN(begins("bü")): "invalidSearch",

		byHost(tag("hostName", exact("ns.kiwi.example"))): kiwi + " " + kiwis, byHost(tag("hostHandle", exact(handle))): kiwi + " " + kiwis,
		byHost(tag("hostName", exact("ns.host.invalid"))): kiwi + " " + books, byHost(tag("ipV6Address", exact("2001:db8::1"))): kiwi + " " + kiwis,
		byHost(tag("baseDomain", "test"), tag("ipV4Address", exact("192.0.2.1"))): kiwis, byHost(tag("hostName", exact("no.invalid"))): "",
		byHost(tag("ipV4Address", exact("192.0.2"))): "invalidName", byHost(tag("baseDomain", ".."), tag("hostHandle", exact(handle))): "invalidName",
		byHost(): "invalidSearch", byHost(tag("hostName", exact("ns.kiwi.example")), tag("hostHandle", exact(handle))): "invalidSearch",

		registrars(): all, registrars(tag("baseDomain", "example")): all, registrars(tag("baseDomain", "invalid")): "",
		registrars(tag("namePart", begins("al"), ends("NAMES"))): alpha, registrars(tag("namePart", exact("Alpha names"))): alpha,
		registrars(tag("namePart", exact("Alpha"))): "", registrars(tag("namePart")): "invalidSearch", registrars(tag("name", "x")): "invalidSearch",

		query("findNetworks", ""): "queryNotSupported", "<searchSet><findDomainsByName/></searchSet>": "queryNotSupported",
	})
	// Each registrar is described once, however many of its names are found.
	s.Must("alpha", delegate("kiwano.example", "ns.host.invalid"))
	var described []string
	for _, e := range s.ask(byName(begins("kiw"))).Child("resultSet").Child("additional").Children {
		described = append(described, e.Attr("entityClass")+"/"+e.Attr("entityName"))
	}
	equal(t, fmt.Sprint(described), "[registration-authority/alpha local/alpha registration-authority/beta local/beta]")
}

func TestSearchesThatAreTooWide(t *testing.T) {
	t.Parallel()
	s := newService(t)
	var names, registrars []reserve.Operation
	for i := range maxResults + 1 {
		names = append(names, delegate(fmt.Sprintf("n%03d.example", i), "ns.many.invalid"))
	}
	for i := range maxTotal - 3 {
		registrars = append(registrars, reserve.PutRegistrar{Registrar: reserve.Registrar{ID: reserve.RegistrarID(fmt.Sprintf("r%03d", i))}})
	}
	s.Must("alpha", names...)
	s.Must(reserve.Operator, registrars...)
	count := func(search string) string {
		return fmt.Sprint(len(s.ask(search).Child("resultSet").Child("answer").Children))
	}
	equal(t, count(byName(begins("n0")))+" "+count(query("findRegistrarsByName", "")), "100 200")
	s.Must(reserve.Operator, reserve.PutRegistrar{Registrar: reserve.Registrar{ID: "last"}})
	s.expect(map[string]string{
		byName(begins("n")): "searchTooWide", byHost(tag("hostName", exact("ns.many.invalid"))): "searchTooWide", query("findRegistrarsByName", ""): "searchTooWide",
	})
	full := byName(begins("n0"))
	if got := outcome(s.ask(full, full, at("dreg1/iris/id"))); !strings.HasSuffix(got, "domain:n099.example; limitExceeded") {
		t.Errorf("got %s", got)
	}

	for len(names) < lookup.MaxExamined {
		names = append(names, delegate(fmt.Sprintf("z%d.example", len(names)), "ns.many.invalid"))
	}
	s.Must("alpha", names[maxResults+1:]...)
	s.expect(map[string]string{byName(ends("kiwi.example")): "searchTooWide", byName(begins("k"), ends(".example")): "domain:kiwi.example"})
}
