package epp

import (
	"cmp"

	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

// maxChecked is how many objects one <check> may ask about.
const maxChecked = 200

func checkShape(key string) shape { return one("check", many(key).times(1, xmltree.MaxElements)) }

// obstacle says why an object cannot be created, in the 32 characters that the schema allows. It is empty if it can be.
type obstacle string

const (
	inUse     obstacle = "In use"
	malformed obstacle = "Not a valid name"
)

var obstacles = map[reserve.Reason]obstacle{
	reserve.BadName:    malformed,
	reserve.NotOffered: "Not offered by this registry",
	reserve.Protected:  "Protected",
	reserve.Blocked:    "Blocked",
}

// check answers for each object, under the very text that asked about it.
func (c *command) check(view *reserve.View, ns xmltree.Namespace, find func(*reserve.View, string) obstacle) *element {
	data := ns.New("chkData")
	for _, e := range c.body.Children {
		found := find(view, e.Token())
		data.Add(ns.New("cd", ns.Text(e.Name, e.Token()).With("avail", bit(found == "")), ns.Optional("reason", string(found))))
	}
	return data
}

// checkKeys makes sure that the response can repeat each name or ID, which has so many characters.
func (c *command) checkKeys(least, most int) {
	if len(c.body.Children) > maxChecked {
		c.reject(policyError, c.body, "a check asks about at most %d objects", maxChecked)
	}
	for _, e := range c.body.Children {
		c.token(e, least, most)
	}
}

func (c *command) checkDomains() (response, error) {
	c.checkKeys(1, maxLabel)
	questions := c.feeQuestions()
	return c.query(func(view *reserve.View) (response, error) {
		return success(c.check(view, domainNS, c.domainObstacle), c.quoteFees(view, questions)), nil
	})
}

func (c *command) domainObstacle(view *reserve.View, text string) obstacle {
	name, err := parseName(text)
	if err != nil {
		return malformed
	}
	switch d := view.Domain(name); {
	case d == nil:
		if refusal := view.Available(name, c.registrar.ID); refusal != nil {
			return cmp.Or(obstacles[refusal.Reason], "Not available")
		}
	case d.Phase != reserve.Reserved:
		return inUse
	case d.Holder != c.registrar.ID:
		return "Reserved by another registrar"
	}
	// A client that does not ask about fees would fail to create a premium name (RFC 8748, 4).
	if c.extensions[feeNS.URI] == nil && !c.registrar.Premium && view.Quote(reserve.Registration, name, c.registrar.ID, 1).Premium {
		return "Premium: needs the fee extension"
	}
	return ""
}

func (c *command) checkHosts() (response, error) {
	c.checkKeys(1, maxLabel)
	return c.query(func(view *reserve.View) (response, error) {
		return success(c.check(view, hostNS, c.hostObstacle)), nil
	})
}

func (c *command) hostObstacle(view *reserve.View, text string) obstacle {
	switch name, err := parseName(text); {
	case err != nil || !name.IsHostname():
		return malformed
	case view.Host(name, c.registrar.ID) != nil:
		return inUse
	}
	return ""
}

func (c *command) checkContacts() (response, error) {
	c.checkKeys(minHandle, maxHandle)
	return c.query(func(view *reserve.View) (response, error) {
		return success(c.check(view, contactNS, contactObstacle)), nil
	})
}

func contactObstacle(view *reserve.View, text string) obstacle {
	if view.Contact(reserve.ContactID(text)) != nil {
		return inUse
	}
	return ""
}
