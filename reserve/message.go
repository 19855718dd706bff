package reserve

import (
	"fmt"
	"iter"

	"github.com/shared-tld/stld/internal/codec"
)

// Message tells a registrar of a step in a transfer, or that a name of its own is gone. It stays queued until it is acknowledged.
type Message struct {
	ID ID      `cbor:"1,keyasint" json:"id"`
	At Instant `cbor:"2,keyasint" json:"at"`
	// The message is about Contact or Host if one is set, and otherwise about Domain.
	Domain   Name      `cbor:"3,keyasint" json:"domain,omitzero"`
	Contact  ContactID `cbor:"4,keyasint,omitempty" json:"contact,omitempty"`
	Host     *Name     `cbor:"6,keyasint,omitempty" json:"host,omitempty"`
	Transfer Transfer  `cbor:"5,keyasint" json:"transfer,omitzero"`
	// Freed, if it is not zero, is the update that freed Domain, and there is no Transfer.
	Freed Sequence `cbor:"7,keyasint,omitempty" json:"freed,omitempty"`
}

var transferWords = map[TransferState]string{
	Pending: "requested", ClientApproved: "approved", ClientRejected: "rejected", ClientCancelled: "cancelled",
	ServerApproved: "completed by the registry", ServerCancelled: "ended by the registry",
}

// Text returns the message in words.
func (m *Message) Text() string {
	what := m.Domain.String()
	switch {
	case m.Freed != 0:
		return what + " has been deleted for good, and is free"
	case m.Contact != "":
		what = "contact " + string(m.Contact)
	case m.Host != nil:
		what = "host " + m.Host.String()
	}
	return fmt.Sprintf("transfer of %s from %s to %s %s", what, m.Transfer.Loser, m.Transfer.Gainer, transferWords[m.Transfer.State])
}

func messageKey(to RegistrarID, id ID) key { return messageTable.key().registrar(to).id(id) }

// Messages yields a registrar's queue, oldest first, from an ID on.
func (v *View) Messages(to RegistrarID, from ID) iter.Seq[*Message] {
	return each[Message](v, messageTable.key().registrar(to), messageKey(to, from))
}

// announce queues a message for both parties to its transfer.
func (c *change) announce(m Message) {
	c.queueMessage(m.Transfer.Loser, m)
	c.queueMessage(m.Transfer.Gainer, m)
}

func (c *change) queueMessage(to RegistrarID, m Message) {
	m.ID, m.At = c.newID(), c.now
	c.draft.put(messageKey(to, m.ID), codec.Encode(m))
	account := c.Account(to)
	account.Messages++
	c.putAccount(to, account)
}

// Acknowledge takes a message off a registrar's queue. It refuses with [NoSuchMessage].
type Acknowledge struct {
	Registrar RegistrarID
	Message   ID
}

func (op Acknowledge) apply(c *change) *Refusal {
	k := messageKey(op.Registrar, op.Message)
	if !c.acts(op.Registrar) || c.state.Get(k) == nil {
		return refuse(NoSuchMessage, "there is no message %d in the queue", op.Message)
	}
	c.draft.delete(k)
	account := c.Account(op.Registrar)
	account.Messages--
	c.putAccount(op.Registrar, account)
	return nil
}
