package beep

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
)

func TestSessionByteByByte(t *testing.T) {
	t.Parallel()
	conn, ended := serve(t, newServer())
	p := newPeer(t, conn)
	for _, step := range []struct{ send, want string }{
		{"", "RPY 0 0 . 0 195\r\n" + xmlType + `<greeting><profile uri="http://example.test/echo"/><profile uri="http://iana.org/beep/TLS"/>` +
			`<profile uri="http://iana.org/beep/SASL/ANONYMOUS"/></greeting>` + "\r\nEND\r\n"},
		{greetings, "SEQ 0 52 4096\r\n"},
		{
			"MSG 0 1 . 52 115\r\n" + xmlType + "<start number='1'>\r\n   <profile uri='http://example.test/echo' />\r\n</start>\r\nEND\r\n",
			"SEQ 0 167 4096\r\nRPY 0 1 . 195 81\r\n" + xmlType + "<profile uri=\"http://example.test/echo\"/>\r\nEND\r\n",
		},
		// No MIME headers, a trailer inside the payload, and an empty last frame.
		{"MSG 1 0 * 0 7\r\n\r\nEND\r\nEND\r\n", "SEQ 1 7 4096\r\n"},
		{"MSG 1 0 * 7 2\r\nhiEND\r\n", "SEQ 1 9 4096\r\n"},
		{"MSG 1 0 . 9 0\r\nEND\r\n", "RPY 1 0 . 0 35\r\n" + textType + "END\r\nhiEND\r\n"},
		{
			"MSG 0 2 . 167 71\r\n" + xmlType + "<close number='1' code='200' />\r\nEND\r\n",
			"SEQ 0 238 4096\r\nRPY 0 2 . 276 45\r\n" + xmlType + "<ok/>\r\nEND\r\n",
		},
		// A SEQ frame may cross the close.
		{"SEQ 1 35 4096\r\nMSG 0 3 . 238 60\r\n" + xmlType + "<close code='200' />\r\nEND\r\n", "RPY 0 3 . 321 45\r\n" + xmlType + "<ok/>\r\nEND\r\n"},
	} {
		for i := range len(step.send) {
			p.write(step.send[i : i+1])
		}
		got := make([]byte, len(step.want))
		if _, err := io.ReadFull(p.in, got); err != nil || string(got) != step.want {
			t.Fatalf("to %q came %q, %v; not %q", step.send, got, err, step.want)
		}
	}
	p.ended = ended
	p.ends("")
}

// poorFrames are each sent once channel 1 is open.
var poorFrames = map[string]string{
	"msg 1 0 . 0 0\r\nEND\r\n":                         "not a header",
	"GET / HTTP/1.1\r\n":                               "not a header",
	"MSG 1 0 . 0 0\nEND\r\n":                           "not a header",
	"MSG  1 0 . 0 0\r\nEND\r\n":                        "not a header",
	"MSG 1 0 . 0 0 \r\nEND\r\n":                        "not a header",
	"MSG 1 0 . 0\r\nEND\r\n":                           "not a header",
	"MSG 1 +0 . 0 0\r\nEND\r\n":                        "not a header",
	"MSG 1 0 + 0 0\r\nEND\r\n":                         "not a header",
	"MSG 1 0 . 0 -1\r\nEND\r\n":                        "not a header",
	"MSG 1 2147483648 . 0 0\r\nEND\r\n":                "not a header",
	"MSG 1 0 . 4294967296 0\r\nEND\r\n":                "not a header",
	"MSG 1 0 . 0 " + strings.Repeat("0", maxHeader):    "not a header",
	"SEQ 1 0 2147483648\r\n":                           "not a header",
	"SEQ 1 0\r\n":                                      "not a header",
	"MSG 3 0 . 0 0\r\nEND\r\n":                         "channel 3 is not open",
	"SEQ 3 0 4096\r\n":                                 "channel 3 is not open",
	"SEQ 1 1 4096\r\n":                                 "acknowledgement",
	"MSG 1 0 . 1 0\r\nEND\r\n":                         "sequence number should be 0",
	"MSG 1 0 . 0 4097\r\n":                             "room for 4096",
	"MSG 1 0 . 0 2147483647\r\n":                       "room for 4096",
	"MSG 1 0 . 0 2\r\n\r\nxEND\r\n":                    "no END",
	"MSG 1 0 . 0 0\r\nend\r\n":                         "no END",
	"RPY 1 0 . 0 0\r\nEND\r\n":                         "no such reply",
	"ERR 1 7 . 0 0\r\nEND\r\n":                         "no such reply",
	"ANS 1 0 . 0 0 0\r\nEND\r\n":                       "one reply",
	"NUL 1 0 . 0 0\r\nEND\r\n":                         "one reply",
	"MSG 1 0 * 0 0\r\nEND\r\nMSG 1 1 . 0 0\r\nEND\r\n": "MSG 0 is not complete",
	"MSG 1 0 * 0 0\r\nEND\r\nRPY 1 0 . 0 0\r\nEND\r\n": "MSG 0 is not complete",
	// The closed window keeps the first reply from being sent.
	"SEQ 1 0 0\r\nMSG 1 5 . 0 0\r\nEND\r\nMSG 1 5 . 0 0\r\nEND\r\n":                         "still in use",
	"SEQ 1 0 0\r\nMSG 1 4 . 0 0\r\nEND\r\nMSG 1 5 . 0 0\r\nEND\r\nMSG 1 5 . 0 0\r\nEND\r\n": "still in use",
}

