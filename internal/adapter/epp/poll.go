package epp

import (
	"fmt"
	"strconv"

	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

func (c *command) poll() (response, error) {
	switch c.verb.Attr("op") {
	case "req":
		return c.query(c.firstMessage)
	case "ack":
		return c.acknowledge()
	}
	return response{}, refuse(syntaxError, c.verb, "a poll's op is req or ack")
}

func (c *command) firstMessage(view *reserve.View) (response, error) {
	for m := range view.Messages(c.registrar.ID, 0) {
		queue := c.queue(view, m.ID).Add(date(eppNS, "qDate", m.At), eppNS.Text("msg", m.Text()))
		return response{code: messageWaiting, queue: queue, data: c.messageData(view, m)}, nil
	}
	return response{code: noMessages}, nil
}

// messageData returns nil for a message that this session can only be given in words.
func (c *command) messageData(view *reserve.View, m *reserve.Message) *element {
	switch {
	case m.Freed != 0 && c.chosen[domainNS.URI]:
		return deletionData(m, view.DeleteBehind(m))
	case m.Contact == "" && m.Host == nil && c.chosen[domainNS.URI]:
		return domainTransferData(m.Domain, &m.Transfer)
	case hasLength(string(m.Contact), minHandle, maxHandle) && c.chosen[contactNS.URI]:
		return contactTransferData(m.Contact, &m.Transfer)
	}
	return nil
}

// deletionData reports that a delete which was answered as pending is complete (RFC 5731, 3.3).
// It returns nil if no EPP command asked for that.
func deletionData(m *reserve.Message, request *reserve.Request) *element {
	if request == nil || request.Door != door {
		return nil
	}
	root, _ := xmltree.Parse(request.Raw) // we wrote it, and the client's ID is optional
	return domainNS.New("panData", domainName(m.Domain).With("paResult", bit(true)),
		transactionIDs(domainNS.New("paTRID"), root.Child("command").Child("clTRID").Token(), updateTransaction(request.At, request.Sequence)),
		date(domainNS, "paDate", m.At))
}

func (c *command) acknowledge() (response, error) {
	text := c.verb.Attr("msgID")
	id, err := strconv.ParseUint(text, 10, 64)
	if text == "" {
		return response{}, refuse(parameterMissing, c.verb, "an acknowledgement needs a msgID")
	} else if err != nil {
		return response{}, refuse(noSuchObject, c.verb, "there is no message %q in the queue", text)
	}
	r, err := c.do(reserve.Acknowledge{Registrar: c.registrar.ID, Message: reserve.ID(id)})
	if err == nil {
		r.queue = c.afterwards(func(view *reserve.View) *element {
			if view.Account(c.registrar.ID).Messages == 0 {
				return nil
			}
			return c.queue(view, reserve.ID(id))
		})
	}
	return r, err
}

func (c *command) queue(view *reserve.View, id reserve.ID) *element {
	return eppNS.New("msgQ").With("count", strconv.Itoa(view.Account(c.registrar.ID).Messages)).With("id", fmt.Sprint(id))
}
