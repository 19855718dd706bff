package epp

import (
	"cmp"
	"slices"

	"github.com/shared-tld/stld/reserve"
)

func (c *command) domainInfo() (response, error) {
	name, password, hosts := c.name(c.subject()), c.password(c.body), cmp.Or(c.subject().Attr("hosts"), "all")
	if !slices.Contains([]string{"all", "del", "sub", "none"}, hosts) {
		c.reject(valueSyntaxError, c.subject(), "hosts is all, del, sub or none")
	}
	return c.query(func(view *reserve.View) (response, error) {
		d := view.Domain(name)
		if d == nil {
			return response{}, c.missing()
		}
		authorized, err := c.authorized(password, d.Password)
		if err != nil {
			return response{}, err
		}
		data := domainNS.New("infData", domainName(name), roid(domainNS, 'D', d.ID)).Add(statusList(domainNS, "status", d.Statuses())...)
		if authorized || d.Holder == c.registrar.ID { // all else is public
			data.Add(linkList(d.Contacts)...)
		}
		if hosts == "all" || hosts == "del" {
			data.Add(nameServerList(d.NS))
		}
		if hosts == "all" || hosts == "sub" {
			for host := range view.HostsUnder(name) {
				data.Add(domainNS.Text("host", host.Name.String()))
			}
		}
		data.Add(stamps(domainNS, d.Holder, d.Stamps)...)
		data.Add(date(domainNS, "exDate", d.Expires), date(domainNS, "trDate", d.Transferred), c.passwordMark(domainNS, d.Holder, d.Password))
		return success(data, c.dsInfo(d.DS), c.graceInfo(d, view.Now())), nil
	})
}

func (c *command) missing() error {
	return refuse(noSuchObject, c.subject(), "%s does not exist", c.subject().Token())
}

func nameServerList(names []reserve.Name) *element {
	list := domainNS.New("ns")
	for _, name := range names {
		list.Add(domainNS.Text("hostObj", name.String()))
	}
	return unlessEmpty(list)
}

// linkList returns the registrant, and then the other contacts. It leaves out what
// another door allows and EPP cannot carry: a second registrant, or too long a handle.
func linkList(links []reserve.ContactLink) []*element {
	list := []*element{nil}
	for _, link := range links {
		switch handle := string(link.Contact); {
		case !hasLength(handle, minHandle, maxHandle):
		case link.Role == reserve.Registrant:
			list[0] = domainNS.Text("registrant", handle)
		default:
			list = append(list, domainNS.Text("contact", handle).With("type", string(link.Role)))
		}
	}
	return list
}