func TestPoorlyFormedFramesEndTheSession(t *testing.T) {
	t.Parallel()
	for frame, words := range poorFrames {
		p := greeted(t, newServer())
		p.start(1)
		p.write(frame)
		p.ends(words)
	}
}

func TestTheGreetingComesFirstAndOnce(t *testing.T) {
	t.Parallel()
	for frames, words := range map[string]string{
		"MSG 0 1 . 0 0\r\nEND\r\n":                                         "before the greeting",
		"RPY 0 0 . 0 7\r\n\r\n<ok/>END\r\n":                                "not the reply",
		"RPY 0 0 . 0 5\r\n\r\n<okEND\r\n":                                  "in a reply",
		"ERR 0 0 . 0 60\r\n" + xmlType + "<error code='421' />\r\nEND\r\n": "421",
		greetings + "RPY 0 0 . 52 0\r\nEND\r\n":                            "no such reply",
	} {
		conn, ended := serve(t, newServer())
		p := newPeer(t, conn)
		p.ended = ended
		p.expect("RPY 0 0 .", "<greeting>")
		p.write(frames)
		p.ends(words)
	}
}

func TestRefusalsLeaveTheSessionOpen(t *testing.T) {
	t.Parallel()
	p := greeted(t, newServer())
	p.manage("<start number='1' serverName='other'><profile uri='"+echo+"'/></start>", "ERR", `"550">this server does not answer for`)
	p.manage("<start number='1' serverName='example'><profile uri='urn:no'/><profile uri='"+echo+"'/></start>", "RPY", echo)
	for element, code := range map[string]int{
		"<start": 500, "<!DOCTYPE start []>" + startOf(3, echo, ""): 500, "<greeting/>": 501, "<start number='3'/>": 501,
		startOf(0, echo, ""): 501, startOf(2, echo, ""): 501, startOf(-1, echo, ""): 501, strings.Replace(startOf(3, echo, ""), "3", "2147483649", 1): 501,
		startOf(1, echo, ""): 550, startOf(3, "urn:no", ""): 550, startOf(3, echo, "early"): 501,
		startOf(3, anonymousProfile, "<blob>"+strings.Repeat("A", maxInitial)+"</blob>"):                    501,
		"<start number='3'><profile uri='" + string(tlsProfile) + "' encoding='hex'>00</profile></start>":   501,
		"<start number='3'><profile uri='" + string(tlsProfile) + "' encoding='base64'>?</profile></start>": 501,
		"<close number='3' code='200'/>": 550, "<close number='1'/>": 501, "<close number='x' code='200'/>": 501,
	} {
		p.manage(element, "ERR", fmt.Sprintf(`<error code="%d">`, code))
	}
	for payload, want := range map[string]string{
		"": "500", "no headers": "500", "Content-Type: image/png\r\n\r\n": "500", "Content-Type: text/plain; charset=koi8-r\r\n\r\n": "504",
		"Content-Transfer-Encoding: base64\r\n\r\n": "504", "\r\nerror bytes": `"501">&lt;error&gt; is no number`,
	} {
		p.send("MSG", 1, 0, ".", payload)
		p.expect("ERR 1 0 .", want)
	}
	// Only the first serverName counts.
	p.manage("<start number='3' serverName='other'><profile uri='"+echo+"'/></start>", "RPY", echo)
	p.send("MSG", 3, 0, ".", "content-type: TEXT/plain;\r\n charset=\"UTF-8\"\r\nX-Other: 1\r\n\r\nname")
	p.expect("RPY 3 0 .", "name=example")
}

