// Package rdap serves the public view as RDAP (RFC 7480, 9082, 9083).
package rdap

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/lookup"
	"github.com/shared-tld/stld/reserve"
)

// Path is where the service stands.
const Path = "/rdap/"

const (
	mediaType = "application/rdap+json"
	methods   = "GET, HEAD, OPTIONS"
	// maxQuery leaves room for the longest name in Unicode.
	maxQuery = 1024
)

// Handler serves what lies under [Path].
type Handler struct {
	Source lookup.Source
	Rate   *listen.Rate
	Log    *slog.Logger
}

// refusal is an error response (RFC 9083, 6).
func refusal(code int, format string, args ...any) *response {
	return &response{ErrorCode: code, Title: http.StatusText(code), Description: []string{fmt.Sprintf(format, args...)}}
}

func (h Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Access-Control-Allow-Origin", "*") // all of it is public (RFC 7480, 5.6)
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	var reply *response
	switch {
	case !h.Rate.Allow(peer.Addr().Unmap().WithZone("")):
		header.Set("Retry-After", "1")
		reply = refusal(http.StatusTooManyRequests, "too many requests from this address")
	case r.Method == http.MethodOptions:
		header.Set("Access-Control-Allow-Methods", methods)
		header.Set("Access-Control-Allow-Headers", "*")
		w.WriteHeader(http.StatusNoContent)
		return
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		header.Set("Allow", methods)
		reply = refusal(http.StatusMethodNotAllowed, "use GET or HEAD")
	default:
		reply = h.answer(r)
	}
	reply.Conformance = []string{"rdap_level_0"}
	body, _ := json.MarshalIndent(reply, "", "  ") // nothing in a response can fail to encode
	header.Set("Content-Type", mediaType)
	header.Set("Content-Length", strconv.Itoa(len(body)+1))
	header.Set("Cache-Control", "no-cache") // an answer must follow an update at once
	header.Set("X-Content-Type-Options", "nosniff")
	if reply.ErrorCode != 0 {
		w.WriteHeader(reply.ErrorCode)
	}
	_, _ = w.Write(append(body, '\n')) // for HEAD the server drops it
}

// unsupported are the other queries of RFC 9082, which must get 501.
var unsupported = []string{"ip", "autnum", "domains", "nameservers", "entities"}

func (h Handler) answer(r *http.Request) (reply *response) {
	query := strings.TrimSuffix(strings.TrimPrefix(r.URL.Path, Path), "/")
	if len(query) > maxQuery {
		return refusal(http.StatusRequestURITooLong, "a query is at most %d bytes", maxQuery)
	}
	kind, subject, _ := strings.Cut(query, "/")
	err := lookup.Read(h.Source, func(view *lookup.View) {
		a := answer{view, "https://" + r.Host + Path}
		switch {
		case query == "help":
			reply = a.help()
		case slices.Contains(unsupported, kind):
			reply = refusal(http.StatusNotImplemented, "this server looks up domains, name servers and registrars, and does not search")
		case kind == "entity" && subject != "":
			reply = a.findEntity(subject)
		case kind == "domain" || kind == "nameserver":
			reply = a.findName(kind, subject)
		default:
			reply = refusal(http.StatusBadRequest, "ask for domain/NAME, nameserver/NAME, entity/REGISTRAR or help")
		}
	})
	if err != nil {
		h.Log.Error("cannot answer an RDAP query", "error", err)
		return refusal(http.StatusInternalServerError, "the registry cannot be read")
	}
	return reply
}

func (a answer) findName(kind, text string) *response {
	name, err := reserve.ParseName(text)
	if err != nil || !name.IsHostname() {
		return refusal(http.StatusBadRequest, "%q is not a domain name", text)
	}
	if kind == "domain" {
		if d := a.Domain(name); d != nil {
			return a.found(a.domain(d))
		}
	} else if h := a.Host(name); h != nil {
		return a.found(a.nameserver(h))
	}
	return refusal(http.StatusNotFound, "this registry has no %s %s", kind, name)
}

func (a answer) findEntity(handle string) *response {
	if r := a.Registrar(handle); r != nil {
		return a.found(a.entity(r))
	}
	return refusal(http.StatusNotFound, "this registry has no registrar %q; contacts are at each name's registrar", handle)
}

func (a answer) found(o object) *response {
	o.Events = append(o.Events, event{"last update of RDAP database", a.Now()})
	return &response{object: o}
}

func (a answer) help() *response {
	var zones []string
	for _, zone := range a.Zones() {
		zones = append(zones, zone.String())
	}
	return &response{Notices: []notice{
		{"Zones", zones},
		{"Queries", []string{a.base + "domain/NAME", a.base + "nameserver/NAME", a.base + "entity/REGISTRAR"}},
		{"Contacts", []string{"Each name's contacts are kept by its registrar. Follow the domain's links."}},
	}}
}
