package epp

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/shared-tld/stld/reserve"
)

// reject notes a fault in one of the command's values.
func (c *command) reject(code code, at *element, format string, args ...any) {
	if c.invalid == nil {
		c.invalid = refuse(code, at, format, args...)
	}
}

func hasLength(text string, least, most int) bool {
	length := utf8.RuneCountInString(text)
	return least <= length && length <= most
}

// token returns "" for a text of the wrong length, and for an element that is not there.
func (c *command) token(e *element, least, most int) string {
	text := e.Token()
	if e != nil && !hasLength(text, least, most) {
		c.reject(valueSyntaxError, e, "<%s> has %d to %d characters", e.Tag(), least, most)
		return ""
	}
	return text
}

const maxLabel = 255 // eppcom:labelType

// parseName takes no Unicode and no escapes (RFC 5731, 2.1), by which a client could buy another name than it wrote.
func parseName(text string) (reserve.Name, error) {
	name, err := reserve.ParseName(text)
	if err == nil && (!isASCII(text) || strings.Contains(text, `\`)) {
		err = fmt.Errorf("a name is written in ASCII with no escapes: %q may be %s", text, name)
	}
	return name, err
}

func isASCII(text string) bool { return utf8.RuneCountInString(text) == len(text) }

func (c *command) name(e *element) reserve.Name {
	name, err := parseName(c.token(e, 1, maxLabel))
	if err != nil {
		c.reject(valueSyntaxError, e, "%v", err)
	}
	return name
}

// The bounds of eppcom:clIDType.
const minHandle, maxHandle = 3, 16

func (c *command) handle(e *element) reserve.ContactID {
	return reserve.ContactID(c.token(e, minHandle, maxHandle))
}

func (c *command) number(e *element, least, most int) int {
	n, err := strconv.Atoi(e.Token())
	if err != nil {
		c.reject(valueSyntaxError, e, "<%s> is a whole number", e.Tag())
	} else if n < least || n > most {
		c.reject(valueRangeError, e, "<%s> is from %d to %d", e.Tag(), least, most)
	}
	return n
}

// boolean reads the text or an attribute of an element.
func (c *command) boolean(e *element, text string) bool {
	yes := text == "1" || text == "true"
	if !yes && text != "0" && text != "false" {
		c.reject(valueSyntaxError, e, "%q is neither true nor false", text)
	}
	return yes
}

// period returns the term that an element gives, in months, or zero if it gives none.
func (c *command) period(e *element) int {
	if e.Token() == "" {
		return 0
	}
	n := c.number(e, 1, 99)
	switch e.Attr("unit") {
	case "y":
		return 12 * n
	case "m":
	default:
		c.reject(valueSyntaxError, e, `a period's unit is "y" or "m"`)
	}
	return n
}

const wholeYears = "a period is a whole number of years"

func (c *command) years(e *element) reserve.Years {
	months := c.period(e)
	if months%12 != 0 {
		c.reject(policyError, e, wholeYears)
	}
	return reserve.Years(months / 12)
}

// statuses reads those in an <add> or a <rem>.
func (c *command) statuses(parent *element) (all reserve.Status) {
	for _, e := range parent.All("status") {
		status, known := reserve.ParseStatus(e.Attr("s"))
		if !known {
			c.reject(policyError, e, "%q is not a status that a client sets", e.Attr("s"))
		}
		all |= status
	}
	return all
}

var authInfoShape = optional("authInfo", optional("pw"), opaque("ext"), optional("null"))

// password returns the password in an element's <authInfo>, or nil if it has none. Both <null> and an empty one give "".
func (c *command) password(parent *element) *string {
	e := parent.Child("authInfo")
	switch {
	case e == nil:
		return nil
	case len(e.Children) != 1:
		c.reject(syntaxError, e, "<%s> holds one password", e.Tag())
	case e.Child("ext") != nil || e.Child("pw").Attr("roid") != "":
		c.reject(unimplementedOption, e, "only the object's own password authorizes")
	case e.Child("pw") != nil:
		return new(strings.TrimSpace(e.Child("pw").Text))
	}
	return new("")
}

// newPassword returns the hash of a password that is being set, or nil.
func (c *command) newPassword(parent *element) *reserve.Password {
	if text := c.password(parent); text != nil {
		return new(reserve.NewPassword(*text))
	}
	return nil
}

// authorized reports whether a query comes with the object's password. A wrong one is refused,
// whoever gives it, and just as it is when the object has none (RFC 9154, 5.3).
func (c *command) authorized(given *string, stored reserve.Password) (bool, error) {
	if given != nil && !stored.Matches(*given) {
		return false, refuse(wrongPassword, c.subject(), "that is not the password of %s", c.subject().Token())
	}
	return given != nil, nil
}

// hasChanges reports whether an update's <add>, <rem> or <chg> holds anything. Clients send them empty too.
func (c *command) hasChanges() bool {
	for _, e := range c.body.Children {
		if len(e.Children) > 0 {
			return true
		}
	}
	return false
}

func (c *command) requireChanges() {
	if !c.hasChanges() {
		c.reject(parameterMissing, c.body, "an update adds, removes or changes something")
	}
}
