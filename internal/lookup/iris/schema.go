package iris

import (
	"fmt"
	"strings"

	"github.com/shared-tld/stld/internal/beep"
	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

const urnPrefix = "urn:ietf:params:xml:ns:"

// Each namespace is the default where it is used, so a referentType needs no prefix.
var (
	core = xmltree.Namespace{URI: urnPrefix + "iris1"}
	dreg = xmltree.Namespace{URI: urnPrefix + string(dreg1)}
	dchk = xmltree.Namespace{URI: urnPrefix + string(dchk1)}
)

// registryType is the short form of a registry type's URN, in lower case.
type registryType string

const (
	dreg1 registryType = "dreg1"
	dchk1 registryType = "dchk1"
)

// parseRegistryType takes the URN or its short form, in any case (RFC 3981, 4.3.2).
func parseRegistryType(text string) registryType {
	return registryType(strings.TrimPrefix(strings.ToLower(text), urnPrefix))
}

func (r registryType) profile() beep.Profile { return beep.Profile("http://iana.org/beep/iris1/" + r) }

// class is an entity class, in lower case.
type class string

const (
	irisClass      class = "iris"
	localClass     class = "local"
	domainName     class = "domain-name"
	domainHandle   class = "domain-handle"
	idn            class = "idn"
	hostName       class = "host-name"
	hostHandle     class = "host-handle"
	ipv4Address    class = "ipv4-address"
	ipv6Address    class = "ipv6-address"
	contactHandle  class = "contact-handle"
	registrarClass class = "registration-authority"
)

// entity says which entity of an authority is meant.
type entity struct {
	registry registryType
	class    class
	name     string
}

func (e entity) mark(element *xmltree.Element) *xmltree.Element {
	return element.With("registryType", string(e.registry)).With("entityClass", string(e.class)).With("entityName", e.name)
}

// code is the name of an element that says why a search has no results.
type code string

const (
	insufficientResources code = "insufficientResources"
	invalidName           code = "invalidName"
	invalidSearch         code = "invalidSearch"
	queryNotSupported     code = "queryNotSupported"
	limitExceeded         code = "limitExceeded"
	nameNotFound          code = "nameNotFound"
	permissionDenied      code = "permissionDenied"
	bagUnrecognized       code = "bagUnrecognized"
	searchTooWide         code = "searchTooWide"
)

// failure is a code, and its explanation.
type failure struct {
	code code
	text string
}

func fail(c code, format string, args ...any) *failure {
	return &failure{c, fmt.Sprintf(format, args...)}
}

func (f *failure) element() *xmltree.Element {
	if f == nil {
		return nil
	}
	space := core
	if f.code == searchTooWide {
		space = dreg
	}
	return space.New(string(f.code), english(core, "explanation", f.text))
}

func english(space xmltree.Namespace, name, text string) *xmltree.Element {
	return space.Text(name, text).With("language", "en")
}

// dateTime is nil for no time.
func dateTime(space xmltree.Namespace, name string, at reserve.Instant) *xmltree.Element {
	if at == 0 {
		return nil
	}
	return space.Text(name, at.String())
}

// unicodeName is nil for a name that is all ASCII.
func unicodeName(space xmltree.Namespace, name reserve.Name) *xmltree.Element {
	if name.Unicode() == name.String() {
		return nil
	}
	return space.Text("idn", name.Unicode())
}
