package epp

import (
	"cmp"
	"fmt"

	"github.com/shared-tld/stld/reserve"
)

// maxFeeQuestions is how many commands one fee check may ask about.
const maxFeeQuestions = 12

var feeCheckShape = one("check", optional("currency"), many("command", optional("period")).times(1, maxFeeQuestions))

// feeItems holds the commands of RFC 8748, 3.1. Those with no item are free.
var feeItems = map[string]reserve.Item{
	"create": reserve.Registration, "renew": reserve.Renewal, "transfer": reserve.Transferral, "restore": reserve.Restoration,
	"update": "", "delete": "", "custom": "",
}

// feeQuestion asks what one command costs.
type feeQuestion struct {
	command, customName string
	period              *element
	months              int
}

func (c *command) feeQuestions() (questions []feeQuestion) {
	check := c.extensions[feeNS.URI]
	c.checkCurrency(check)
	for _, e := range check.All("command") {
		q := feeQuestion{e.Attr("name"), e.Attr("customName"), e.Child("period"), c.period(e.Child("period"))}
		switch _, known := feeItems[q.command]; {
		case !known:
			c.reject(valueSyntaxError, e, "%q is not the name of a command", q.command)
		case q.command == "custom" && q.customName == "":
			c.reject(parameterMissing, e, "a custom command needs its customName")
		case e.Attr("phase") != "":
			c.reject(valueRangeError, e, "the registry has no launch phases")
		case e.Attr("subphase") != "":
			c.reject(parameterMissing, e, "a subphase needs a phase")
		}
		questions = append(questions, q)
	}
	return questions
}

// quoteFees answers the questions, if there are any, for each name of a check.
func (c *command) quoteFees(view *reserve.View, questions []feeQuestion) *element {
	if len(questions) == 0 {
		return nil
	}
	data := feeNS.New("chkData", feeNS.Text("currency", view.Policy().Currency))
	for _, e := range c.body.Children {
		data.Add(c.quoteName(view, e.Token(), questions))
	}
	return data
}

func (c *command) quoteName(view *reserve.View, text string, questions []feeQuestion) *element {
	cd := feeNS.New("cd", feeNS.Text("objID", text))
	name, err := parseName(text)
	if found := c.domainObstacle(view, text); err != nil || found != "" && view.Domain(name) == nil {
		return cd.Add(feeNS.Text("reason", string(found))).With("avail", bit(false))
	}
	class, priced := "standard", true
	if view.Quote(reserve.Registration, name, c.registrar.ID, 1).Premium {
		class = "premium"
	}
	cd.Add(feeNS.Text("class", class))
	for _, q := range questions {
		answer := c.quoteCommand(view, name, q)
		priced = priced && answer.Child("reason") == nil
		cd.Add(answer)
	}
	return cd.With("avail", bit(priced))
}

func (c *command) quoteCommand(view *reserve.View, name reserve.Name, q feeQuestion) *element {
	policy, item := view.Policy(), feeItems[q.command]
	answer := feeNS.New("command").With("name", q.command)
	if item == reserve.Restoration {
		return answer.With("standard", bit(true)).Add(fee(policy, item, view.RestorePrice(name, c.registrar.ID)))
	}
	usual, longest := policy.DefaultTerm, policy.MaxTerm
	if item == reserve.Transferral {
		usual, longest = 1, 1
	}
	years, period := cmp.Or(reserve.Years(q.months/12), usual), feePeriod(usual)
	if q.months != 0 {
		period = feeNS.Text("period", fmt.Sprint(c.number(q.period, 1, 99))).With("unit", q.period.Attr("unit"))
	}
	switch answer.Add(period); {
	case q.command == "custom":
		return answer.With("customName", q.customName).Add(feeNS.Text("reason", "there are no custom commands"))
	case item == "":
		return answer.With("standard", bit(true))
	case q.months%12 != 0 || years > longest:
		return answer.Add(feeNS.Text("reason", fmt.Sprintf("%s, at most %d", wholeYears, longest)))
	}
	quote := view.Quote(item, name, c.registrar.ID, years)
	return answer.With("standard", bit(!quote.Premium)).Add(fee(policy, item, quote.Amount))
}
