package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/miekg/dns"
	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/reserve"
)

func (a *app) recordCommand() *cobra.Command {
	add := command("add RECORD...", "Add records, written as in a zone file with full names", func(ctx context.Context, args []string) error {
		records, err := parseRecords(args)
		if err != nil {
			return err
		}
		if _, err = a.do(ctx, "record add", reserve.EditRecords{Add: records}); err != nil {
			return err
		}
		for _, r := range records {
			fmt.Println("added", r)
		}
		return nil
	})
	add.Example = "  stld record add www.nic.example 3600 A 192.0.2.80\n  stld record add 'example TXT \"two words\"'"
	remove := command("delete RECORD...", "Delete one record, those of one type at a name, or all at a name", func(ctx context.Context, args []string) error {
		r, err := parseSelection(args)
		if err == nil {
			_, err = a.do(ctx, "record delete", reserve.EditRecords{Delete: []reserve.Record{r}})
		}
		if err == nil {
			fmt.Println("deleted", strings.Join(args, " "))
		}
		return err
	})
	remove.Example = "  stld record delete www.nic.example A 192.0.2.80\n  stld record delete www.nic.example A\n  stld record delete www.nic.example"
	return group("record", "Manage the operator's own records, whose names cannot be registered", add, remove,
		a.withJSON(command("list", "List the operator's records", func(ctx context.Context, _ []string) error {
			return query(ctx, a, control.Records, control.None{}, func(w io.Writer, records []reserve.Record) {
				for _, r := range records {
					fmt.Fprintln(w, r.RR())
				}
			})
		})))
}

// parseRecords reads one record in several arguments or, if the first holds a whole record, one in each.
func parseRecords(args []string) (records []reserve.Record, _ error) {
	wordsEach := len(args)
	if len(strings.Fields(args[0])) >= 3 {
		wordsEach = 1
	}
	for words := range slices.Chunk(args, wordsEach) {
		r, err := parseRecord(words)
		if err != nil {
			return nil, err
		}
		records = append(records, r)
	}
	return records, nil
}

// parseRecord reads one record from the words of a command line. Every name in it is absolute.
func parseRecord(words []string) (reserve.Record, error) {
	words = slices.Clone(words)
	isText := false
	for i, word := range words {
		if i > 1 && !strings.Contains(word, `"`) && (isText || strings.Contains(word, ";")) {
			words[i] = `"` + word + `"` // the shell took the quotes, without which a semicolon starts a comment
		}
		isText = isText || i > 0 && strings.EqualFold(word, "TXT")
	}
	text := strings.TrimSpace(strings.Join(words, " "))
	owner := text[:strings.IndexAny(text+" ", " \t")]
	name, err := reserve.ParseName(owner)
	if err != nil {
		return reserve.Record{}, err
	}
	// Without a line after it, the parser would fill a record that is cut short with zeros.
	parser := dns.NewZoneParser(strings.NewReader(name.FQDN()+text[len(owner):]+"\n$TTL 0\n"), ".", "")
	parser.SetDefaultTTL(3600)
	rr, ok := parser.Next()
	if !ok || strings.Contains(text, "\n") || rr.Header().Class != dns.ClassINET {
		return reserve.Record{}, hint.With(errors.Join(fmt.Errorf("%q is not one record", text), parser.Err()), "write NAME [TTL] TYPE DATA, as in www.nic.example A 192.0.2.80")
	}
	r, err := record.FromTyped(rr)
	if err != nil {
		return r, err
	}
	return r, r.Check()
}

func parseSelection(args []string) (reserve.Record, error) {
	words := append(strings.Fields(strings.Join(args, " ")), "ANY")
	if len(words) > 3 {
		return parseRecord(args)
	}
	name, err := reserve.ParseName(strings.Join(words[:min(1, len(words)-1)], ""))
	if err != nil {
		return reserve.Record{}, err
	}
	t, known := dns.StringToType[strings.ToUpper(words[1])]
	if !known {
		return reserve.Record{}, fmt.Errorf("%q is not a type of record", words[1])
	}
	return reserve.Record{Name: name, Type: record.Type(t)}, nil
}
