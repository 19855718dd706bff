package reserve

// Require changes nothing. It serves protocols whose commands are stricter than the registry,
// and refuses with [NoSuchDomain], or as each field says.
type Require struct {
	Name Name
	// Own refuses another registrar's name with [NotHolder].
	Own bool
	// With refuses a name that has none of these statuses, with [NotSet].
	With Status
	// Without refuses a name that has all of these statuses, with [AlreadySet].
	Without Status
	// Unheld refuses a name that has any of these holds, with [OnHold].
	Unheld Status
	// Password refuses a name that has another one, with [WrongPassword].
	Password *string
}

func (op Require) apply(c *change) *Refusal {
	d := c.current(c.Domain(op.Name))
	if d == nil {
		return noSuchDomain(op.Name)
	}
	if _, refusal := c.held(op.Name); op.Own && refusal != nil {
		return refusal
	}
	switch {
	case op.With != 0 && !d.Status.Has(op.With):
		return refuse(NotSet, "%s does not have the status %s", op.Name, op.With)
	case op.Without != 0 && d.Status&op.Without == op.Without:
		return refuse(AlreadySet, "%s already has the status %s", op.Name, op.Without)
	case d.Status.Has(op.Unheld):
		return refuse(OnHold, "%s is on hold: %s", op.Name, d.Status&op.Unheld)
	case op.Password != nil && len(d.Password) > 0 && !d.Password.Matches(*op.Password):
		return refuse(WrongPassword, "that is not the password of %s", op.Name)
	}
	return nil
}
