package beep

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"
)

// The bounds on one session.
const (
	// maxChannels is the 257 that RFC 3080, 2.3 asks for, besides channel zero.
	maxChannels = 257
	// firstWindow is each channel's window until a SEQ frame moves it (RFC 3081, 3.1.1).
	firstWindow = 4096
	// maxFrame keeps a long message from holding up the other channels.
	maxFrame = 4096
	// maxWaiting counts the unanswered messages of a channel, since empty ones use up no window.
	maxWaiting = 256
	// patience is the time from one whole message to the next. Parts of one do not renew it.
	patience = time.Minute
)

// appetite is how much a peer takes in.
type appetite struct {
	window, message int
	// session bounds the messages that are incomplete or unanswered, on all channels together.
	session int
}

var errOverfull = errors.New("too many BEEP messages are incomplete or unanswered")

// channel is the state of one channel in both directions.
type channel struct {
	number  Channel
	profile Profile

	// received is the next byte that is due. Our last window ran from confirmed to allowed.
	received, confirmed, allowed seqno
	partial                      *message
	inbox                        []*message // whole MSGs without a reply yet
	awaited                      []msgno    // our MSGs without a whole reply yet

	// sent is the next byte to send. The peer's last window ran from acknowledged to edge.
	sent, acknowledged, edge seqno
	outbox                   []*message // each with what is left of its payload
}

// link cuts messages into frames and joins them again, within the windows, for either role.
// One goroutine drives it: the windows bound what either side writes while the other does not read.
type link struct {
	conn     net.Conn
	in       *bufio.Reader
	out      *bufio.Writer
	appetite appetite
	channels []*channel
	// closed lists the channels closed last, for which a SEQ frame may still be on its way.
	closed []Channel
	// muted holds back SEQ frames, which must not follow a request for TLS (RFC 3080, 3.1.3).
	muted bool
}

// newLink queues a greeting, and awaits the peer's: both are replies to a message 0 that is never sent.
func newLink(conn net.Conn, a appetite, greeting []byte) *link {
	l := &link{conn: conn, in: bufio.NewReader(conn), out: bufio.NewWriter(conn), appetite: a}
	zero := l.open(management, "")
	zero.awaited, zero.outbox = []msgno{0}, []*message{{keyword: rpyFrame, payload: greeting}}
	l.renew()
	return l
}

func (l *link) renew() { _ = l.conn.SetDeadline(time.Now().Add(patience)) } // the next read reports a dead connection

func (l *link) open(number Channel, profile Profile) *channel {
	c := &channel{number: number, profile: profile, allowed: firstWindow, edge: firstWindow}
	l.channels = append(l.channels, c)
	return c
}

func (l *link) find(number Channel) *channel {
	if i := slices.IndexFunc(l.channels, func(c *channel) bool { return c.number == number }); i >= 0 {
		return l.channels[i]
	}
	return nil
}

func (l *link) remove(c *channel) {
	l.channels = slices.DeleteFunc(l.channels, func(other *channel) bool { return other == c })
	l.closed = append(l.closed[max(0, len(l.closed)-maxChannels):], c.number)
}

// read takes in one frame. It returns the reply that the frame completes, if any; a whole MSG goes to its inbox.
func (l *link) read() (*message, error) {
	h, err := readHeader(l.in)
	if err != nil {
		return nil, err
	}
	c := l.find(h.channel)
	switch {
	case c == nil && h.keyword == seqFrame && slices.Contains(l.closed, h.channel):
		return nil, nil
	case c == nil:
		return nil, poorlyFormed("channel %d is not open", h.channel)
	case h.keyword == seqFrame:
		return nil, c.acknowledge(h)
	case h.keyword == msgFrame && slices.Contains(l.channels[management].awaited, 0):
		return nil, poorlyFormed("a message came before the greeting")
	}
	if err := c.admit(h); err != nil {
		return nil, err
	}
	if len(c.inbox) == maxWaiting || l.held()+h.size > l.appetite.session {
		return nil, errOverfull
	}
	payload, err := readPayload(l.in, h.size)
	if err != nil {
		return nil, err
	}
	m := c.collect(h, payload, l.appetite.message)
	if h.more {
		return nil, nil
	}
	l.renew()
	if c.partial = nil; h.keyword == msgFrame {
		c.inbox = append(c.inbox, m)
		return nil, nil
	}
	c.awaited = c.awaited[1:]
	return m, nil
}

