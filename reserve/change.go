package reserve

import "github.com/shared-tld/stld/internal/record"

// change is one update while it is being applied. If an operation refuses,
// all that the change wrote is taken back.
type change struct {
	*View
	draft    *draft
	round    *Round
	by       RegistrarID
	counters counters
	seed     Seed
	handles  int // how many were drawn from the seed

	results  []Result
	events   map[Name]*event
	owners   []Name
	serials  map[Name]record.Serial
	settings bool
	// overdue holds the keys of objects that the clock must advance before this update can be decided.
	overdue []key
}

func (c *change) newID() ID {
	c.counters.ID++
	return c.counters.ID
}

// result is that of the operation being applied.
func (c *change) result() *Result { return &c.results[len(c.results)-1] }

// republish notes that the records at a name may have changed.
func (c *change) republish(name Name) { c.owners = append(c.owners, name) }

// registrar returns a registrar that must not be changed, or nil.
func (c *change) registrar(id RegistrarID) *Registrar {
	registrar, ok := c.round.registrars[id]
	if !ok {
		registrar = c.Registrar(id)
		c.round.registrars[id] = registrar
	}
	return registrar
}

// privileged reports whether the registry itself is acting.
func (c *change) privileged() bool { return c.by == Operator || c.by == Clock }

func (c *change) admit() *Refusal {
	if c.privileged() {
		return nil
	}
	switch registrar := c.registrar(c.by); {
	case registrar == nil:
		return noSuchRegistrar(c.by)
	case registrar.Suspended:
		return refuse(NotAllowed, "registrar %s is suspended", c.by)
	}
	return nil
}

func (c *change) operatorOnly() *Refusal {
	if !c.privileged() {
		return refuse(NotAllowed, "only the registry's operator may do that")
	}
	return nil
}

// registrarOnly refuses the operator, who holds nothing.
func (c *change) registrarOnly() *Refusal {
	if c.privileged() {
		return refuse(NotAllowed, "only a registrar may do that")
	}
	return nil
}

// acts reports whether the caller may act on what holder holds.
func (c *change) acts(holder RegistrarID) bool { return c.by == holder || c.privileged() }

// checkDue sets an object aside for the clock if its time is up.
func (c *change) checkDue(object key, due Instant) {
	if due != 0 && due <= c.now && c.by != Clock {
		c.overdue = append(c.overdue, object)
	}
}
