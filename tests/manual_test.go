package tests

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/shared-tld/stld/internal/registrytest"
)

var (
	codeBlock = regexp.MustCompile("(?ms)(?:as `([^`]+)`:\n\n)?^( *)```(\\w*)\n(.*?)^ *```$")
	shownPort = regexp.MustCompile(`\b(530\d|4322)\b`)
	pageLink  = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
)

func readPage(t testing.TB, path string) string {
	text, err := os.ReadFile(path)
	check(t, err)
	return string(text)
}

// obey does what a page of the manual says: it saves the files that it shows, and runs its sh blocks.
// The registry listens on free ports, so the page's ports are replaced, and the clients are told.
func (r *registry) obey(page, setup string) string {
	r.t.Helper()
	ports := map[string]string{"5300": portOf(r.addr["dns"])}
	script := fmt.Sprintf(`export LC_ALL=C; trap 'kill $(jobs -p) 2>/dev/null || true' EXIT; %s
stld() {
  local server=()
  case $1 in
    reserve|confirm|renew|delete|lookup) server=(--server %s) ;;
    iris) server=(--server %s) ;;
    send) declare -A at=([rrp]=%s [srrp]=%s [epp]=%s [srsp]=%s); server=(--server "${at[$2]}") ;;
    rwhois) exec %[8]q "$@" ;;
    whois) until %[8]q "$@"; do :; done; return ;; # the server in the background may be slow to start
  esac
  %[8]q "$@" "${server[@]}"
}
`, setup, r.addr["dns"], r.addr["iris"], r.addr["rrp"], r.addr["srrp"], r.addr["epp"], r.addr["srsp"], binary)
	for _, block := range codeBlock.FindAllStringSubmatch(readPage(r.t, "../docs/"+page), -1) {
		file, language, text := block[1], block[3], block[4]
		if file != "" {
			r.write(file, text)
		} else if language == "sh" {
			script += shownPort.ReplaceAllStringFunc(text, func(port string) string {
				if ports[port] == "" {
					ports[port] = portOf(freeAddress(r.t))
				}
				return ports[port]
			})
		}
	}
	return run(r.t, r.dir, "", "bash", "-e", r.write("page.sh", script))
}

func manualPages(t *testing.T) []string {
	pages, err := filepath.Glob("../docs/*.md")
	check(t, err)
	return pages
}

func TestTheManualsCommandsWork(t *testing.T) {
	t.Parallel()
	prints := map[string]string{
		"registering.md": `"status=active"`, "going-live.md": "IN DS", "moving-in.md": "imported 1 delegation", "keys.md": "trust-anchors",
		"recovery.md": "restored", "monitoring.md": "example", "policy.md": "500.00", "secondaries.md": "xfr.alpha", "zone-files.md": "192.0.2.80",
		"rrp.md": "nameserver:ns1.kiwi.example", "srrp.md": "200", "epp.md": `code="1000"`, "iris.md": "nameNotFound", "rwhois.md": "owner@kiwi.example",
	}
	for _, path := range manualPages(t) {
		page := filepath.Base(path)
		if !strings.Contains(readPage(t, path), "```sh") || page == "srsp.md" { // TestSRSPPageRuns goes on from that one
			continue
		}
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			registrytest.Tool(t, "nsupdate")
			registrytest.Tool(t, "dig")
			contains(t, newRegistry(t).serve().obey(page, ""), prints[page])
		})
	}
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	t.Parallel()
	readme, notInAnchor := readPage(t, "../README.md"), regexp.MustCompile(`[^a-z0-9 #\n-]`)
	for _, path := range append(manualPages(t), "../README.md") {
		if page := strings.TrimPrefix(path, "../"); page != "README.md" && !strings.Contains(readme, "("+page+")") {
			t.Errorf("the README does not list %s", page)
		}
		for _, found := range pageLink.FindAllStringSubmatch(readPage(t, path), -1) {
			target := path
			if found[1] != "" {
				target = filepath.Join(filepath.Dir(path), found[1])
			}
			anchors := strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(readPage(t, target)), ""), " ", "-")
			if found[2] != "" && !strings.Contains(anchors, "#-"+found[2]+"\n") {
				t.Errorf("%s: %s has no heading %s", path, target, found[2])
			}
		}
	}
}

// The README's transcript is the sandbox's own, but for the lines that it leaves out.
func TestTheREADMEsTranscriptIsReal(t *testing.T) {
	t.Parallel()
	r := newFolder(t)
	r.addr["smtp"] = "off"
	r.server = start(t, r.dir, binary, append([]string{"sandbox"}, r.listenFlags()...)...)
	r.server.await(t, "Serving until Ctrl-C")
	_, transcript, _ := strings.Cut(readPage(t, "../README.md"), "$ go run ./cmd/stld sandbox\n")
	transcript, _, found := strings.Cut(transcript, "```")
	if !found {
		t.Fatal("the README has no transcript")
	}
	contains(t, r.server.log(), strings.Split(transcript, "…")...)
}
