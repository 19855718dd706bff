package beep

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"

	"github.com/shared-tld/stld/internal/xmltree"
)

// maxReply bounds what a [Client] takes in.
const maxReply = 8 << 20

// ErrNoTLS reports a server whose greeting lacks the TLS profile.
var ErrNoTLS = errors.New("the server does not offer TLS")

// Client is the initiating role, for one goroutine and one exchange at a time. A negative reply
// is returned as an [*Error], and the session goes on; after any other error it is over.
type Client struct {
	link       *link
	serverName string
	offered    []Profile
	next       Channel
	last       msgno
}

// NewClient exchanges greetings on a connection, which the caller closes. serverName may be empty.
func NewClient(conn net.Conn, serverName string) (*Client, error) {
	c := &Client{serverName: serverName}
	return c, c.greet(conn)
}

func (c *Client) greet(conn net.Conn) error {
	c.link = newLink(conn, appetite{window: 64 << 10, message: maxReply, session: 2 * maxReply}, elementEntity(plain.New("greeting")))
	c.offered, c.next = nil, 1
	reply, err := c.await()
	if err != nil {
		return err
	}
	greeting, err := reply.expect("greeting")
	for _, profile := range greeting.All("profile") {
		c.offered = append(c.offered, Profile(profile.Attr("uri")))
	}
	return err
}

// await sends what is queued, and reads until a reply is whole.
func (c *Client) await() (*message, error) {
	for {
		for _, ch := range c.link.channels {
			// Either peer may send a message at any time (RFC 3080, 2.7).
			if len(ch.inbox) > 0 && len(ch.outbox) == 0 {
				ch.reply(errFrame, elementEntity(Errorf(notTaken, "this peer is only a client").element()))
			}
		}
		if _, err := c.link.flush(); err != nil {
			return nil, err
		}
		switch reply, err := c.link.read(); {
		case errors.Is(err, io.EOF):
			return nil, errors.New("the server closed the connection")
		case reply != nil && reply.tooLong:
			return nil, fmt.Errorf("the reply is longer than %d bytes", maxReply)
		case err != nil || reply != nil:
			return reply, err
		}
	}
}

func (c *Client) exchange(number Channel, payload []byte) (*message, error) {
	ch := c.link.find(number)
	if ch == nil {
		return nil, fmt.Errorf("channel %d is not open", number)
	}
	c.last++
	request := &message{keyword: msgFrame, number: c.last, payload: payload}
	ch.outbox, ch.awaited = append(ch.outbox, request), append(ch.awaited, c.last)
	c.link.renew()
	reply, err := c.await()
	request.payload = nil // if the reply came early, an empty frame ends the message (RFC 3080, 2.6.3)
	return reply, err
}

func (c *Client) manage(request *xmltree.Element, expected string) (*xmltree.Element, error) {
	reply, err := c.exchange(management, elementEntity(request))
	if err != nil {
		return nil, err
	}
	return reply.expect(expected)
}

// start opens a channel, and returns the answer to its initial message.
func (c *Client) start(profile Profile, initial string) (Channel, []byte, error) {
	number := c.next
	request := plain.New("start", plain.Text("profile", initial).With("uri", string(profile))).With("number", strconv.Itoa(int(number)))
	if c.next += 2; c.serverName != "" {
		request.With("serverName", c.serverName)
	}
	reply, err := c.manage(request, "profile")
	if err != nil {
		return 0, nil, err
	}
	answer, refusal := initialMessage(reply)
	if refusal != nil || Profile(reply.Attr("uri")) != profile {
		return 0, nil, poorlyFormed("the reply to <start> is not the profile that was asked for")
	}
	c.link.open(number, profile)
	return number, answer, nil
}

// Start opens a channel.
func (c *Client) Start(profile Profile) (Channel, error) {
	number, _, err := c.start(profile, "")
	return number, err
}

// Secure starts TLS, which closes all channels.
func (c *Client) Secure(ctx context.Context, settings *tls.Config) error {
	if !slices.Contains(c.offered, tlsProfile) {
		return ErrNoTLS
	}
	if _, err := c.link.flush(); err != nil {
		return err
	}
	c.link.muted = true
	defer func() { c.link.muted = false }()
	_, answer, err := c.start(tlsProfile, "<ready/>")
	if err != nil {
		return err
	}
	if _, err := (&message{keyword: rpyFrame, payload: entity(beepXML, answer)}).expect("proceed"); err != nil {
		return err
	}
	secure := tls.Client(c.link.conn, settings)
	if err := secure.HandshakeContext(ctx); err != nil {
		return err
	}
	return c.greet(secure)
}

// Ask sends a message on a channel, and returns the body of the reply, which has the same type.
func (c *Client) Ask(number Channel, kind MediaType, body []byte) ([]byte, error) {
	reply, err := c.exchange(number, entity(kind, body))
	if err != nil {
		return nil, err
	}
	if reply.keyword == errFrame {
		_, err := reply.expect("error")
		return nil, err
	}
	body, refusal := reply.body(kind)
	if refusal != nil {
		return nil, poorlyFormed("in a reply: %s", refusal.Text)
	}
	return body, nil
}

// Release ends the session in good order.
func (c *Client) Release() error {
	_, err := c.manage(plain.New("close").With("number", "0").With("code", strconv.Itoa(int(success))), "ok")
	return err
}
