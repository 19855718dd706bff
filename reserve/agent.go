package reserve

import "slices"

// maxAgents bounds a registrar's agent keys. The disabled count too, since they are kept to verify old requests.
const maxAgents = 256

// AgentKey is a contact's PGP key, as the door has read it.
type AgentKey struct {
	Contact     ContactID
	Fingerprint string
	Public      []byte
}

// SetAgents disables, and then enables, keys that sign for the caller beside its master key. An agent
// has one key at a time. It refuses with [NotAllowed], [NotSet], [NoSuchContact], [NotHolder], [Exists] or [BadValue].
type SetAgents struct {
	// Master names the key that asks, which must be a master key.
	Master  string
	Disable []ContactID
	Enable  []AgentKey
}

func (op SetAgents) apply(c *change) *Refusal {
	r, refusal := c.masterOf(op.Master)
	if refusal != nil {
		return refusal
	}
	disable := func(agent ContactID) bool {
		return r.revoke(c.now, func(key Credential) bool { return key.Kind == PGPAgentKey && key.Agent.folded() == agent.folded() })
	}
	for _, agent := range op.Disable {
		if !disable(agent) {
			return refuse(NotSet, "contact %s is not an enabled agent", agent)
		}
	}
	for _, key := range op.Enable {
		contact, refusal := c.contactOf(key.Contact, c.by)
		if refusal != nil {
			return refusal
		}
		disable(contact.Handle)
		if refusal := r.enable(Credential{Kind: PGPAgentKey, Name: key.Fingerprint, Public: key.Public, Agent: contact.Handle}); refusal != nil {
			return refusal
		}
	}
	return c.putRegistrar(r)
}

func (r *Registrar) enable(key Credential) *Refusal {
	agents := 0
	for i, old := range r.Credentials {
		switch {
		case old.Name == key.Name && (old.Kind != PGPAgentKey || old.Revoked == 0):
			return refuse(Exists, "key %s is already a master key, or another agent's", key.Name)
		case old.Name == key.Name:
			key.Legacy = old.Legacy
			r.Credentials[i] = key
			return nil
		case old.Kind == PGPAgentKey:
			agents++
		}
	}
	if agents >= maxAgents {
		return refuse(BadValue, "a registrar has at most %d agent keys, the disabled included", maxAgents)
	}
	r.Credentials = append(r.Credentials, key)
	return nil
}

// RevokePGPKeys is the emergency stop for a stolen master key: it revokes all the caller's master
// and agent keys, so that only the operator can give it a new one. It refuses with [NotAllowed].
type RevokePGPKeys struct {
	// Master names the key that asks, which must be a master key.
	Master string
}

func (op RevokePGPKeys) apply(c *change) *Refusal {
	r, refusal := c.masterOf(op.Master)
	if refusal != nil {
		return refusal
	}
	r.revoke(c.now, func(key Credential) bool { return key.Kind == PGPMasterKey || key.Kind == PGPAgentKey })
	return c.putRegistrar(r)
}

// masterOf returns the caller, to be changed, if the key of that name is its master key.
func (c *change) masterOf(name string) (*Registrar, *Refusal) {
	if r := c.Registrar(c.by); r != nil && slices.ContainsFunc(r.Credentials, func(key Credential) bool {
		return key.Kind == PGPMasterKey && key.Name == name && (key.Revoked == 0 || key.Revoked > c.now)
	}) {
		return r, nil
	}
	return nil, refuse(NotAllowed, "only the registrar's master key may change its keys")
}

func (r *Registrar) revoke(now Instant, matches func(Credential) bool) (found bool) {
	for i, key := range r.Credentials {
		if key.Revoked == 0 && matches(key) {
			r.Credentials[i].Revoked, found = now, true
		}
	}
	return found
}
