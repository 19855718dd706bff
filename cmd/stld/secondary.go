package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/nameserver"
)

func (a *app) secondaryCommand() *cobra.Command {
	return group("secondary", "Manage the secondaries that get NOTIFY", a.secondaryAdd(),
		command("remove HOST:PORT", "Forget a secondary", func(ctx context.Context, args []string) error {
			address, err := secondaryAddress(ctx, args[0])
			if err == nil {
				_, err = call(ctx, a, control.RemoveSecondary, address)
			}
			if err == nil {
				fmt.Println("removed the secondary", address)
			}
			return err
		}),
		a.withJSON(command("list", "List the secondaries, with the serial that each has", func(ctx context.Context, _ []string) error {
			return query(ctx, a, control.Secondaries, control.None{}, printSecondaries)
		})),
	)
}

func (a *app) secondaryAdd() *cobra.Command {
	var secondary control.NewSecondary
	var out string
	c := command("add HOST:PORT", "Add a secondary", func(ctx context.Context, args []string) (err error) {
		if secondary.Address, err = secondaryAddress(ctx, args[0]); err != nil {
			return err
		}
		if secondary.Key != nil {
			if err := checkWritable(out); err != nil {
				return err
			}
		}
		files, err := call(ctx, a, control.AddSecondary, secondary)
		if err != nil {
			return err
		}
		if fmt.Println("added the secondary", secondary.Address); len(files) > 0 {
			return writeFiles(out, files)
		}
		return nil
	})
	c.Long = "Add a secondary. Its NOTIFY is signed with a registrar's transfer key, or with a new key of its own.\nWith neither, its address may transfer the zones without a key."
	c.Flags().StringVar(&secondary.Registrar, "registrar", "", "the `ID` of the registrar who runs it")
	c.Flags().Var(textFlag(&secondary.Key, "name"), "new-key", "make it a transfer key of its own, written as NAME.xfr")
	c.Flags().StringVar(&out, "out", ".", "the `folder` for that key")
	c.MarkFlagsMutuallyExclusive("registrar", "new-key")
	return c
}

// withDNSPort gives port 53 to an address that names none.
func withDNSPort(address string) string {
	if _, _, err := net.SplitHostPort(address); err != nil {
		return net.JoinHostPort(strings.Trim(address, "[]"), "53")
	}
	return address
}

// secondaryAddress resolves a name once, so that the server sends only where the operator saw it point.
func secondaryAddress(ctx context.Context, text string) (netip.AddrPort, error) {
	host, port, _ := net.SplitHostPort(withDNSPort(text))
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil || number == 0 || host == "" || net.ParseIP(host).IsUnspecified() {
		return netip.AddrPort{}, fmt.Errorf("%q is not an address: write HOST:PORT", text)
	}
	addresses, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("cannot find the address of %s: %w", host, err)
	}
	return netip.AddrPortFrom(slices.MinFunc(addresses, func(a, b netip.Addr) int { return a.Unmap().Compare(b.Unmap()) }).Unmap(), uint16(number)), nil
}

func printSecondaries(w io.Writer, standings []nameserver.Standing) {
	fmt.Fprintln(w, "SECONDARY\tZONE\tKEY\tSERIAL\tSTATE")
	for _, s := range standings {
		serial, state := fmt.Sprint(s.Serial), "up to date"
		if s.Error != "" {
			serial, state = "-", s.Error
		} else if s.Behind > 0 {
			state = fmt.Sprintf("%d behind", s.Behind)
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\n", s.Address, s.Zone, cmp.Or(s.Key, "-"), serial, state)
	}
}
