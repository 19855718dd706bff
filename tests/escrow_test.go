package tests

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/shared-tld/stld/internal/registrytest"
)

// TestEscrow plays an operator, the agent with GnuPG and xmllint, and the operator who takes over.
func TestEscrow(t *testing.T) {
	t.Parallel()
	schema := registrytest.Shared(t, "specs/xsd/escrow/all.xsd")
	r, heir := newRegistry(t), newFolder(t)
	home, err := os.MkdirTemp("", "gpg") // short, for its socket
	check(t, err)
	t.Cleanup(func() { exec.Command("gpgconf", "--homedir", home, "--kill", "gpg-agent").Run(); os.RemoveAll(home) })
	check(t, os.WriteFile(filepath.Join(home, "gpg-agent.conf"), []byte("s2k-count 65536\n"), 0o600))
	gpg := func(args ...string) string {
		return run(t, r.dir, "", "gpg", append([]string{"--homedir", home, "--no-auto-key-retrieve", "--batch", "--yes", "--pinentry-mode", "loopback", "--passphrase", "open up"}, args...)...)
	}
	gpg("--quick-generate-key", "Escrow agent", "future-default")
	gpg("--armor", "--output", "stld-data/agent.asc", "--export")
	gpg("--output", "secret.gpg", "--export-secret-keys")
	gpg("--import", r.write("signer.asc", r.stld("escrow", "key")))
	contains(t, r.fails("escrow", "deposit"), "set escrow_key")

	r.write("zone", "$ORIGIN example.\nkiwi 172800 NS ns.kiwi\nns.kiwi 7200 A 192.0.2.1\nlime 3600 NS ns.host.test.\n")
	r.stld("import", "zone", "--registrar", "alpha")
	r.configure(`escrow_key = "agent.asc"`)
	status := func() string { out, _ := try(t, r.dir, "", binary, "status"); return out }
	contains(t, status(), "no escrow deposit was made")
	r.serve().server.await(t, "made an escrow deposit")
	lacks(t, status(), "escrow")
	r.stld("name", "delete", "lime.example", "--now")
	r.update("NOERROR", "beta.tsig", "update add plum.example 600 NS ns.kiwi.example.", "update add plum.example 300 DS 1 13 1 00112233445566778899aabbccddeeff00112233")
	contains(t, r.stld("escrow", "deposit", "--diff"), "1 deletes, of a registry with 2 names")
	contains(t, r.stld("escrow", "verify"), "FULL", "DIFF", "signed by", "the deposits are sound, and hold 2 names")

	deposits := r.path("stld-data/escrow")
	files, _ := filepath.Glob(deposits + "/*")
	if len(files) != 2 {
		t.Fatalf("the deposits are %v", files)
	}
	for _, file := range files {
		contains(t, gpg("--status-fd", "1", "--output", "plain.xml", "--decrypt", file), "GOODSIG", "Registry of example", "DECRYPTION_OKAY")
		contains(t, run(t, r.dir, "", "xmllint", "--nonet", "--noout", "--schema", schema, "plain.xml"), "validates")
	}

	rebuild := []string{"escrow", "rebuild", deposits, "--key", r.path("secret.gpg"), "--signer", r.path("signer.asc")}
	contains(t, heir.fails(rebuild...), "cannot unlock", "--passphrase-file")
	rebuild = append(rebuild, "--passphrase-file", heir.write("passphrase", "open up\r\n"))
	contains(t, heir.stld(rebuild...), "made a registry", "2 names")
	contains(t, heir.fails(rebuild...), "already holds a registry")
	heir.stld("check")
	delegations := regexp.MustCompile(`(?m)^.*\sIN\s+(NS|A)\s.*\n|^plum.*\sIN\s+DS\s.*\n`)
	for _, line := range delegations.FindAllString(r.stld("export"), -1) {
		contains(t, heir.stld("export"), line)
	}
	names := regexp.MustCompile(`(?m)^\w+\.example,.*\n`)
	if was, is := names.FindAllString(r.stld("export", "--csv"), -1), names.FindAllString(heir.stld("export", "--csv"), -1); len(was) != 2 || !slices.Equal(was, is) {
		t.Errorf("the names were %q, and are %q", was, is)
	}
	heir.stld("registrar", "rotate", "beta")
	heir.serve().update("NOERROR", "beta.tsig", "update add plum.example 600 NS ns.second.test.")
	heir.update("REFUSED", "beta.tsig", "update delete kiwi.example")
	contains(t, heir.delv("plum.example", "DS"), "00112233")
}
