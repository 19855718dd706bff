package tests

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/shared-tld/stld/internal/registrytest"
)

// validIRIS has xmllint judge a response, and returns it.
func validIRIS(t testing.TB, response string) string {
	t.Helper()
	run(t, "", response, "xmllint", "--nonet", "--noout", "--schema", registrytest.Shared(t, "specs/xsd/iris/all.xsd"), "-")
	return response
}

func TestIRIS(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	r.stld("registrar", "set", "alpha", "--name", "Alpha <b>& Co", "--rwhois", "127.0.0.1:4322")
	for _, name := range []string{"kiwi.example", "bücher.example"} {
		r.stld("confirm", name, "--ns", "ns1.host.test", "--key", "alpha.tsig", "--server", r.addr["dns"])
	}
	ask := func(args ...string) string {
		t.Helper()
		return validIRIS(t, r.stld(append([]string{"iris", "--server", r.addr["iris"]}, args...)...))
	}
	const kiwi = "iris.beep:dreg1//example/domain-name/kiwi.example"
	contains(t, ask(kiwi), "<domainName>kiwi.example<", "<assignedAndActive>", "Alpha &lt;b&gt;&amp; Co", `uri="rwhois://127.0.0.1:4322/"`)
	contains(t, ask("iris.beep:dchk1//example/domain-name/plum.example"), "<nameNotFound>")
	contains(t, validIRIS(t, r.stld("iris", "iris:dreg1//"+r.addr["iris"]+"/iris/limits")), "<perSecond>20<")

	// The search on the manual's page, and the same as other editors save it.
	page, err := os.ReadFile(filepath.Join(registrytest.Root(), "docs", "iris.md"))
	check(t, err)
	search := regexp.MustCompile("(?s)```xml\n(<request.*?)```").FindStringSubmatch(string(page))[1]
	contains(t, ask("iris.beep:dreg1//example", "--request", r.write("search.xml", search)), "<domainName>kiwi.example<")
	const books = `<request xmlns="urn:ietf:params:xml:ns:iris1"><searchSet><lookupEntity registryType="dchk1" entityClass="idn" entityName="bücher.example"/></searchSet></request>`
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("<?xml version='1.0' encoding='UTF-16'?>\r\n" + books)
	check(t, err)
	latin := strings.Replace(books, "ü", "\xfc", 1)
	for _, text := range []string{wide, "<?xml version='1.0' encoding='ISO-8859-1'?>" + latin} {
		contains(t, ask("iris.beep:dchk1//example", "--request", r.write("search.xml", text)), "<idn>bücher.example<")
	}

	fails := func(args ...string) string {
		return r.fails(append([]string{"iris", "--server", r.addr["iris"]}, args...)...)
	}
	contains(t, fails(kiwi, "--request", r.write("search.xml", latin)), "search.xml:1: the text is not UTF-8")
	contains(t, fails(kiwi, "--request", r.write("search.xml", "<request/>")), "501 expected a <request>", "hint: mend the request")
	response, message, _ := strings.Cut(fails("iris.beep:dreg1//example/contact-handle/x"), "stld:")
	contains(t, validIRIS(t, response)+message, "<permissionDenied>", "permissionDenied: the registry publishes no contacts")
	contains(t, fails("kiwi.example"), "not an IRIS URI", "hint: write it as "+kiwi)
	contains(t, fails("iris:dreg1//other"), `does not answer for "other"`)
	stranger := newRegistry(t).dir
	contains(t, fails(kiwi, "--credentials", stranger), "not trusted", "hint: name the folder with this registry's ca.crt")
	contains(t, ask(kiwi, "--credentials", stranger, "--no-tls"), "<domainName>kiwi.example<")

	t.Run("frames written out", func(t *testing.T) { irisByHand(t, r.addr["iris"]) })
}

// irisByHand asks in two frames, and takes the reply through a window of 100 bytes.
func irisByHand(t *testing.T, address string) {
	conn, err := net.Dial("tcp", address)
	check(t, err)
	defer conn.Close()
	conn.SetDeadline(time.Now().Add(patience))
	fmt.Fprint(conn, "RPY 0 0 . 0 52\r\nContent-Type: application/beep+xml\r\n\r\n<greeting />\r\nEND\r\n",
		"MSG 0 1 . 52 144\r\nContent-Type: application/beep+xml\r\n\r\n<start number='1' serverName='example'>\r\n",
		"   <profile uri='http://iana.org/beep/iris1/dreg1' />\r\n</start>\r\nEND\r\n",
		"SEQ 1 0 100\r\n",
		"MSG 1 0 * 0 90\r\nContent-Type: application/xml\r\n\r\n<request xmlns='urn:ietf:params:xml:ns:iris1'><searchSet>END\r\n",
		"MSG 1 0 . 90 110\r\n<lookupEntity registryType='dreg1' entityClass='domain-name' entityName='kiwi.example'/></searchSet></request>END\r\n")
	in, payloads := bufio.NewReader(conn), map[int]string{}
	for channel, more := 0, ""; channel == 0 || more == "*"; {
		line, err := in.ReadString('\n')
		if check(t, err); strings.HasPrefix(line, "SEQ ") {
			continue
		}
		var seq, size int
		_, err = fmt.Sscanf(line, "RPY %d %d %s %d %d\r\n", &channel, new(int), &more, &seq, &size)
		check(t, err)
		frame := make([]byte, size+5)
		_, err = io.ReadFull(in, frame)
		if err != nil || seq != len(payloads[channel]) || channel == 1 && size > 100 || string(frame[size:]) != "END\r\n" {
			t.Fatalf("%q%q: %v", line, frame, err)
		}
		payloads[channel] += string(frame[:size])
		fmt.Fprintf(conn, "SEQ %d %d 100\r\n", channel, seq+size)
	}
	contains(t, payloads[0], "beep/iris1/dreg1", "beep/iris1/dchk1", "beep/TLS", "beep/SASL/ANONYMOUS")
	body, labelled := strings.CutPrefix(payloads[1], "Content-Type: application/xml\r\n\r\n")
	contains(t, fmt.Sprint(labelled, validIRIS(t, body)), "true<?xml", "<domainName>kiwi.example<")
	fmt.Fprint(conn, "MSG 1 1 . 0 0\r\nEND\r\n") // the wrong sequence number
	if rest, err := io.ReadAll(in); len(rest) > 0 || err != nil {
		t.Fatalf("a poorly formed frame got %q, %v", rest, err)
	}
}
