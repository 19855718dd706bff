package reserve

// Available says why a registrar could not reserve name now, or returns nil.
func (v *View) Available(name Name, by RegistrarID) *Refusal {
	if d := v.Domain(name); d != nil {
		return d.taken(by)
	}
	return v.offered(name)
}

func (d *Domain) taken(by RegistrarID) *Refusal {
	state := "registered"
	if d.Phase == Reserved {
		state = "reserved"
	}
	if d.Holder == by {
		return refuse(AlreadyYours, "%s is already %s by you", d.Name, state)
	}
	return refuse(NameTaken, "%s is already %s by registrar %s", d.Name, state, d.Holder)
}

// offered says why a name that nobody holds cannot be had.
func (v *View) offered(name Name) *Refusal {
	zone, inside := v.ZoneOf(name)
	switch parent := name.Parent(); {
	case !inside:
		return refuse(NotOffered, "%s is not in a zone of this registry", name)
	case name == zone:
		return refuse(Protected, "%s is the zone itself", name)
	case parent != zone && !v.policy.isSuffix(parent):
		return refuse(NotOffered, "names under %s are not open for registration", parent)
	}
	for at := range name.UpTo(zone) {
		if err := at.CheckLabel(); err != nil {
			return refuse(BadName, "%s cannot be registered: %v", name, err)
		}
	}
	if _, blocked := listed(v.policy.Blocked, name); blocked {
		return refuse(Blocked, "%s is blocked", name)
	}
	if v.any(useIndex.key().name(name)) {
		// Whoever took the name would control another's name server.
		return refuse(Protected, "a name server at or under %s is in use", name)
	}
	return v.clear(name, zone)
}

// clear says what stands at, above or under a name that nobody holds.
func (v *View) clear(name, zone Name) *Refusal {
	for above := range name.Parent().UpTo(zone) {
		if v.state.Get(domainKey(above)) != nil {
			return refuse(Protected, "%s lies under %s, which is taken", name, above)
		}
	}
	if k := v.first(domainKey(name)); k != nil {
		return refuse(Protected, "%s lies above %s, which is taken", name, nameIn(k))
	}
	if v.any(operatorKey(name)) {
		return refuse(Protected, "%s is kept for the registry's own records", name)
	}
	for _, suffix := range v.policy.Suffixes {
		if suffix.Within(name) {
			return refuse(Protected, "%s is a suffix, under which names are registered", name)
		}
	}
	return nil
}
