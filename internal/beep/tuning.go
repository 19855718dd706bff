package beep

import (
	"crypto/tls"
	"regexp"

	"github.com/shared-tld/stld/internal/xmltree"
)

// The tuning profiles.
const (
	tlsProfile       Profile = "http://iana.org/beep/TLS"
	anonymousProfile Profile = "http://iana.org/beep/SASL/ANONYMOUS"
)

func (p Profile) tunes() bool { return p == tlsProfile || p == anonymousProfile }

// tunings lists the tuning profiles that are left: each works once, and TLS not after SASL (RFC 3080, 4).
func (s *session) tunings() []Profile {
	switch {
	case s.authenticated:
		return nil
	case s.secured:
		return []Profile{anonymousProfile}
	}
	return []Profile{tlsProfile, anonymousProfile}
}

// tuning is the outcome of a tuning profile's message, which may have come with the start or on the channel.
type tuning struct {
	reply   *xmltree.Element
	refusal *Error
	upgrade *tls.Config // set if TLS is to follow the reply
}

// on returns the outcome as a reply on the profile's own channel.
func (t tuning) on(s *session, c *channel) response {
	switch {
	case t.refusal != nil:
		return negative(t.refusal)
	case t.upgrade != nil:
		return s.last(c, positive(t.reply), t.upgrade)
	}
	return positive(t.reply)
}

func (s *session) tune(profile Profile, e *xmltree.Element) tuning {
	if profile == tlsProfile {
		return s.proceed(e)
	}
	return s.admitAnyone(e)
}

var versionSyntax = regexp.MustCompile(`^[0-9]+(\.[0-9]+)?$`)

// proceed answers the TLS profile's ready, whose version is the earliest that the peer accepts.
func (s *session) proceed(ready *xmltree.Element) tuning {
	settings := s.server.TLS.Clone()
	switch version := ready.Attr("version"); {
	case !ready.Is("", "ready"):
		return tuning{refusal: Errorf(BadParameters, "the TLS profile takes <ready>")}
	case isOneOf(version, "", "1", "1.0", "1.1", "1.2"):
	case version == "1.3":
		settings.MinVersion = tls.VersionTLS13
	case versionSyntax.MatchString(version):
		return tuning{refusal: Errorf(NotImplemented, "the latest version of TLS here is 1.3")}
	default:
		return tuning{refusal: Errorf(BadParameters, "the version in <ready> is poorly formed")}
	}
	return tuning{reply: plain.New("proceed"), upgrade: settings}
}

// admitAnyone answers SASL ANONYMOUS. The blob says who the client claims to be, and is not kept.
func (s *session) admitAnyone(blob *xmltree.Element) tuning {
	_, refusal := decodeBase64(blob.Text)
	switch status := blob.Attr("status"); {
	case !blob.Is("", "blob") || refusal != nil || !isOneOf(status, "", "continue", "abort"):
		return tuning{refusal: Errorf(BadParameters, "the SASL profile takes a <blob> in base64")}
	case s.authenticated:
		return tuning{refusal: Errorf(notTaken, "the session is authenticated already")}
	case status == "abort":
		return tuning{refusal: Errorf(notAccepted, "the authentication was aborted")}
	}
	s.authenticated = true
	return tuning{reply: plain.New("blob").With("status", "complete")}
}
