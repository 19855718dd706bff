package tests

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/shared-tld/stld/internal/adapter/srsp/mail/mailtest"
	"github.com/shared-tld/stld/internal/registrytest"
)

// gnupg is a keyring of its own beside a registry.
type gnupg struct {
	*registry
	home string
}

func newGnuPG(r *registry) gnupg {
	registrytest.Tool(r.t, "gpg")
	home, err := os.MkdirTemp("", "gpg") // short, for the agent's socket
	check(r.t, err)
	check(r.t, os.WriteFile(filepath.Join(home, "gpg.conf"), []byte("batch\nno-auto-key-retrieve\npinentry-mode loopback\n"), 0o600))
	check(r.t, os.WriteFile(filepath.Join(home, "gpg-agent.conf"), []byte("s2k-count 65536\n"), 0o600))
	r.t.Cleanup(func() {
		exec.Command("gpgconf", "--homedir", home, "--kill", "gpg-agent").Run()
		os.RemoveAll(home)
	})
	return gnupg{r, home}
}

func (g gnupg) gpg(input string, args ...string) string {
	g.t.Helper()
	return run(g.t, g.dir, input, "gpg", append([]string{"--homedir", g.home, "--logger-file", os.DevNull, "--armor"}, args...)...)
}

// newKey returns the key's fingerprint, and writes its public parts to NAME.pub.
func (g gnupg) newKey(name, algorithm string) string {
	g.t.Helper()
	made := g.gpg("", "--status-fd", "1", "--passphrase", "", "--quick-generate-key", name, algorithm, "sign")
	g.write(name+".pub", g.gpg("", "--export", "="+name))
	return regexp.MustCompile(`KEY_CREATED \w (\w+)`).FindStringSubmatch(made)[1]
}

// signed returns a PGP/MIME message with LF, as it would lie in a file.
func (g gnupg) signed(part, name string, options ...string) string {
	g.t.Helper()
	signature := g.gpg(strings.ReplaceAll(part, "\n", "\r\n"), append(options, "--local-user", "="+name, "--detach-sign")...)
	return fmt.Sprintf("Content-Type: multipart/signed; micalg=pgp-sha512;\n\tprotocol=\"application/pgp-signature\";\n\tboundary=\"%[1]s\"\n\n"+
		"--%[1]s\n%[2]s\n--%[1]s\nContent-Type: application/pgp-signature; name=\"signature.asc\"\n\n%[3]s\n--%[1]s--\n", fmt.Sprint("=-", len(part)), part, signature)
}

func plainPart(text string) string { return "Content-Type: text/plain\n\n" + text }

// verified has gpg verify each signed message of the registry's in a text, and returns what the last one signs.
func (g gnupg) verified(text string, count int) (content string) {
	g.t.Helper()
	g.gpg("", "--import", "registry.asc")
	outermost := regexp.MustCompile(`multipart/signed; micalg=pgp-sha256;\s+protocol="application/pgp-signature"; boundary="(srsp-\w+)"`)
	found := outermost.FindAllStringSubmatch(text, -1)
	if len(found) != count {
		g.t.Fatalf("there should be %d messages in\n%s", count, text)
	}
	for _, match := range found {
		parts := strings.Split(text, "\r\n--"+match[1])
		content = strings.TrimPrefix(parts[1], "\r\n")
		contains(g.t, g.gpg(content, "--status-fd", "1", "--verify", g.write("reply.asc", parts[2]), "-"), "GOODSIG", "Registry of example")
	}
	return content
}

// overTCP sends bytes as they are, and returns all that comes back.
func (g gnupg) overTCP(message string) string {
	g.t.Helper()
	conn, err := net.Dial("tcp", g.addr["srsp"])
	check(g.t, err)
	defer conn.Close()
	_, err = io.WriteString(conn, message)
	check(g.t, err)
	conn.(*net.TCPConn).CloseWrite()
	replies, err := io.ReadAll(conn)
	check(g.t, err)
	return string(replies)
}

