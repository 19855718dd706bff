package beep

import (
	"encoding/base64"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/shared-tld/stld/internal/xmltree"
)

// maxInitial bounds the message that may come with a start (RFC 3080, 2.3.1.2).
const maxInitial = 4096

// manage answers a message on channel zero.
func (s *session) manage(e *xmltree.Element) response {
	switch {
	case e.Is("", "start"):
		return s.start(e)
	case e.Is("", "close"):
		return s.close(e)
	}
	return negative(Errorf(BadParameters, "channel 0 takes <start> and <close>"))
}

func parseChannel(text string) (Channel, bool) {
	number, err := strconv.ParseUint(text, 10, 31)
	return Channel(number), err == nil
}

func (s *session) start(e *xmltree.Element) response {
	number, ok := parseChannel(e.Attr("number"))
	offered, name := slices.Concat(s.server.Profiles, s.tunings()), e.Attr("serverName")
	proposals := e.All("profile")
	chosen := slices.IndexFunc(proposals, func(p *xmltree.Element) bool { return slices.Contains(offered, Profile(p.Attr("uri"))) })
	switch {
	case !ok || number%2 == 0:
		return negative(Errorf(BadParameters, "the number in <start> must be odd"))
	case len(proposals) == 0:
		return negative(Errorf(BadParameters, "<start> needs a <profile>"))
	case s.find(number) != nil:
		return negative(Errorf(notTaken, "channel %d is open already", number))
	case len(s.channels) > maxChannels:
		return negative(Errorf(notTaken, "%d channels are open: close one first", maxChannels))
	case chosen < 0:
		return negative(Errorf(notTaken, "none of these profiles is on offer now"))
	case !s.started && name != "" && !s.server.IsNamed(name):
		return negative(Errorf(notTaken, "this server does not answer for %q", name))
	}
	profile := Profile(proposals[chosen].Attr("uri"))
	initial, refusal := initialMessage(proposals[chosen])
	if refusal != nil {
		return negative(refusal)
	}
	if profile.tunes() && slices.ContainsFunc(s.channels, func(c *channel) bool { return c.profile.tunes() }) {
		return negative(Errorf(notTaken, "another tuning channel is open: close it first"))
	}
	if initial != nil && !profile.tunes() {
		return negative(Errorf(BadParameters, "this profile takes no message with its <start>"))
	}
	if !s.started {
		s.started, s.serverName = true, name
	}
	s.open(number, profile)
	if initial == nil {
		return positive(plain.New("profile").With("uri", string(profile)))
	}
	return s.initialize(profile, initial)
}

// initialMessage returns what a profile element holds, or nil.
func initialMessage(profile *xmltree.Element) ([]byte, *Error) {
	text := strings.TrimSpace(profile.Text)
	switch encoding := profile.Attr("encoding"); {
	case len(text) > maxInitial || len(profile.Children) > 0:
		return nil, Errorf(BadParameters, "a <profile> holds only text, of at most %d bytes", maxInitial)
	case encoding != "" && encoding != "none" && encoding != "base64":
		return nil, Errorf(BadParameters, "the encoding of a <profile> is none or base64")
	case text == "":
		return nil, nil
	case encoding == "base64":
		return decodeBase64(text)
	}
	return []byte(text), nil
}

func decodeBase64(text string) ([]byte, *Error) {
	data, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		return nil, Errorf(BadParameters, "%v", err)
	}
	return data, nil
}

// initialize answers the message that came with a start. The channel is open even if that fails.
func (s *session) initialize(profile Profile, initial []byte) response {
	e, refusal := parseElement(initial)
	t := tuning{refusal: refusal}
	if refusal == nil {
		t = s.tune(profile, e)
	}
	if t.refusal != nil {
		t.reply = t.refusal.element()
	}
	// The element's texts have each ">" escaped, so none can end the section.
	body := fmt.Appendf(nil, "<profile uri=\"%s\"><![CDATA[%s]]></profile>\r\n", profile, t.reply.Append(nil))
	r := response{keyword: rpyFrame, payload: entity(beepXML, body)}
	if t.upgrade != nil {
		return s.last(s.channels[management], r, t.upgrade)
	}
	return r
}

// close agrees once the replies that are due have gone out (RFC 3080, 2.3.1.3).
func (s *session) close(e *xmltree.Element) response {
	number, ok := management, true
	if text := e.Attr("number"); text != "" {
		number, ok = parseChannel(text)
	}
	code, err := strconv.Atoi(e.Attr("code"))
	if !ok || err != nil || code < 100 || code > 599 {
		return negative(Errorf(BadParameters, "<close> takes a channel's number and a code of three digits"))
	}
	c, r := s.find(number), positive(plain.New("ok"))
	switch {
	case c == nil:
		return negative(Errorf(notTaken, "channel %d is not open", number))
	case number == management:
		return s.last(c, r, nil)
	}
	r.ready, r.then = c.isIdle, func() { s.remove(c) }
	return r
}
