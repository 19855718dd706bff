package beep

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestLongMessages(t *testing.T) {
	t.Parallel()
	p := greeted(t, newServer())
	p.start(1)
	for size, want := range map[int][2]string{maxRequest: {"RPY", "xxx"}, maxRequest + 1: {"ERR", `"554">a message holds at most 65536 bytes`}} {
		payload := "\r\n" + strings.Repeat("0", size-9) + "3 bytes"
		for ; len(payload) > 4096; payload = payload[4096:] {
			p.send("MSG", 1, 0, "*", payload[:4096])
			if p.isQuiet(); p.seqs[len(p.seqs)-2] != fmt.Sprintf("SEQ 1 %d 4096\r\n", p.sent[1]) {
				t.Fatalf("after %d bytes came %q", p.sent[1], p.seqs)
			}
		}
		p.send("MSG", 1, 0, ".", payload)
		p.expect(want[0]+" 1 0 .", want[1])
	}
}

func TestManyChannels(t *testing.T) {
	t.Parallel()
	p := greeted(t, newServer())
	for i := range 257 {
		p.start(2*i + 1)
		p.send("MSG", 2*i+1, 0, "*", "\r\n"+strings.Repeat("0", 4094))
	}
	p.manage(startOf(1001, echo, ""), "ERR", "257 channels are open")
	for i := range 257 {
		p.send("MSG", 2*i+1, 0, ".", "1 bytes")
		p.expect(fmt.Sprintf("RPY %d 0 .", 2*i+1), "\r\nx")
	}
	p.manage("<close number='7' code='200'/>", "RPY", "<ok/>")
	p.start(1001)
}

func TestTooMuchIsIncomplete(t *testing.T) {
	t.Parallel()
	p := greeted(t, newServer())
	p.start(1001)
	for i := range maxHeld / maxRequest {
		p.start(2*i + 1)
	}
	for i := range maxHeld / 4096 {
		p.send("MSG", i/16*2+1, 0, "*", strings.Repeat("x", 4096))
	}
	p.send("MSG", 1001, 0, "*", "x")
	p.ends("incomplete or unanswered")
}

func TestTooManyAreUnanswered(t *testing.T) {
	t.Parallel()
	p := greeted(t, newServer())
	p.start(1)
	p.write("SEQ 1 0 0\r\n")
	for i := range 1 + maxWaiting {
		p.send("MSG", 1, i, ".", "")
	}
	p.isQuiet()
	p.send("MSG", 1, 1000, ".", "")
	p.ends("incomplete or unanswered")
}

func TestUnreadRepliesHoldUpRequests(t *testing.T) {
	t.Parallel()
	p := greeted(t, newServer())
	p.start(1, 3)
	p.send("MSG", 1, 0, ".", fmt.Sprintf("\r\n%d bytes", maxUnsent+4096))
	p.expect("RPY 1 0 *", "x")
	p.send("MSG", 3, 0, ".", "\r\nlater")
	p.isQuiet()
	p.write("SEQ 1 4096 4096\r\n")
	p.expect("RPY 1 0 *", "x")
	p.expect("RPY 3 0 .", "later")
}

func TestPatience(t *testing.T) {
	t.Parallel()
	for name, act := range map[string]func(*peer){
		"silent": func(p *peer) { io.Copy(io.Discard, p.in) },
		"deaf":   func(p *peer) { p.send("MSG", 1, 0, ".", "\r\n") },
		"dripping": func(p *peer) {
			for ; ; time.Sleep(7 * time.Second) {
				if _, err := io.WriteString(p.conn, "SEQ 1 0 4096\r\nMSG 1 0 * 0 0\r\nEND\r\n"); err != nil {
					return
				}
			}
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			near, far := net.Pipe()
			ended := make(chan error, 1)
			go func() { ended <- newServer().Serve(t.Context(), far); far.Close() }()
			p := newPeer(t, near)
			p.expect("RPY 0 0 .", "")
			p.send("RPY", 0, 0, ".", xmlType+"<greeting/>")
			p.in.ReadString('\n')
			time.Sleep(patience - time.Second)
			p.start(1)
			since := time.Now()
			act(p)
			if err := <-ended; !errors.Is(err, os.ErrDeadlineExceeded) || time.Since(since) < patience || time.Since(since) > patience+7*time.Second {
				t.Errorf("a %s peer ended after %s with %v", name, time.Since(since), err)
			}
		})
	}
}
