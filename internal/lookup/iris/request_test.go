package iris

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/shared-tld/stld/internal/beep"
	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/reserve"
)

var notRequests = map[string]beep.Code{
	`<?xml version="1.0" encoding="ISO-8859-1"?>` + request(at("dreg1/iris/id")): 504,
	"": 500, request(at("dreg1/iris/id"))[:60]: 500, strings.Repeat("<a>", 100): 500,
	`<!DOCTYPE request [<!ENTITY e "id">]>` + request(at("dreg1/iris/&e;")):  500,
	`<!DOCTYPE request SYSTEM "request.dtd">` + request(at("dreg1/iris/id")): 500,
	"<request>" + at("dreg1/iris/id") + "</request>":                         501,
	request(): 501, request("<searchSet/>"): 501, request("<searchSet><bag><a/></bag></searchSet>"): 501,
	request("<searchSet><a/><b/></searchSet>"): 501, request("<control/>", at("dreg1/iris/id")): 501, request(at("dreg1/iris/id"), "<other/>"): 501,
}

func TestWhatIsNoRequest(t *testing.T) {
	t.Parallel()
	s := newService(t)
	for text, code := range notRequests {
		if _, refusal := s.send("192.0.2.9", text); refusal == nil || refusal.Code != code {
			t.Errorf("%q got %v, not %d", text, refusal, code)
		}
	}
}

func TestEncodings(t *testing.T) {
	t.Parallel()
	s := newService(t)
	plain := request(at("dreg1/idn/bücher.example"))
	texts := []string{"\ufeff" + plain, `<i:request xmlns:i="urn:ietf:params:xml:ns:iris1">
		<i:searchSet> <!-- one --> <i:lookupEntity entityName='b&#252;cher.example' entityClass='idn' registryType='dchk1'/> </i:searchSet></i:request>`}
	for _, order := range []unicode.Endianness{unicode.BigEndian, unicode.LittleEndian} {
		wide, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(`<?xml version="1.0" encoding="UTF-16"?>` + plain)
		check(t, err)
		texts = append(texts, wide)
	}
	for _, text := range texts {
		response, _ := s.send("192.0.2.9", text)
		equal(t, outcome(response), "domain:xn--bcher-kva.example")
	}
}

func TestControlsAndBags(t *testing.T) {
	t.Parallel()
	s := newService(t)
	searches := at("dreg1/domain-name/kiwi.example") + at("dreg1/contact-handle/x")
	for control, want := range map[string]string{
		"<onlyCheckPermissions/>": "standardReaction(controlAccepted) ; permissionDenied",
		`<hurry xmlns="urn:x"/>`:  "standardReaction(controlUnrecognized) domain:kiwi.example; permissionDenied",
	} {
		response := s.ask(tag("control", control), searches)
		equal(t, outline(response.Child("reaction"))+" "+outcome(response), want)
	}
	withBag := strings.Replace(searches, "<searchSet>", "<searchSet><bag><salt/></bag>", 1)
	equal(t, outcome(s.ask(withBag)), "bagUnrecognized; permissionDenied")
}

func TestTooManySearches(t *testing.T) {
	t.Parallel()
	s := newService(t)
	free := at("dchk1/domain-name/plum.example")
	equal(t, outcome(s.ask(strings.Repeat(free, maxSearches+1))), strings.Repeat("nameNotFound; ", maxSearches)+"limitExceeded")

	s.Rate = listen.NewRate(1e-9, 2, nil)
	equal(t, outcome(s.ask(free, free, free)), "nameNotFound; nameNotFound; limitExceeded")
	equal(t, outcome(s.ask(free)), "limitExceeded")
	other, _ := s.send("192.0.2.10", request(free))
	equal(t, outcome(other), "nameNotFound")
}

type brokenSource struct{}

func (brokenSource) Read(func(*reserve.View) error) error { return errors.New("a detail of the disk") }

func TestARegistryThatCannotBeRead(t *testing.T) {
	t.Parallel()
	s := newService(t)
	s.Source = brokenSource{}
	equal(t, fmt.Sprint(Failure(s.ask(at("dchk1/domain-name/plum.example")))), "insufficientResources: the registry cannot be read now")
}

// FuzzRequest has xmllint judge the first replies, and reads the others itself.
func FuzzRequest(f *testing.F) {
	for text := range notRequests {
		f.Add(text)
	}
	f.Add(request("<control><a/></control>", at("dreg1/domain-name/kiwi.example"), at("dchk1/idn/ü.example"), at("dreg1/ipv6-address/::1")))
	f.Add(request(byName(begins("k"), ends("e")), byHost(tag("baseDomain", "."), tag("hostName", exact("ns.kiwi.example")))))
	s := newService(f)
	f.Fuzz(func(t *testing.T, text string) {
		s.t, s.replies = t, s.replies[:min(len(s.replies), 200)]
		defer func() { s.t = f }()
		if response, refusal := s.send("192.0.2.9", text); refusal == nil && len(response.All("resultSet")) == 0 {
			t.Fatalf("no result set in %s", response.Indented())
		}
	})
}
