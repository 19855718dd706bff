package rrp

import (
	"fmt"
	"slices"
	"strings"

	"github.com/shared-tld/stld/reserve"
)

// maxValue is the longest value of an attribute (RFC 2832, 7).
const maxValue = 128

// reply is a response. One that is a failure says why.
type reply struct {
	code  code
	why   string
	lines []string
	// logged is set for a refusal by the registry, which logs its own.
	logged bool
}

func success() *reply { return &reply{code: completed} }

func refuse(c code, format string, args ...any) *reply {
	return &reply{code: c, why: fmt.Sprintf(format, args...)}
}

// with adds a line for each value.
func (r *reply) with(attribute string, values ...string) *reply {
	for _, value := range values {
		r.lines = append(r.lines, attribute+":"+value)
	}
	return r
}

func (r *reply) withDate(attribute string, at reserve.Instant) *reply {
	if at == 0 {
		return r
	}
	return r.with(attribute, at.Time().Format("2006-01-02 15:04:05.0"))
}

func (r *reply) withParty(attribute string, id reserve.RegistrarID) *reply {
	switch id {
	case "":
		return r
	case reserve.Operator, reserve.Clock:
		return r.with(attribute, "registry")
	}
	return r.with(attribute, string(id))
}

func texts[T fmt.Stringer](values []T) []string {
	all := make([]string, len(values))
	for i, value := range values {
		all[i] = value.String()
	}
	return all
}

// unexplained holds the failures whose reasons are only logged: those that the RFC's
// examples show bare, and those that would tell of credentials or of the server's insides.
var unexplained = []code{notAuthenticated, notAuthorized, hostInUse, failedClosing, tryAgain, failed}

func (r *reply) String() string {
	head := fmt.Sprintf("%d %s", r.code, descriptions[r.code])
	lines := r.lines
	if r.code == reconnect {
		head += "; " + r.why
	} else if r.why != "" && !slices.Contains(unexplained, r.code) {
		why := strings.Map(func(c rune) rune {
			if !isPrintable(c) {
				return '?'
			}
			return c
		}, r.why)
		lines = []string{"reason:" + why[:min(len(why), maxValue)]}
	}
	return strings.Join(slices.Concat([]string{head}, lines, []string{".\r\n"}), "\r\n")
}
