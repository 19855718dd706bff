package tests

import (
	"regexp"
	"strings"
	"testing"
)

// Each package has a layer. It may import, also through others, only lower layers and its own folder.
var layers = []string{
	`reserve|zone`,
	`dnssec|internal/(lookup|login)$`,
	`dnsupdate|rwhois|internal/(adapter/\w+|lookup/\w+|portal|keyring)`,
	`internal/(store|config)`, `internal/master`, `internal/(nameserver|recovery|escrow)`, `internal/(control|metrics)`, `internal/cluster`,
}

func layerOf(path string) (layer int, folder string) {
	for i, pattern := range layers {
		if folder = regexp.MustCompile(`^(` + pattern + `)`).FindString(path); folder != "" {
			return i, folder
		}
	}
	return -1, ""
}

func TestImportsRunOneWay(t *testing.T) {
	t.Parallel()
	listed := run(t, "..", "", "go", "list", "-f", `{{.ImportPath}} {{join .Deps " "}}`, "./...")
	judged := 0
	for line := range strings.Lines(listed) {
		var paths []string
		for _, path := range strings.Fields(line) {
			if path, ours := strings.CutPrefix(path, "github.com/shared-tld/stld/"); ours {
				paths = append(paths, path)
			}
		}
		if len(paths) == 0 || strings.HasSuffix(paths[0], "test") {
			continue
		}
		layer, folder := layerOf(paths[0])
		for _, path := range paths[1:] {
			other, otherFolder := layerOf(path)
			translates := layer == 2 && regexp.MustCompile(`^(zone|dnssec)`).MatchString(path)
			if judged++; layer >= 0 && other >= layer && otherFolder != folder || translates {
				t.Errorf("%s must not import %s", paths[0], path)
			}
		}
	}
	if judged < 100 {
		t.Fatalf("only %d imports were found in:\n%s", judged, listed)
	}
}
