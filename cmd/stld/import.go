package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/textfile"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/zone"
)

func (a *app) importCommand() *cobra.Command {
	var file control.ZoneFile
	var named *reserve.Name
	var expires *reserve.Instant
	var registrar string
	var keys []string
	c := command("import FILE", "Take over an existing zone file, all or nothing", func(ctx context.Context, args []string) (err error) {
		go limitGarbage(ctx, importingGarbage)
		file.Path, file.Import.Registrar = args[0], registrarID(registrar)
		if expires != nil {
			file.Import.Expires = *expires
		}
		if file.Keys, err = readZoneKeys(keys); err != nil {
			return err
		}
		if file.Import.Zone, err = a.zoneOfFile(ctx, file.Path, named); err != nil {
			return err
		}
		if file.Import.Records, err = readZone(file.Path, file.Import.Zone); err != nil {
			return err
		}
		imported, err := withProgress(ctx, a, control.Import, file, io.Discard)
		if err != nil {
			return err
		}
		return emit(a, imported, func(w io.Writer) { printImported(w, imported) })
	})
	c.Long = c.Short + ".\nEach delegation becomes a name of one registrar, at no charge. Other records become the operator's."
	c.Flags().StringVar(&registrar, "registrar", "", "the `ID` of the registrar who gets the names")
	c.Flags().Var(optional[reserve.Instant]{&expires, parseDate, "date"}, "expires", "when the names expire, as YYYY-MM-DD (default in a year)")
	c.Flags().BoolVar(&file.DryRun, "dry-run", false, "only say what it would do")
	c.Flags().StringArrayVar(&keys, "adopt-key", nil, "a BIND key `file` of the previous operator to sign with; repeat it for each key")
	return required(a.withJSON(zoneFlag(c, &named)), "registrar")
}

// parseDate reads the spellings of a date or a moment that can mean only one thing.
func parseDate(text string) (reserve.Instant, error) {
	t, err := textfile.ParseTime(text)
	return reserve.At(t), err
}

func (a *app) zoneOfFile(ctx context.Context, path string, named *reserve.Name) (reserve.Name, error) {
	zones, err := call(ctx, a, control.Zones, control.None{})
	if err != nil {
		return reserve.Name{}, err
	}
	if named == nil && len(zones) > 1 {
		if origin, found := zone.OriginOf(path); found {
			named = &origin
		}
	}
	return control.PickZone(zones, named)
}

func readZone(path string, origin reserve.Name) ([]reserve.Record, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	bar := newProgress("reading", max(info.Size(), 1))
	defer func() { _ = bar.Finish() }()
	return zone.ReadFile(path, origin, func(bytes int) { _ = bar.Add(bytes) })
}

func readZoneKeys(paths []string) (keys []dnssec.Adopted, _ error) {
	for _, path := range paths {
		stem := strings.TrimSuffix(strings.TrimSuffix(path, ".key"), ".private")
		if slices.ContainsFunc(keys, func(k dnssec.Adopted) bool { return k.Name == stem }) {
			continue
		}
		public, err := textfile.Read(stem + ".key")
		if err != nil {
			return nil, err
		}
		private, err := textfile.Read(stem + ".private")
		if err == nil {
			private += "\n"
		} else if !errors.Is(err, os.ErrNotExist) {
			return nil, err
		}
		keys = append(keys, dnssec.Adopted{Name: stem, Public: public, Private: private})
	}
	return keys, nil
}

func printImported(w io.Writer, imported control.Imported) {
	for _, warning := range imported.Warnings {
		fmt.Fprintln(os.Stderr, "warning:", warning)
	}
	if imported.DryRun {
		fmt.Fprintf(w, "would import %d delegations (%d records) into %s\n", imported.Delegations, imported.Records, imported.Zone)
	} else {
		fmt.Fprintf(w, "imported %d delegations (%d records) into %s, whose serial is %d\n", imported.Delegations, imported.Records, imported.Zone, imported.Serial)
	}
}
