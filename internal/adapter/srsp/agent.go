package srsp

import (
	"fmt"
	"strings"

	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/reserve"
)

// masterOwner returns the registrar whose "master contact handle" that is (4.2.3), as ALPHA-MASTER is alpha's.
func (t *translation) masterOwner(handle string) *reserve.Registrar {
	if id, found := strings.CutSuffix(handle, "-MASTER"); found {
		return t.view.FindRegistrar(id)
	}
	return nil
}

// stopKeys is the emergency stop for a stolen master key (4.2.3.2).
func (t *translation) stopKeys() {
	if t.authType("") != byNothing {
		t.fail(badField, "a master key can only be stopped, with Auth-Type none; a new one comes from the registry's operator")
	}
	t.do(reserve.RevokePGPKeys{Master: t.request.key.Name})
}

// retireAgent disables a contact that is an agent, whose old key would otherwise go on signing for the registrar.
func (t *translation) retireAgent(handle reserve.ContactID) {
	for key := range t.request.registrar.Valid(reserve.PGPAgentKey) {
		if key.Agent == handle {
			t.do(reserve.SetAgents{Master: t.request.key.Name, Disable: []reserve.ContactID{handle}})
			t.say("Disabled-Agents", shown(handle))
		}
	}
}

// modifyRegistrar enables and disables agents (4.2.4). The draft gives it no fields, so these are ours.
func (t *translation) modifyRegistrar() {
	op := reserve.SetAgents{Master: t.request.key.Name}
	enable, _ := t.take("Enable-Agents")
	disable, _ := t.take("Disable-Agents")
	for _, handle := range strings.Fields(disable) {
		op.Disable = append(op.Disable, reserve.ContactID(handle))
	}
	for _, handle := range strings.Fields(enable) {
		contact := t.findContact(handle)
		key, err := pgp.Parse(contact.Proof.PGPKey)
		if err != nil {
			t.fail(badField, "contact %s cannot be an agent without Auth-Type pgp5", handle)
			return
		}
		op.Enable = append(op.Enable, reserve.AgentKey{Contact: contact.Handle, Fingerprint: pgp.Fingerprint(key), Public: contact.Proof.PGPKey})
		t.say(fmt.Sprint("Agent-", len(op.Enable)), shown(contact.Handle)+" "+pgp.Fingerprint(key))
	}
	if len(op.Enable)+len(op.Disable) == 0 {
		t.fail(missingField, "Enable-Agents or Disable-Agents is missing")
	}
	t.do(op)
}
