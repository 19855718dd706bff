package epp

import (
	"crypto/tls"
	"strings"
	"testing"

	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

const (
	hello     = `<epp xmlns="urn:ietf:params:xml:ns:epp-1.0"><hello/></epp>`
	checkKiwi = "domain:check <name>kiwi.example</name>"
)

// plainLogin is alpha's, for domains and with no extension, after replacing pairs of texts in it.
func plainLogin(pairs ...string) string {
	return document(strings.NewReplacer(pairs...).Replace("<login><clID>alpha</clID><pw>" + registrytest.Password +
		"</pw><options><version>1.0</version><lang>en</lang></options><svcs><objURI>" + domainNS.URI + "</objURI></svcs></login>"))
}

func TestLoginNeedsTheRegistrarsOwnCertificate(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
		if _, err := s.dial("", version); err == nil {
			t.Errorf("%s gave a greeting to a client with no certificate", tls.VersionName(version))
		}
		for owner, code := range map[string]string{"stranger": "2200", "beta": "2200", "alpha": "1000"} {
			c, err := s.dial(owner, version)
			check(t, err)
			s.expect(c, code, plainLogin())
		}
	}
	if _, err := s.dial("alpha", tls.VersionTLS11); err == nil {
		t.Error("TLS 1.1 was accepted")
	}
}

func TestCommandsComeInTurn(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	c := s.connect("alpha")
	s.expect(c, "", hello, "<greeting>", securePasswords)
	s.expect(c, "2002", document(checkKiwi), "log in first")
	s.expect(c, "2002", document("<logout/>"))
	s.expect(c, "2100", plainLogin(">1.0<", ">2.0<"))
	s.expect(c, "2102", plainLogin(">en<", ">fr<"))
	s.expect(c, "2307", plainLogin("domain-1.0", "widget-1.0"))
	s.expect(c, "2103", plainLogin("</svcs>", "<svcExtension><extURI>urn:example:other</extURI></svcExtension></svcs>"))
	s.expect(c, "1000", plainLogin())
	s.expect(c, "2002", plainLogin())
	s.expect(c, "", hello, "<greeting>")
	s.expect(c, "1500", document("<logout/>"))
	s.expectEnd(c)
}

func TestASessionGetsOnlyWhatItsLoginNamed(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	c := s.connect("alpha")
	s.expect(c, "1000", plainLogin())
	s.expect(c, "2002", document("host:check <name>ns1.host.test</name>"), hostNS.URI)
	s.expect(c, "2002", document(checkKiwi, `fee:check <command name="create"/>`), feeNS.URI)
	s.Must("beta", reserve.CreateContact{Handle: "con-1", Password: reserve.NewPassword(secret)})
	s.Must("alpha", reserve.RequestContactTransfer{Handle: "con-1", Password: secret})
	for _, reply := range []Reply{
		s.expect(c, "1000", document("domain:create <name>kiwi.example</name>")),
		s.expect(c, "1000", document("domain:info <name>kiwi.example</name>")),
		s.expect(c, "1301", document(`<poll op="req"/>`), "transfer of contact con-1"),
	} {
		if text := reply.String(); strings.Contains(text, "<extension>") || strings.Contains(text, contactNS.URI) {
			t.Errorf("the login did not ask for all of this:\n%s", text)
		}
	}
}

func TestThirdFailedLoginCloses(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	c := s.connect("alpha")
	s.expect(c, "2200", plainLogin(registrytest.Password, secret))
	s.expect(c, "2200", plainLogin("alpha", "nobody"))
	s.expect(c, "2501", plainLogin(registrytest.Password, ""))
	s.expectEnd(c)
}

func TestLoginChangesThePassword(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	c, change := s.connect("alpha"), "</pw><newPW>new-"+secret+"</newPW>"
	s.expect(c, "2005", plainLogin("</pw>", "</pw><newPW>much-too-long-"+secret+"</newPW>"))
	s.expect(c, "2200", plainLogin(registrytest.Password, "wrong!", "</pw>", change))
	s.expect(c, "1000", plainLogin("</pw>", change))
	c = s.connect("alpha")
	s.expect(c, "2200", plainLogin())
	s.expect(c, "1000", plainLogin(registrytest.Password, "new-"+secret))
	s.View(func(view *reserve.View) {
		if r := view.Request(view.Sequence()); r.Command != "login" || !strings.Contains(string(r.Raw), "<pw/><newPW/>") {
			t.Errorf("the history keeps %s: %s", r.Command, r.Raw)
		}
	})
}

func TestASessionEndsWithItsRight(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	alpha, beta := s.login("alpha"), s.login("beta")
	s.EditRegistrar("alpha", func(r *reserve.Registrar) { r.Suspended = true })
	s.EditRegistrar("beta", func(r *reserve.Registrar) { r.Credentials[1].Revoked = reserve.At(s.Clock.Now()) })
	s.expect(alpha, "2501", document(checkKiwi), "suspended")
	s.expect(beta, "2501", document(checkKiwi), "certificate")
	s.expectEnd(alpha)
	s.expect(s.connect("alpha"), "2200", plainLogin(), "suspended")
}

func TestSessionLimit(t *testing.T) {
	t.Parallel()
	s := newSite(t, func(o *Options) { o.Sessions = 2 })
	first, _ := s.login("alpha"), s.login("alpha")
	third := s.connect("alpha")
	s.expect(third, "2502", plainLogin(), "at most 2 sessions")
	s.expectEnd(third)
	s.login("beta")
	check(t, first.Logout())
	s.login("alpha")
}