func TestSRSPFromGnuPGByEveryTransport(t *testing.T) {
	t.Parallel()
	g, relay := newGnuPG(newRegistry(t)), mailtest.NewRelay(t)
	g.configure(fmt.Sprintf("mail_relay = %q", relay.Address))
	g.serve()
	mailed := 0
	nextMail := func(to string) string {
		t.Helper()
		eventually(t, "a mail comes", func() bool { return len(relay.Mails()) > mailed })
		mail := relay.Mails()[mailed]
		mailed++
		contains(t, mail.To, to)
		return mail.Text
	}
	const header = "From: Ops <ops@mail.test>\nSubject: a request\nMIME-Version: 1.0\n"
	swaks := func(to, message string) (string, error) {
		return try(t, g.dir, header+message, "swaks", "--server", g.addr["smtp"], "--helo", "mail.test", "--from", "ops@mail.test", "--to", to, "--data", "-")
	}
	transports := map[string]func(string) string{
		"tcp": g.overTCP,
		"smtp": func(message string) string {
			out, err := swaks("reg@nic.example", "Reply-To: robot@mail.test\n"+message)
			if err != nil {
				t.Fatal(out)
			}
			return nextMail("robot@mail.test") + nextMail("robot@mail.test")
		},
		"pipe": func(message string) string {
			run(t, g.dir, "From ops@mail.test Mon Dec 21 07:00:00 2026\n"+header+message+"\n", binary, "srsp", "mail")
			return nextMail("ops@mail.test") + nextMail("ops@mail.test")
		},
	}
	for as, algorithm := range map[string]string{"alpha": "rsa", "beta": "ed25519"} {
		fingerprint := g.newKey(as, algorithm)
		g.stld("registrar", "set", as, "--pgp-key", as+".pub", "--email", as+"@mail.test")
		for transport, send := range transports {
			label := as + "-" + transport
			text := strings.ReplaceAll(srspPayload(as, "create domain", srspCreation(label, "ns.host.test")), "=", "=3D")
			message := g.signed("Content-Type: text/plain;\n charset=us-ascii\nContent-Transfer-Encoding: quoted-printable\n\n"+strings.Replace(text, "Fruit", "Fr=\nuit", 1), as)
			replies := send(message)
			g.delegates(label, as, "ns.host.test")
			contains(t, replies, "Response-Type: ack")
			contains(t, g.verified(replies, 2), "Content-Type: multipart/mixed", "Request-State: succeeded", message)
		}
		if history := g.stld("history", "--key", fingerprint); strings.Count(history, fingerprint+", verifies") != len(transports) {
			t.Fatal(history)
		}
	}

	forged := strings.Replace(g.signed(plainPart(srspPayload("alpha", "remove domain", srspName("alpha-tcp"))), "alpha"), "alpha-tcp", "alpha-pipe", 1)
	out, _ := swaks("reg@nic.example", forged)
	contains(t, out, "550 5.7.0 440001")
	out, _ = swaks("other@nic.example", forged)
	contains(t, out, "550 5.1.1")
	contains(t, run(t, g.dir, header+forged, binary, "srsp", "mail"), "discarded the mail")
	g.delegates("alpha-pipe", "alpha", "ns.host.test")

	// The next mails are the notices of this transfer, so the forgeries got none.
	g.newKey("holder", "ed25519")
	changed := g.overTCP(g.signed(plainPart(srspPayload("alpha", "modify domain", srspName("alpha-tcp"), "Admin-Contact-Name: Holder", "Admin-Contact-Email: h@mail.test",
		"Admin-Contact-Auth-Type: pgp5", `Admin-Contact-Auth-Key: "`+g.read("holder.pub")+`"`)), "alpha", "--textmode"))
	transfer := plainPart(srspPayload("beta", "transfer domain", "Signer-Handle: "+srspField(changed, "Admin-Contact-Handle"), srspName("alpha-tcp")))
	contains(t, g.overTCP(g.signed(g.signed(transfer, "holder"), "beta")), "Request-State: succeeded")
	notices := nextMail("@") + nextMail("@")
	contains(t, notices, "To: <alpha@mail.test>", "To: <beta@mail.test>")
	contains(t, g.verified(notices, 2), "transfer of alpha-tcp.example from alpha to beta")

	g.server.stop(syscall.SIGTERM)
	contains(t, transports["pipe"](g.signed(plainPart(srspPayload("beta", "renew domain", srspName("alpha-tcp"))), "beta")), "Request-State: succeeded")
	_, err := try(t, g.dir, header+forged, binary, "--dir", "nowhere", "srsp", "mail")
	contains(t, fmt.Sprint(err), "exit status 75")
	g.stld("check")
}

func TestSRSPTakesOldAlgorithmsOnlyWhereAllowed(t *testing.T) {
	t.Parallel()
	g := newGnuPG(newRegistry(t).serve())
	for as, algorithm := range map[string]string{"alpha": "dsa1024", "beta": "rsa2048"} {
		fingerprint := g.newKey(as, algorithm)
		g.stld("registrar", "set", as, "--pgp-key", as+".pub")
		message := g.signed(plainPart(srspPayload(as, "create domain", srspCreation(as, "ns.host.test"))), as, "--digest-algo", "SHA1")
		contains(t, g.verified(g.overTCP(message), 1), "Request-State: failed", "Error-Code: 440001")
		g.stld("registrar", "set", as, "--allow-legacy", fingerprint)
		contains(t, g.overTCP(message), "Request-State: succeeded")

		// The revocation that gpg wrote beside the key reaches the registry as a newer copy of the key.
		revocation, err := os.ReadFile(filepath.Join(g.home, "openpgp-revocs.d", fingerprint+".rev"))
		check(t, err)
		message = g.signed(plainPart(srspPayload(as, "remove domain", srspName(as))), as)
		g.gpg(strings.Replace(string(revocation), ":-----BEGIN", "-----BEGIN", 1), "--import")
		g.stld("registrar", "set", as, "--allow-legacy", fingerprint, "--pgp-key", g.write("revoked.pub", g.gpg("", "--export", fingerprint)))
		contains(t, g.overTCP(message), "Error-Code: 440001", "is revoked")
	}
}

