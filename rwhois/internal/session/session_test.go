package session

import (
	"bufio"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shared-tld/stld/rwhois/internal/data"
	"github.com/shared-tld/stld/rwhois/internal/line"
)

// newServer has no referral in its data, so that no input makes it call anyone.
func newServer(t testing.TB) Server {
	path, log := filepath.Join(t.TempDir(), "a.csv"), slog.New(slog.DiscardHandler)
	if err := os.WriteFile(path, []byte("domain,name,password\nkiwi.example,Kiwi Orchard,unlisted\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	source, err := data.Open(path, nil, "", log)
	if err != nil {
		t.Fatal(err)
	}
	yes := func(netip.Addr) bool { return true }
	return Server{Directory: source, Allow: yes, MayTransfer: yes, Log: log}
}

func connect(t *testing.T, server Server) net.Conn {
	near, far := net.Pipe()
	go func() { server.Handle(t.Context(), far); far.Close() }()
	return near
}

func TestSlowClientsAreDropped(t *testing.T) {
	t.Parallel()
	server := newServer(t)
	synctest.Test(t, func(t *testing.T) {
		silent, deaf := connect(t, server), connect(t, server)
		if got, _ := io.ReadAll(silent); !strings.HasSuffix(string(got), "%error 503 Idle time exceeded\r\n") {
			t.Fatalf("%q", got)
		}
		time.Sleep(line.Patience)
		if got, _ := io.ReadAll(deaf); len(got) > 0 {
			t.Fatalf("the server still waited to send %q", got)
		}
	})
}

// Each request gets one line that ends it, and nothing private.
func FuzzSession(f *testing.F) {
	for _, seed := range []string{`domain name="kiwi*" or *x`, "-xfer . class=domain attribute=ID 20260101000000000", "-schema kiwi.example domain", "-soa .", "password=u*"} {
		f.Add(seed)
	}
	server := newServer(f)
	f.Fuzz(func(t *testing.T, request string) {
		conn := connect(t, server)
		defer conn.Close()
		go io.WriteString(conn, strings.ReplaceAll(request, "\n", "\r")+"\r\n-quit\r\n")
		ends := 0
		for lines := bufio.NewScanner(conn); lines.Scan(); {
			text := lines.Text()
			if text == "%ok" || strings.HasPrefix(text, "%error ") {
				ends++
			}
			if strings.Contains(text, "unlisted") || text != "" && text[0] != '%' && !strings.HasPrefix(text, "domain:") {
				t.Fatalf("%q", text)
			}
		}
		if ends < 1 || ends > 2 {
			t.Fatalf("%d responses", ends)
		}
	})
}
