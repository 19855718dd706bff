package dnsupdate_test

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/nameserver"
	"github.com/shared-tld/stld/reserve"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// startRegistry serves example, with the registrar alpha. An example has no testing.T to give to registrytest.
func startRegistry() (address, keyFile string, stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	dir, policy := must(os.MkdirTemp("", "stld")), reserve.DefaultPolicy()
	options := master.Options{Policy: &policy, Timing: dnssec.DefaultTiming(), Log: slog.New(slog.DiscardHandler)}
	plan := master.Plan{Zones: []reserve.Name{dnsname.MustParse("example")}, Algorithm: dnssec.P256, Denial: dnssec.NSEC3OptOut}
	m := must(master.Open(must(dir, master.Create(ctx, dir, plan, options)), options))
	must(m.Do(ctx, "registrar add", reserve.PutRegistrar{Registrar: reserve.Registrar{
		ID: "alpha", Credentials: []reserve.Credential{{Kind: reserve.TSIGKey, Name: "alpha", Secret: m.Seal.Seal([]byte("secret"))}},
	}}))
	keyFile = filepath.Join(dir, "alpha.tsig")
	must(keyFile, os.WriteFile(keyFile, []byte(`key "alpha" { algorithm hmac-sha256; secret "c2VjcmV0"; };`), 0o600))
	server := nameserver.New(m, nameserver.Options{Log: options.Log})
	address = must(server.Listen(ctx, "127.0.0.1:0")).String()
	done := make(chan error)
	go func() { done <- server.Serve(ctx) }()
	return address, keyFile, func() {
		cancel()
		<-done
		m.Close()
		os.RemoveAll(dir)
	}
}