func TestSRSPPageRuns(t *testing.T) {
	t.Parallel()
	g := newGnuPG(newRegistry(t).serve())
	out := g.obey("srsp.md", fmt.Sprintf("export GNUPGHOME=%q", g.home))
	if contains(t, out, `Good signature from "Registry of example"`); strings.Count(out, "Request-State: succeeded") != 2 {
		t.Fatal(out)
	}
	g.delegates("kiwi", "alpha", "ns1.kiwi.example")

	g.gpg("", "--passphrase", "open up", "--quick-generate-key", "beta", "ed25519", "sign")
	g.stld("registrar", "set", "beta", "--pgp-key", g.write("beta.pub", g.gpg("", "--export", "=beta")))
	g.write("beta.asc", g.gpg("", "--passphrase", "open up", "--export-secret-keys", "=beta"))
	send := []string{"send", "srsp", g.write("query.txt", "\ufeff"+strings.ReplaceAll(srspPayload("beta", "query"), "\n", "\r\n")), "--server", g.addr["srsp"]}
	contains(t, g.fails(send...), "must be signed", "--pgp-key")
	contains(t, g.fails(append(send, "--pgp-key", "beta.pub")...), "only a public key")
	contains(t, g.fails(append(send, "--registrar", "beta")...), "needs a passphrase")
	contains(t, g.stld(append(send, "--registrar", "beta", "--passphrase-file", g.write("phrase", "open up\n"))...), "Request-State: succeeded")

	// Here alpha's key doubles as a contact's, which countersigns through the flag, and then by itself with gpg.
	send = []string{"send", "srsp", "next.txt", "--server", g.addr["srsp"], "--passphrase-file", "phrase", "--registrar"}
	g.write("next.txt", srspPayload("alpha", "create contact", "Handle: H1\nName: H\nEmail: h@mail.test\nAuth-Type: pgp5", `Auth-Key: "`+g.read("alpha-public.asc")+`"`))
	g.stld(append(send, "alpha")...)
	g.write("next.txt", srspPayload("beta", "inquire contact", "Signer-Handle: H1\nHandle: H1"))
	contains(t, g.stld(append(send, "beta", "--countersign", "alpha.asc")...), "Email: h@mail.test")
	g.write("next.txt", g.signed(plainPart(srspPayload("beta", "transfer contact", "Signer-Handle: H1\nHandle: H1")), "Alpha Names <ops@alpha.test>"))
	contains(t, g.stld(append(send, "beta")...), "Request-State: succeeded")
}

func TestReplayBringsARestoredRegistryForward(t *testing.T) {
	t.Parallel()
	d := openSRSP(newRegistry(t).serve())
	check(t, d.create("alpha", "old.example", "ns.old.test"))
	d.stld("backup", "backup")
	check(t, d.create("alpha", "kiwi.example", "ns1.kiwi.example"))
	d.stld("registrar", "set", "alpha", "--premium=false")
	check(t, d.create("beta", "fig.example", "ns.fig.test"))
	check(t, d.transfer("alpha", "beta", "kiwi.example"))
	check(t, d.remove("alpha", "old.example"))
	state := func() string {
		return d.stld("show", "--json", "kiwi.example") + d.stld("show", "--json", "fig.example") + d.stld("show", "old.example") + d.stld("history", "kiwi.example")
	}
	before := state()
	d.server.stop(syscall.SIGTERM)
	check(t, os.RemoveAll(d.path("stld-data")))
	d.stld("restore", "backup")
	contains(t, d.stld("show", "kiwi.example"), "status: free")

	kept, _ := filepath.Glob(d.path("kept/beta/*"))
	genuine, err := os.ReadFile(kept[1])
	check(t, err)
	d.write("kept/forged", strings.ReplaceAll(string(genuine), "SLD: fig", "SLD: plum"))
	contains(t, d.fails("replay", "kept", "--dry-run"), "would replay 7")
	contains(t, d.fails("replay", "kept"), "gap: no certificate for number", `refused: "kept/forged": forged or damaged`, "replayed 7 transactions; the registry had 2 already")
	check(t, os.Remove(d.path("kept/forged")))
	d.serve()
	contains(t, d.stld("replay", "kept"), "replayed 0 transactions; the registry had 9 already")
	if after := state(); after != before {
		t.Fatalf("the registry was\n%s\nand is\n%s", before, after)
	}
	d.delegates("kiwi", "beta", "ns1.kiwi.example")
	contains(t, d.stld("show", "plum.example"), "status: free")
	d.stld("check")
}