func (l *link) held() (total int) {
	for _, c := range l.channels {
		if total += size(c.inbox); c.partial != nil {
			total += len(c.partial.payload)
		}
	}
	return total
}

func size(messages []*message) (total int) {
	for _, m := range messages {
		total += len(m.payload)
	}
	return total
}

// admit applies the rules of RFC 3080, 2.2.1.1, and our window.
func (c *channel) admit(h header) error {
	same := func(m *message) bool { return m.number == h.number }
	var fault string
	switch {
	case h.seq != c.received:
		fault = fmt.Sprintf("the sequence number should be %d", c.received)
	case seqno(h.size) > c.allowed-c.received:
		fault = fmt.Sprintf("the window has room for %d bytes", c.allowed-c.received)
	case c.partial != nil && (c.partial.keyword != h.keyword || c.partial.number != h.number):
		fault = fmt.Sprintf("%s %d is not complete", c.partial.keyword, c.partial.number)
	case h.keyword == ansFrame || h.keyword == nulFrame:
		fault = "each message has one reply here"
	case h.keyword != msgFrame && (len(c.awaited) == 0 || c.awaited[0] != h.number):
		fault = "no such reply is due"
	case h.keyword == msgFrame && (slices.ContainsFunc(c.inbox, same) || c.isReplying(h.number)):
		fault = "that message number is still in use"
	default:
		return nil
	}
	return poorlyFormed("%q: %s", h, fault)
}

func (c *channel) isReplying(number msgno) bool {
	return slices.ContainsFunc(c.outbox, func(m *message) bool { return m.keyword != msgFrame && m.number == number })
}

// collect adds a frame to its message.
func (c *channel) collect(h header, payload []byte, most int) *message {
	if c.received += seqno(h.size); c.partial == nil {
		c.partial = &message{keyword: h.keyword, number: h.number}
	}
	m := c.partial
	if m.tooLong = m.tooLong || len(m.payload)+h.size > most; m.tooLong {
		m.payload = nil
	} else {
		m.payload = append(m.payload, payload...)
	}
	return m
}

func (c *channel) acknowledge(h header) error {
	if h.seq-c.acknowledged > c.sent-c.acknowledged {
		return poorlyFormed("%q: the acknowledgement should be from %d to %d", h, c.acknowledged, c.sent)
	}
	c.acknowledged, c.edge = h.seq, h.seq+seqno(h.size)
	return nil
}

// reply takes the first message out of the inbox, and queues its reply.
func (c *channel) reply(kind keyword, payload []byte) {
	c.outbox = append(c.outbox, &message{keyword: kind, number: c.inbox[0].number, payload: payload})
	c.inbox = slices.Delete(c.inbox, 0, 1)
}

// flush sends the SEQ frames that are due, and then all that the peer's windows allow, a frame
// from each channel in turn (RFC 3081, 3.1.4). It reports whether any of a message went out.
func (l *link) flush() (sent bool, err error) {
	for _, c := range l.channels {
		// A channel whose messages wait for their replies gets no more room.
		if c.received != c.confirmed && len(c.inbox) == 0 && !l.muted {
			c.confirmed, c.allowed = c.received, c.received+seqno(l.appetite.window)
			fmt.Fprint(l.out, header{keyword: seqFrame, channel: c.number, seq: c.received, size: l.appetite.window})
		}
	}
	for again := true; again; {
		again = false
		for _, c := range l.channels {
			if h, payload, ok := c.nextFrame(); ok {
				fmt.Fprintf(l.out, "%s%s%s", h, payload, trailer)
				again, sent = true, true
			}
		}
	}
	return sent, l.out.Flush()
}

func (c *channel) nextFrame() (h header, payload []byte, ok bool) {
	if len(c.outbox) == 0 {
		return h, nil, false
	}
	m := c.outbox[0]
	room := max(0, int(int32(c.edge-c.sent))) // a window that shrank may end before what is sent
	n := min(len(m.payload), room, maxFrame)
	if n == 0 && len(m.payload) > 0 {
		return h, nil, false
	}
	payload, m.payload = m.payload[:n], m.payload[n:]
	h = header{keyword: m.keyword, channel: c.number, number: m.number, more: len(m.payload) > 0, seq: c.sent, size: n}
	if c.sent += seqno(n); !h.more {
		c.outbox = slices.Delete(c.outbox, 0, 1)
	}
	return h, payload, true
}
