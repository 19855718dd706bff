package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/csvfile"
	"github.com/shared-tld/stld/reserve"
)

func (a *app) registrarDeposit() *cobra.Command {
	var note string
	c := command("deposit ID AMOUNT", "Record a registrar's payment", func(ctx context.Context, args []string) error {
		amount, err := reserve.ParseMoney(args[1])
		if err != nil {
			return err
		}
		outcome, err := a.do(ctx, "registrar deposit", reserve.Deposit{Registrar: registrarID(args[0]), Amount: amount, Note: note})
		if err == nil {
			fmt.Printf("the balance of %s is %s\n", args[0], outcome.Results[0].Balance)
		}
		return err
	})
	c.Example = "  stld registrar deposit alpha 1000\n  stld registrar deposit alpha --note correction -- -12.50"
	c.Flags().StringVar(&note, "note", "", "a `text` for the ledger")
	return c
}

func (a *app) registrarMessages() *cobra.Command {
	var acknowledge bool
	c := command("messages ID", "Show a registrar's queue of messages", func(ctx context.Context, args []string) error {
		messages, err := call(ctx, a, control.Messages, args[0])
		if err != nil {
			return err
		}
		var operations []reserve.Operation
		err = emit(a, messages, func(w io.Writer) {
			for _, m := range messages {
				fmt.Fprintf(w, "%d\t%s\t%s\n", m.ID, m.At, m.Text())
			}
		})
		for _, m := range messages {
			operations = append(operations, reserve.Acknowledge{Registrar: registrarID(args[0]), Message: m.ID})
		}
		if acknowledge && err == nil {
			_, err = a.do(ctx, "registrar messages", operations...)
		}
		return err
	})
	c.Flags().BoolVar(&acknowledge, "ack", false, "take the messages shown off the queue")
	return a.withJSON(c)
}

func (a *app) invoiceCommand() *cobra.Command {
	var month, registrar string
	var asCSV bool
	c := command("invoice", "Print a month's invoices, listing each name", func(ctx context.Context, _ []string) error {
		within, err := time.Parse("2006-01", month)
		if err != nil {
			return fmt.Errorf("--month: %q is not a month: write YYYY-MM", month)
		}
		invoices, err := call(ctx, a, control.Invoices, control.Month{Registrar: registrar, Within: reserve.At(within)})
		if err != nil {
			return err
		}
		if asCSV {
			return csvfile.Invoices(os.Stdout, invoices...)
		}
		return emit(a, invoices, func(w io.Writer) {
			for _, invoice := range invoices {
				printInvoice(w, invoice)
			}
		})
	})
	c.Flags().StringVar(&month, "month", "", "the month in UTC, as `YYYY-MM`")
	c.Flags().StringVar(&registrar, "registrar", "", "only the registrar with this `ID`")
	c.Flags().BoolVar(&asCSV, "csv", false, "print CSV")
	return required(a.withJSON(c), "month")
}

func printInvoice(w io.Writer, invoice reserve.Invoice) {
	fmt.Fprintf(w, "Invoice for %s, %s, in %s\n", invoice.Registrar, invoice.Month, invoice.Currency)
	fmt.Fprintln(w, "DATE\tITEM\tNAME\tYEARS\t    AMOUNT\tNOTE")
	var charged, paid reserve.Money
	for _, line := range invoice.Lines {
		name, years := line.Name.String(), ""
		if line.Item == reserve.Payment {
			name, paid = "", paid+line.Amount
		} else {
			charged -= line.Amount
		}
		if line.Years > 0 {
			years = strconv.Itoa(int(line.Years))
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%10s\t%s\n", line.At.Date(), line.Item, name, years, line.Amount, line.Note)
	}
	fmt.Fprintf(w, "opening balance %s, paid %s, charged %s, closing balance %s\n\n", invoice.Opening, paid, charged, invoice.Closing)
}
