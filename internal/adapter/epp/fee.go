package epp

import (
	"fmt"
	"regexp"
	"time"

	"github.com/shared-tld/stld/reserve"
)

func offerShape(verb string) shape {
	return one(verb, optional("currency"), many("fee").times(1, maxFeeQuestions), many("credit").times(0, maxFeeQuestions))
}

// offer returns the sum that a command agrees to pay (RFC 8748, 3.4), or nil if it names none.
func (c *command) offer() *reserve.Money {
	e := c.extensions[feeNS.URI]
	if e == nil {
		return nil
	}
	c.checkCurrency(e)
	var sum reserve.Money
	for _, part := range append(e.All("fee"), e.All("credit")...) {
		amount := c.amount(part)
		if amount != 0 && (amount < 0) != (part.Name == "credit") {
			c.reject(valueRangeError, part, "a fee is positive, and a credit negative")
		}
		sum += amount
	}
	return &sum
}

var decimalSyntax = regexp.MustCompile(`^([+-]?)(?:(\d+)\.?|(\d*)\.(\d\d?)\d*)$`)

// amount reads XML's decimal. What is less than a hundredth pays for nothing, and is dropped.
func (c *command) amount(e *element) reserve.Money {
	if parts := decimalSyntax.FindStringSubmatch(e.Token()); parts != nil {
		if amount, err := reserve.ParseMoney(parts[1] + "0" + parts[2] + parts[3] + "." + (parts[4] + "00")[:2]); err == nil {
			return amount
		}
	}
	c.reject(valueSyntaxError, e, "%q is not an amount, such as 12.50", e.Token())
	return 0
}

func (c *command) checkCurrency(parent *element) {
	if e := parent.Child("currency"); e != nil {
		c.invalid = c.read(func(view *reserve.View) error {
			if currency := view.Policy().Currency; e.Token() != currency {
				return refuse(valueRangeError, e, "fees are in %s", currency)
			}
			return nil
		})
	}
}

// bill says what a command cost or gave back, and how the account then stood.
func (c *command) bill(name string, item reserve.Item, result reserve.Result) *element {
	if !c.chosen[feeNS.URI] {
		return nil
	}
	return c.afterwards(func(view *reserve.View) *element {
		data := feeNS.New(name, feeNS.Text("currency", view.Policy().Currency))
		switch {
		case result.Charged > 0:
			data.Add(fee(view.Policy(), item, result.Charged))
		case result.Charged < 0:
			data.Add(feeNS.Text("credit", result.Charged.String()).With("description", string(reserve.Refund)))
		default:
			result.Balance = view.Account(c.registrar.ID).Balance // a result has it only if money moved
		}
		return data.Add(feeNS.Text("balance", result.Balance.String()), feeNS.Text("creditLimit", c.registrar.CreditLimit.String()))
	})
}

// transferFee tells the gainer what a transfer costs, unless it failed and was refunded.
func (c *command) transferFee(policy *reserve.Policy, t *reserve.Transfer) *element {
	if !c.chosen[feeNS.URI] || t.Gainer != c.registrar.ID || t.Paid == 0 || t.Expires == 0 {
		return nil
	}
	return feeNS.New("trnData", feeNS.Text("currency", policy.Currency), feePeriod(1), fee(policy, reserve.Transferral, t.Paid))
}

func feePeriod(years reserve.Years) *element {
	return feeNS.Text("period", fmt.Sprint(years)).With("unit", "y")
}

func fee(policy *reserve.Policy, item reserve.Item, amount reserve.Money) *element {
	grace := map[reserve.Item]time.Duration{
		reserve.Registration: policy.AddGrace, reserve.Renewal: policy.RenewGrace, reserve.Transferral: policy.TransferGrace,
	}[item]
	e := feeNS.Text("fee", amount.String()).With("description", string(item)).With("refundable", bit(grace > 0))
	if grace > 0 {
		e.With("grace-period", duration(grace))
	}
	return e
}

// duration writes XML Schema's duration, in days if it can.
func duration(d time.Duration) string {
	const day = 24 * time.Hour
	if d%day == 0 {
		return fmt.Sprintf("P%dD", d/day)
	}
	return fmt.Sprintf("PT%dS", d/time.Second)
}
