// Package csvfile writes CSV that is safe to open in a spreadsheet.
package csvfile

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"github.com/shared-tld/stld/reserve"
)

// Writer writes rows. A failed write is reported by Close.
type Writer struct{ out *csv.Writer }

// NewWriter starts a file with its header.
func NewWriter(out io.Writer, header ...string) Writer {
	w := Writer{csv.NewWriter(out)}
	w.Row(header...)
	return w
}

// Row writes a row. A cell that a spreadsheet would run as a formula gets an apostrophe, so that text stays text.
func (w Writer) Row(cells ...string) {
	for i, cell := range cells {
		_, notAmount := reserve.ParseMoney(cell)
		if trimmed := strings.TrimLeft(cell, " \t\r\n"); trimmed != "" && strings.ContainsAny(trimmed[:1], "=+-@") && notAmount != nil {
			cells[i] = "'" + cell
		}
	}
	_ = w.out.Write(cells)
}

// Close writes what is buffered.
func (w Writer) Close() error {
	w.out.Flush()
	return w.out.Error()
}

// Invoices writes invoices, with a row for each ledger line.
func Invoices(out io.Writer, invoices ...reserve.Invoice) error {
	w := NewWriter(out, "registrar", "time", "item", "name", "years", "amount", "balance", "currency", "note")
	for _, invoice := range invoices {
		for _, line := range invoice.Lines {
			name := ""
			if !line.Name.IsRoot() {
				name = line.Name.String()
			}
			w.Row(string(invoice.Registrar), line.At.String(), string(line.Item), name, strconv.Itoa(int(line.Years)),
				line.Amount.String(), line.Balance.String(), invoice.Currency, line.Note)
		}
	}
	return w.Close()
}
