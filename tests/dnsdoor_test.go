package tests

import "errors"

var _ = addDoor("dns", func(r *registry) door { return dnsDoor{r} })

// dnsDoor is DNS UPDATE, by nsupdate.
type dnsDoor struct{ *registry }

func (d dnsDoor) send(as string, lines ...string) error {
	d.t.Helper()
	switch code := d.nsupdate(as+".tsig", lines...); code {
	case "NOERROR":
		return nil
	case "REFUSED", "YXDOMAIN":
		return errors.New(code)
	default:
		d.t.Fatalf("%q got %s", lines, code)
		return nil
	}
}

func (d dnsDoor) instruct(as, name, text string) error {
	return d.send(as, "update add "+name+` 0 TXT "`+text+`"`)
}

func (d dnsDoor) create(as, name, host string) error {
	// NS records at one's own name would be an edit, which the prerequisite rules out.
	return d.send(as, "prereq nxdomain "+name, "update add "+name+" 3600 NS "+host+".")
}

func (d dnsDoor) read(_, name string) (string, error) { return d.dig("NS", name), nil }

func (d dnsDoor) change(as, name, oldHost, newHost string) error {
	return d.send(as, "update delete "+name+" NS "+oldHost+".", "update add "+name+" 3600 NS "+newHost+".")
}

func (d dnsDoor) transfer(from, to, name string) error {
	if err := d.instruct(to, name, "transfer=request"); err != nil {
		return err
	}
	return d.instruct(from, name, "transfer=approve")
}

func (d dnsDoor) remove(as, name string) error { return d.send(as, "update delete "+name) }

func (d dnsDoor) trespass(as, name string) map[string]error {
	outcomes := map[string]error{
		"add NS":      d.send(as, "update add "+name+" 3600 NS ns2.host.test."),
		"add DS":      d.send(as, "update add "+name+" 3600 DS "+someDS),
		"add glue":    d.send(as, "update add ns1."+name+" 3600 A 192.0.2.66"),
		"delete glue": d.send(as, "update delete ns1."+name),
	}
	for _, text := range []string{
		"reserve", "confirm", "restore", "renew=" + d.expiry(name), "hold=on", "hold=off", "lock=on", "lock=off",
		"transfer=approve", "transfer=reject", "transfer=cancel",
	} {
		outcomes[text] = d.instruct(as, name, text)
	}
	return outcomes
}
