package srsp

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/shared-tld/stld/internal/adapter/srsp/payload"
	"github.com/shared-tld/stld/reserve"
)

func (t *translation) sayStamps(holder reserve.RegistrarID, stamps reserve.Stamps) {
	t.say("Registrar", string(holder))
	t.say("Creation-Date", payload.Date(stamps.Created.Time()))
	t.say("Modification-Date", payload.Date(max(stamps.Created, stamps.Updated, stamps.Transferred).Time()))
}

func (t *translation) inquireContact() {
	contact := t.contact("Handle")
	if t.countersign.Contact = contact.Handle; !t.maySeeAll(contact.Holder) {
		t.fail(codes[reserve.NotHolder], "contact %s belongs to another registrar", shown(contact.Handle))
	}
	t.say("Handle", shown(contact.Handle))
	for _, field := range newCard(contact.Details).fields() {
		t.say(field.keyword, *field.value)
	}
	t.say("Auth-Type", string(authTypeOf(contact.Proof)))
	t.sayStamps(contact.Holder, contact.Stamps)
}

func (t *translation) inquireHost() {
	host := t.host("Handle")
	t.countersign.Host = host.ID
	t.say("Handle", handleOf(host))
	t.say("Domain-Name", host.Name.String())
	if all := t.maySeeAll(host.Holder); all || host.Inside {
		if len(host.Addresses) > 0 {
			t.memo.Fields.Add("IP-Address", strings.Trim(fmt.Sprint(host.Addresses), "[]"))
		}
		if all {
			t.say("Contact-Handle", shown(contactIn(host.Contacts, reserve.Tech)))
		}
	}
	t.sayStamps(host.Holder, host.Stamps)
}

func (t *translation) inquireDomain() {
	name := t.subjectDomain()
	d := t.view.Domain(name)
	if d == nil {
		t.fail(codes[reserve.NoSuchDomain], "%s is not registered", name)
		return
	}
	t.say("TLD", name.Parent().String())
	t.say("SLD", name.Label())
	t.say("Status", string(statusOf(d)))
	t.say("EPP-Status", strings.Join(append(d.Statuses(), d.GraceStatuses(t.view.Now())...), " "))
	for i, server := range d.NS {
		t.say(string(hostSeat(i))+"-Handle", handleOf(cmp.Or(t.view.Host(server, d.Holder), &reserve.Host{Name: server})))
		t.say(string(hostSeat(i))+"-Domain-Name", server.String())
	}
	if t.maySeeAll(d.Holder) {
		t.say("Organization", d.Organization)
		t.memo.Fields = append(t.memo.Fields, contactFields(d)...)
	}
	t.sayStamps(d.Holder, d.Stamps)
	t.say(expiryField, payload.Date(d.Expires.Time()))
}
