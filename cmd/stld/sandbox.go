package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/dnsupdate"
	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/reserve"
)

const sandboxName = "kiwi.example"

// sandboxData is what each registrar's own RWhois server holds.
var sandboxData = map[string]string{
	"alpha": "domain,organization,email\nkiwi.example,Kiwi Example Orchard,owner@kiwi.example\n",
	"beta":  "domain,organization,email\nlime.example,Lime Example Grove,owner@lime.example\n",
}

func (a *app) sandboxCommand() *cobra.Command {
	var flags *serveFlags
	var c *cobra.Command
	c = command("sandbox", "Make a registry to try things on, show a name's life in it, and serve it", func(ctx context.Context, _ []string) error {
		if !c.Flags().Changed("dir") {
			a.dir = "./stld-sandbox" // never STLD_DIR, which may be a real registry
		}
		if !c.Flags().Changed("log-level") {
			flags.level = slog.LevelWarn
		}
		if _, err := os.Stat(filepath.Join(a.dir, "alpha.csv")); err != nil {
			if err := a.makeSandbox(ctx); err != nil {
				return err
			}
		}
		return serve(ctx, a.dir, flags, func(s *server) error { return a.showSandbox(ctx, s) })
	})
	flags = newServeFlags(c)
	return c
}

func (a *app) makeSandbox(ctx context.Context) error {
	plan := master.Plan{Zones: []reserve.Name{dnsname.MustParse("example")}, Algorithm: dnssec.P256, Denial: dnssec.NSEC3OptOut}
	if err := createRegistry(ctx, a.dir, plan); err != nil {
		return err
	}
	keys, err := call(ctx, a, control.Keys, nil)
	if err != nil {
		return err
	}
	var anchor strings.Builder
	printAnchors(&anchor, keys)
	files := []control.File{{Name: "anchor", Data: []byte(anchor.String())}}
	for _, id := range []string{"beta", "alpha"} {
		name := strings.ToUpper(id[:1]) + id[1:] + " Example Registrar"
		credentials, err := call(ctx, a, control.EditRegistrar, control.RegistrarEdit{ID: id, New: true, Issue: true, Name: &name})
		if err != nil {
			return err
		}
		files = append(append(files, credentials...), control.File{Name: id + ".csv", Data: []byte(sandboxData[id])})
	}
	fmt.Printf("Made a registry for \"example\" in %s, with the registrars alpha and beta and their credentials.\n", a.dir)
	return saveFiles(a.dir, files)
}

func (a *app) showSandbox(ctx context.Context, s *server) error {
	if s.bound["dns"] == "" || s.bound["whois"] == "" {
		return errors.New("the sandbox needs its dns and whois listeners")
	}
	for id := range sandboxData {
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
		if err != nil {
			return err
		}
		s.run(func(ctx context.Context) error {
			return serveRWhois(ctx, listener, filepath.Join(a.dir, id+".csv"), s.log)
		})
		if _, err := call(ctx, a, control.EditRegistrar, control.RegistrarEdit{ID: id, RWhois: new(listener.Addr().String())}); err != nil {
			return err
		}
	}
	if err := a.registerFirstName(ctx, s.bound["dns"]); err != nil {
		return err
	}
	fmt.Printf("\nwhois asks the master, which refers it to the registrar's own RWhois server:\n\n")
	if err := followWhois(ctx, os.Stdout, s.bound["whois"], sandboxName); err != nil {
		return err
	}
	a.printThingsToTry(s)
	return nil
}

func (a *app) registerFirstName(ctx context.Context, server string) error {
	key, err := dnsupdate.ReadKey(filepath.Join(a.dir, "alpha.private"))
	if err != nil {
		return err
	}
	client := &dnsupdate.Client{Server: server, Key: key}
	lookup := func() (dnsupdate.Holding, error) {
		holding, err := client.Lookup(ctx, sandboxName)
		if err == nil {
			fmt.Println(strings.TrimSuffix(fmt.Sprintf("LOOKUP   %s is %s, with registrar %s", sandboxName, holding.Status, holding.Registrar), ", with registrar "))
		}
		return holding, err
	}
	fmt.Println()
	if holding, err := lookup(); err != nil || holding.Status != "free" {
		return err
	}
	fmt.Println("RESERVE  alpha holds it for five minutes, by a signed DNS UPDATE")
	if err := client.Reserve(ctx, sandboxName, 5*time.Minute); err != nil {
		return err
	}
	if _, err := lookup(); err != nil {
		return err
	}
	fmt.Println("CONFIRM  alpha registers it for a year; by the reply it is on disk and signed")
	if err := client.Confirm(ctx, sandboxName, dnsupdate.Registration{NameServers: []string{"ns1.host.test", "ns2.host.test"}}); err != nil {
		return err
	}
	_, err = lookup()
	return err
}

func shellWord(text string) string {
	if strings.Trim(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-") == "" {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

func (a *app) printThingsToTry(s *server) {
	// Under "go run", this program's file lasts as long as it runs, but this says what the user typed.
	program := shellWord(os.Args[0])
	if strings.Contains(os.Args[0], "go-build") {
		program = "go run ./cmd/stld"
	}
	dns, dnsPort, _ := net.SplitHostPort(s.bound["dns"])
	whois, whoisPort, _ := net.SplitHostPort(s.bound["whois"])
	fmt.Print(strings.NewReplacer(
		"STLD", program, "DIR", shellWord(a.dir), "SERVER", s.bound["dns"], "DNSHOST", dns, "DNSPORT", dnsPort,
		"WHOISHOST", whois, "WHOISPORT", whoisPort, "WHOIS", s.bound["whois"],
	).Replace(`
Paste these into another terminal, in this folder:

  STLD confirm lime.example --ns ns1.host.test --key DIR/beta.tsig --server SERVER
  STLD whois lime.example --server WHOIS
  STLD history lime.example --dir DIR

Or use the tools that you have:

  printf 'server DNSHOST DNSPORT\nzone example\nupdate add plum.example 300 TXT "reserve"\nsend\n' | nsupdate -k DIR/alpha.private
  dig @DNSHOST -p DNSPORT +dnssec TXT plum.example
  delv @DNSHOST -p DNSPORT -a DIR/anchor +root=example TXT kiwi._owner.example
  whois -h WHOISHOST -p WHOISPORT kiwi.example

Serving until Ctrl-C.
`))
}
