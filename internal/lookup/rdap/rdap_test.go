package rdap

import (
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"reflect"
	"strings"
	"testing"
	"time"

	openrdap "github.com/openrdap/rdap"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

var (
	check = registrytest.Check
	name  = registrytest.Name
)

const markup = `<script>"Alpha" & co</script>`

type service struct {
	*httptest.Server
	registry *registrytest.Registry
	t        *testing.T
}

func newService(t *testing.T, rate *listen.Rate) service {
	t.Parallel()
	r := registrytest.New(t)
	r.EditRegistrar("alpha", func(alpha *reserve.Registrar) {
		alpha.Name, alpha.RDAP, alpha.RWhois, alpha.Email = markup, "https://127.0.0.2/rdap", "127.0.0.2:4321", "unlisted@alpha.test"
	})
	r.Must("alpha", reserve.Confirm{Name: name("bücher.example"), Edits: reserve.Edits{
		AddNS: []reserve.Name{name("ns.bücher.example"), name("ns.host.test")}, Set: reserve.ClientTransferProhibited, Organization: new("Unlisted Books"),
		Glue:  []reserve.Glue{{Host: name("ns.bücher.example"), Addresses: []netip.Addr{netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::1")}}},
		AddDS: []record.Data{append([]byte{0x30, 0x39, 13, 2}, strings.Repeat("\xab", 32)...)},
	}})
	server := httptest.NewTLSServer(Handler{r, rate, slog.New(slog.DiscardHandler)})
	t.Cleanup(server.Close)
	return service{server, r, t}
}

// read asks with an outside client.
func (s service) read(kind openrdap.RequestType, query string) openrdap.RDAPObject {
	s.t.Helper()
	base, err := url.Parse(s.URL + Path)
	check(s.t, err)
	reply, err := (&openrdap.Client{HTTP: s.Client()}).Do(&openrdap.Request{Type: kind, Query: query, Server: base})
	check(s.t, err)
	return reply.Object
}

func (s service) call(method, path string) (int, http.Header, string) {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.URL+Path+path, nil)
	check(s.t, err)
	reply, err := s.Client().Do(request)
	check(s.t, err)
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	check(s.t, err)
	return reply.StatusCode, reply.Header, string(body)
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAnOutsideClientReadsEachClass(t *testing.T) {
	s := newService(t, nil)
	d := s.read(openrdap.DomainRequest, "BÜCHER.example.").(*openrdap.Domain)
	equal(t, []string{d.LDHName, d.UnicodeName, d.Entities[0].VCard.Name()}, []string{"xn--bcher-kva.example", "bücher.example", markup})
	equal(t, d.Status, []string{"client transfer prohibited", "add period"})
	equal(t, d.Conformance, []string{"rdap_level_0"})
	dates := map[string]string{}
	for _, e := range d.Events {
		dates[e.Action] = e.Date
	}
	now := reserve.At(s.registry.Clock.Now())
	equal(t, dates, map[string]string{"registration": now.String(), "expiration": now.AddYears(1).String(), "last update of RDAP database": now.String()})
	ds := d.SecureDNS.DS[0]
	equal(t, []any{*d.SecureDNS.DelegationSigned, *ds.KeyTag, *ds.Algorithm, *ds.DigestType, ds.Digest}, []any{true, uint64(12345), uint8(13), uint8(2), strings.Repeat("AB", 32)})
	links := map[string]string{}
	for _, l := range d.Links {
		links[l.Rel] = l.Href
	}
	equal(t, links, map[string]string{
		"self": s.URL + "/rdap/domain/xn--bcher-kva.example", "related": "https://127.0.0.2/rdap/domain/xn--bcher-kva.example",
		"alternate": "rwhois://127.0.0.2:4321/auth-area=xn--bcher-kva.example",
	})
	equal(t, []string{d.Nameservers[0].UnicodeName, d.Nameservers[1].LDHName}, []string{"ns.bücher.example", "ns.host.test"})

	ns := s.read(openrdap.NameserverRequest, "ns.xn--bcher-kva.example").(*openrdap.Nameserver)
	equal(t, [][]string{ns.IPAddresses.V4, ns.IPAddresses.V6, ns.Status}, [][]string{{"192.0.2.1"}, {"2001:db8::1"}, {"active", "associated"}})
	entity := s.read(openrdap.EntityRequest, "ALPHA").(*openrdap.Entity)
	equal(t, append(entity.Roles, entity.Handle), []string{"registrar", "alpha"})
	equal(t, s.read(openrdap.HelpRequest, "").(*openrdap.Help).Notices[0].Description, []string{"example"})
}

func TestEveryReplyIsAnRDAPObject(t *testing.T) {
	s := newService(t, nil)
	for path, want := range map[string]int{
		"domain/b%C3%BCcher.example?unknown=1": 200, "nameserver/ns.host.test": 200, "nameserver/ns1.nic.example": 200, "entity/alpha": 200, "help": 200,
		"domain/free.example": 404, "domain/ns.xn--bcher-kva.example": 404, "domain/other.test": 404, "nameserver/ns9.host.test": 404, "entity/C0001": 404,
		"domain/a..b": 400, "domain/%3Cscript%3E%0d%0a": 400, "domain/%ff": 400, "domain/": 400, "entity/": 400, "": 400, "help/me": 400, "contact/x": 400,
		"ip/192.0.2.1": 501, "autnum/1": 501, "domains?name=b*": 501, "nameservers?ip=192.0.2.1": 501, "entities?fn=a*": 501,
		"domain/" + strings.Repeat("a", maxQuery): 414,
	} {
		code, header, body := s.call(http.MethodGet, path)
		var reply struct{ ErrorCode int }
		check(t, json.Unmarshal([]byte(body), &reply))
		if code != want || want != 200 && reply.ErrorCode != want || header.Get("Content-Type") != mediaType || header.Get("Access-Control-Allow-Origin") != "*" ||
			strings.Count(body, "rdapConformance") != 1 || strings.Contains(body, "<") || strings.Contains(strings.ToLower(body), "unlisted") {
			t.Errorf("%s got %d %v\n%s", path, code, header, body)
		}
		headCode, headHeader, headBody := s.call(http.MethodHead, path)
		equal(t, []any{headCode, headHeader.Get("Content-Length"), headBody}, []any{want, header.Get("Content-Length"), ""})
	}
	code, header, _ := s.call(http.MethodPost, "help")
	equal(t, []any{code, header.Get("Allow")}, []any{405, methods})
	code, header, _ = s.call(http.MethodOptions, "help")
	equal(t, []any{code, header.Get("Access-Control-Allow-Methods")}, []any{204, methods})
}

func TestNoRelatedLinkLeadsBack(t *testing.T) {
	s := newService(t, nil)
	s.registry.EditRegistrar("alpha", func(alpha *reserve.Registrar) { alpha.RDAP = s.URL + Path })
	if _, _, body := s.call(http.MethodGet, "domain/xn--bcher-kva.example"); strings.Contains(body, "related") {
		t.Fatal(body)
	}
}

func TestTheRateIsLimited(t *testing.T) {
	s := newService(t, listen.NewRate(1/time.Hour.Seconds(), 1, nil))
	first, _, _ := s.call(http.MethodGet, "help")
	second, header, _ := s.call(http.MethodGet, "help")
	equal(t, []any{first, second, header.Get("Retry-After")}, []any{200, 429, "1"})
}

func TestStatusesAreThoseOfRFC8056(t *testing.T) {
	t.Parallel()
	equal(t, statuses([]string{"ok", "linked", "inactive", "autoRenewPeriod", "serverHold", "pendingCreate"}),
		[]string{"active", "associated", "inactive", "auto renew period", "server hold", "pending create"})
}