func TestRepliesKeepWithinTheWindow(t *testing.T) {
	t.Parallel()
	p := greeted(t, newServer())
	p.start(1, 3)
	p.send("MSG", 1, 0, ".", "\r\n9972 bytes") // 10,000 with its header
	p.send("MSG", 1, 1, ".", "\r\nsecond")
	p.expect("RPY 1 0 *", textType)
	p.isQuiet()
	// Another channel is not held up, even in the middle of its message.
	p.send("MSG", 3, 0, "*", "\r\nkeep ")
	p.write("SEQ 1 4096 1\r\n")
	p.expect("RPY 1 0 *", "x")
	p.send("MSG", 3, 0, ".", "going")
	p.expect("RPY 3 0 .", "keep going")
	p.write("SEQ 1 4096 0\r\n") // it ends before what was sent
	if p.isQuiet(); p.received[1] != 4097 || slices.Contains(p.seqs, "SEQ 1 20 4096\r\n") {
		t.Fatalf("%d bytes came, and %q", p.received[1], p.seqs)
	}
	// The close waits for both replies.
	p.send("MSG", 0, 100, ".", xmlType+"<close number='1' code='200'/>")
	p.write("SEQ 1 4097 2147483647\r\n")
	if size := len(p.expect("RPY 1 0 *", "x")); size != maxFrame {
		t.Fatalf("a frame of %d bytes", size)
	}
	if p.expect("RPY 1 0 .", "x"); p.received[1] != 10000 {
		t.Fatalf("%d bytes came", p.received[1])
	}
	p.expect("RPY 1 1 .", "second")
	p.expect("RPY 0 100 .", "<ok/>")
	// The number can be used again, from the start.
	p.sent[1], p.received[1] = 0, 0
	p.start(1)
	p.send("MSG", 1, 0, ".", "\r\n5000 bytes")
	p.expect("RPY 1 0 *", "x")
	// So does the release.
	p.send("MSG", 0, 101, ".", xmlType+"<close number='0' code='200'/>")
	p.write("SEQ 1 4096 4096\r\n")
	p.expect("RPY 1 0 .", "x")
	p.expect("RPY 0 101 .", "<ok/>")
	p.ends("")
}

func TestChannelsTakeTurns(t *testing.T) {
	t.Parallel()
	conn, far := connect(t)
	l := newLink(far, appetite{}, nil)
	for _, number := range []Channel{1, 3} {
		c := l.open(number, echo)
		c.edge, c.outbox = 1<<20, []*message{{keyword: rpyFrame, payload: make([]byte, maxFrame+1)}}
	}
	_, err := l.flush()
	check(t, err)
	p := newPeer(t, conn)
	for _, start := range []string{"RPY 0 0 .", "RPY 1 0 *", "RPY 3 0 *", "RPY 1 0 .", "RPY 3 0 ."} {
		p.expect(start, "")
	}
}

func TestSequenceNumbersWrap(t *testing.T) {
	t.Parallel()
	const near = 1<<32 - 3
	c := &channel{received: near, allowed: 7, sent: near, acknowledged: near, edge: 2, outbox: []*message{{keyword: msgFrame, payload: []byte("0123456789")}}}
	in := header{keyword: msgFrame, seq: near, size: 10}
	check(t, c.admit(in))
	if c.collect(in, make([]byte, 10), 10); c.admit(header{keyword: msgFrame, seq: 7, size: 1}) == nil || c.received != 7 {
		t.Errorf("the window is not full at %d", c.received)
	}
	_, first, _ := c.nextFrame()
	check(t, c.acknowledge(header{seq: 1, size: 4}))
	if h, second, _ := c.nextFrame(); string(first) != "01234" || string(second) != "567" || h.seq != 2 {
		t.Errorf("sent %q, and %q at %d", first, second, h.seq)
	}
}
