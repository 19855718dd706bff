package rrp

import (
	"errors"
	"strings"

	"github.com/shared-tld/stld/internal/login"
	"github.com/shared-tld/stld/reserve"
)

// The length of a new password (RFC 2832, 7). One that another door has set may be longer, and still logs in.
const minPassword, maxPassword = 4, 16

func (c *call) logIn() *reply {
	if !c.has(id) || !c.has(password) {
		return refuse(missingOption, "SESSION needs -Id and -Password")
	}
	if n := len(c.value(newPassword)); c.has(newPassword) && (n < minPassword || n > maxPassword) {
		return refuse(badOptionValue, "a new password has %d to %d characters", minPassword, maxPassword)
	}
	registrar, err := c.Logins.CheckCertified(c.ctx, c.value(id), c.value(password), c.certificate)
	switch {
	case errors.Is(err, login.ErrDenied), errors.Is(err, login.ErrCertificate):
		return refuse(notAuthenticated, "%v", err)
	case errors.Is(err, login.ErrSuspended):
		return refuse(notAuthorized, "%v", err)
	case err != nil:
		return refuse(tryAgain, "%v", err)
	case !c.enter(registrar.ID):
		return refuse(tooManySessions, "registrar %s has %d sessions open", registrar.ID, c.Sessions)
	}
	c.registrar, c.entered = registrar.ID, true
	if !c.has(newPassword) {
		return success()
	}
	r := c.changePassword()
	if r.code != completed {
		c.logOut()
		c.registrar = ""
	}
	return r
}

func (c *call) changePassword() *reply {
	hash, err := login.Hash(c.value(newPassword))
	if err != nil {
		return refuse(failed, "%v", err)
	}
	return c.do(nil, reserve.ChangePassword{Hash: hash})
}

// logOut gives up the session's place among its registrar's.
func (s *session) logOut() {
	if s.entered {
		s.leave(s.registrar)
		s.entered = false
	}
}

func (c *call) describe() *reply {
	if c.has(target) && !strings.EqualFold(c.value(target), "Protocol") {
		return refuse(badOptionValue, "the only -Target is Protocol")
	}
	return success().with("Protocol", "RRP "+version)
}

func (*call) quit() *reply { return &reply{code: goodbye} }
