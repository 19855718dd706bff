package control

import (
	"bytes"
	"strings"
	"testing"

	"github.com/shared-tld/stld/internal/hint"
)

func TestACallPastTheLimitIsNotSent(t *testing.T) {
	var conn bytes.Buffer
	_, err := exchange(&conn, call{"import", make([]byte, 2<<20)}, 1<<20, Streams{})
	if conn.Len() > 0 || err == nil || !strings.Contains(err.Error(), "1 MiB") || !strings.Contains(hint.Of(err), "stop the server") {
		t.Fatalf("%d bytes were sent: %v", conn.Len(), err)
	}
}
