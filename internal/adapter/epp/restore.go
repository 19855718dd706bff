package epp

import "github.com/shared-tld/stld/reserve"

var restoreShape = one("update", one("restore", optional("report",
	opaque("preData").times(1, 1), opaque("postData").times(1, 1), one("delTime"), one("resTime"),
	opaque("resReason").times(1, 1), opaque("statement").times(1, 2), opaque("other"))))

// restoreDomain carries out an update with RFC 3915's extension.
func (c *command) restoreDomain() (response, error) {
	e := c.extensions[rgpNS.URI].Child("restore")
	if c.hasChanges() || c.extensions[secDNSNS.URI] != nil {
		c.reject(policyError, e, "a restore changes nothing else: restore the name, and then update it")
	}
	restore := reserve.Restore{Name: c.name(c.subject()), Offer: c.offer(), Report: e.Child("report") != nil}
	var status *element
	switch op := e.Attr("op"); {
	case op == "request" && !restore.Report:
		// The name is back at once, but section 4.2.5 allows no other answer.
		status = rgpNS.New("upData", rgpNS.New("rgpStatus").With("s", "pendingRestore"))
	case op != "report":
		c.reject(syntaxError, e, `a restore has op="request" and no report, or op="report"`)
	case !restore.Report:
		c.reject(parameterMissing, e, "the report is missing")
	}
	result, err := c.submit(restore)
	if err != nil {
		return response{}, err
	}
	return success(nil, status, c.bill("updData", reserve.Restoration, result)), nil
}

// graceInfo returns nil for a name in no grace period, which the schema cannot express.
func (c *command) graceInfo(d *reserve.Domain, now reserve.Instant) *element {
	if !c.chosen[rgpNS.URI] {
		return nil
	}
	return unlessEmpty(rgpNS.New("infData", statusList(rgpNS, "rgpStatus", d.GraceStatuses(now))...))
}
