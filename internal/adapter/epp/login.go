package epp

import (
	"errors"
	"slices"

	"github.com/shared-tld/stld/internal/login"
	"github.com/shared-tld/stld/reserve"
)

// maxFailures is how many logins may fail on one connection.
const maxFailures = 3

var loginShape = one("login", one("clID"), one("pw"), optional("newPW"),
	one("options", one("version"), one("lang")),
	one("svcs", many("objURI"), optional("svcExtension", many("extURI"))))

// admit refuses a command that is out of turn, and ends the session of a registrar that has lost its right to one.
func (c *command) admit() error {
	switch logsIn := c.verb.Name == "login"; {
	case logsIn && c.registrar != nil:
		return refuse(useError, c.verb, "this session is already logged in")
	case logsIn:
		return nil
	case c.registrar == nil:
		return refuse(useError, c.verb, "log in first")
	}
	return c.read(func(view *reserve.View) error {
		switch registrar := view.Registrar(c.registrar.ID); {
		case view.Err() != nil:
			return view.Err()
		case registrar == nil || !login.Owns(registrar, c.certificate, view.Now().Time()):
			return refuse(authenticationClosing, nil, "%v", login.ErrCertificate)
		case registrar.Suspended:
			return refuse(authenticationClosing, nil, "%v", login.ErrSuspended)
		default:
			c.registrar = registrar
			return nil
		}
	})
}

func (c *command) login() (response, error) {
	chosen, newPassword := c.negotiate(), c.token(c.body.Child("newPW"), 6, 16)
	if c.invalid != nil {
		return response{}, c.invalid
	}
	registrar, err := c.options.Logins.CheckCertified(c.ctx, c.body.Child("clID").Token(), c.body.Child("pw").Token(), c.certificate)
	if err != nil {
		return response{}, c.countFailure(err)
	}
	if !c.enter(registrar.ID) {
		return response{}, refuse(sessionLimitExceeded, nil, "a registrar has at most %d sessions at a time", c.options.Sessions)
	}
	c.registrar, c.chosen = registrar, chosen
	if newPassword != "" {
		if err := c.changePassword(newPassword); err != nil {
			c.end()
			return response{}, err
		}
	}
	return response{code: completed}, nil
}

// negotiate checks a login's options, and returns the services that it names.
func (c *command) negotiate() map[string]bool {
	options, services := c.body.Child("options"), c.body.Child("svcs")
	if e := options.Child("version"); e.Token() != version {
		c.reject(unimplementedVersion, e, "the version is %s", version)
	}
	if e := options.Child("lang"); e.Token() != language {
		c.reject(unimplementedOption, e, "the language is %s", language)
	}
	chosen := map[string]bool{}
	choose := func(named []*element, offered []string, otherwise code) {
		for _, e := range named {
			if chosen[e.Token()] = true; !slices.Contains(offered, e.Token()) {
				c.reject(otherwise, e, "the greeting does not offer %s", e.Token())
			}
		}
	}
	if choose(services.All("objURI"), objectURIs, unimplementedObject); len(chosen) == 0 {
		c.reject(parameterMissing, services, "a login names at least one <objURI>")
	}
	choose(services.Child("svcExtension").All("extURI"), extensionURIs, unimplementedExtension)
	return chosen
}

// countFailure gives a denied login its code, and leaves any other error as it is.
func (c *command) countFailure(err error) error {
	denials := []error{login.ErrCertificate, login.ErrDenied, login.ErrSuspended, login.ErrThrottled}
	if !slices.ContainsFunc(denials, func(denial error) bool { return errors.Is(err, denial) }) {
		return err
	}
	id := c.body.Child("clID")
	c.options.Log.Info("EPP login refused", "from", c.peer, "registrar", clip(id.Token(), maxHandle), "certificate", c.fingerprint(), "reason", err)
	if c.failures++; c.failures == maxFailures {
		return refuse(authenticationClosing, id, "%v", err)
	}
	return refuse(authenticationError, id, "%v", err)
}

func (c *command) changePassword(password string) error {
	hash, err := login.Hash(password)
	if err == nil {
		_, err = c.submit(reserve.ChangePassword{Hash: hash})
	}
	return err
}

func (c *command) logout() (response, error) { return response{code: sessionEnded}, nil }
