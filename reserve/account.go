package reserve

import (
	"iter"

	"github.com/shared-tld/stld/internal/codec"
)

// Account holds a registrar's running totals.
type Account struct {
	Balance      Money `cbor:"1,keyasint,omitempty" json:"balance"`
	Reservations int   `cbor:"2,keyasint,omitempty" json:"reservations"`
	Messages     int   `cbor:"3,keyasint,omitempty" json:"messages"`
}

// LedgerLine is one movement of money. A charge is negative.
type LedgerLine struct {
	ID      ID      `cbor:"1,keyasint" json:"id"`
	At      Instant `cbor:"2,keyasint" json:"at"`
	Item    Item    `cbor:"3,keyasint" json:"item"`
	Name    Name    `cbor:"4,keyasint" json:"name,omitzero"`
	Years   Years   `cbor:"5,keyasint,omitempty" json:"years,omitempty"`
	Amount  Money   `cbor:"6,keyasint,omitempty" json:"amount"`
	Balance Money   `cbor:"7,keyasint,omitempty" json:"balance"`
	Note    string  `cbor:"8,keyasint,omitempty" json:"note,omitempty"`
}

// Account returns a registrar's totals.
func (v *View) Account(id RegistrarID) Account {
	if account := get[Account](v, accountTable.key().text(string(id))); account != nil {
		return *account
	}
	return Account{}
}

func (c *change) putAccount(id RegistrarID, account Account) {
	c.draft.put(accountTable.key().text(string(id)), codec.Encode(account))
}

// Ledger yields a registrar's lines, oldest first, from an ID on.
func (v *View) Ledger(id RegistrarID, from ID) iter.Seq[*LedgerLine] {
	return each[LedgerLine](v, ledgerTable.key().registrar(id), ledgerTable.key().registrar(id).id(from))
}

// post moves money. It refuses, and writes nothing, if a charge would pass the credit limit.
func (c *change) post(id RegistrarID, line LedgerLine) *Refusal {
	account := c.Account(id)
	if limit := c.registrar(id).CreditLimit; line.Amount < 0 && line.Item != Payment && account.Balance+line.Amount < -limit {
		return refuse(NoCredit, "that costs %s, and the balance is %s with a credit limit of %s", -line.Amount, account.Balance, limit)
	}
	account.Balance += line.Amount
	line.ID, line.At, line.Balance = c.newID(), c.now, account.Balance
	c.draft.put(ledgerTable.key().registrar(id).id(line.ID), codec.Encode(line))
	if line.Amount != 0 {
		c.putAccount(id, account)
	}
	if id == c.by || line.Item == Payment {
		c.result().Charged -= line.Amount
		c.result().Balance = account.Balance
	}
	return nil
}

func (c *change) refund(id RegistrarID, name Name, of Item, amount Money) {
	_ = c.post(id, LedgerLine{Item: Refund, Name: name, Amount: amount, Note: string(of)}) // a credit always passes
}

// Deposit records a registrar's payment or, if negative, a correction. It is the operator's.
type Deposit struct {
	Registrar RegistrarID
	Amount    Money
	Note      string
}

func (op Deposit) apply(c *change) *Refusal {
	if refusal := firstOf(c.operatorOnly(), c.known(op.Registrar), checkText("the note", op.Note)); refusal != nil {
		return refusal
	}
	return c.post(op.Registrar, LedgerLine{Item: Payment, Amount: op.Amount, Note: op.Note})
}

// Invoice is one month of a registrar's ledger.
type Invoice struct {
	Registrar RegistrarID   `json:"registrar"`
	Month     string        `json:"month"`
	Currency  string        `json:"currency"`
	Opening   Money         `json:"opening"`
	Closing   Money         `json:"closing"`
	Lines     []*LedgerLine `json:"lines"`
}

// Invoice returns the calendar month, in UTC, that holds the moment.
func (v *View) Invoice(id RegistrarID, within Instant) Invoice {
	const layout = "2006-01"
	invoice := Invoice{Registrar: id, Month: within.Time().Format(layout), Currency: v.policy.Currency, Lines: []*LedgerLine{}}
	for line := range v.Ledger(id, 0) {
		month := line.At.Time().Format(layout)
		if month > invoice.Month {
			break
		}
		if invoice.Closing = line.Balance; month < invoice.Month {
			invoice.Opening = line.Balance
		} else {
			invoice.Lines = append(invoice.Lines, line)
		}
	}
	return invoice
}
