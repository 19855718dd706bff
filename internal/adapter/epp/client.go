package epp

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/shared-tld/stld/internal/xmltree"
)

// maxReply bounds a frame from the server.
const maxReply = 16 << 20

// Client is a registrar's end of a connection.
type Client struct{ conn io.ReadWriter }

// Reply is a greeting or a response.
type Reply struct{ *xmltree.Element }

// NewClient reads the server's greeting from a TLS connection.
func NewClient(conn io.ReadWriter) (*Client, error) {
	c := &Client{conn}
	reply, err := c.receive()
	if err == nil && reply.Child("greeting") == nil {
		err = errors.New("the server sent no EPP greeting")
	}
	return c, err
}

// Send sends one document, and returns the reply. A refusal is a reply too: see [Reply.Err].
func (c *Client) Send(document []byte) (Reply, error) {
	if err := writeFrame(c.conn, document); err != nil {
		return Reply{}, err
	}
	return c.receive()
}

func (c *Client) receive() (Reply, error) {
	frame, err := readFrame(c.conn, maxReply)
	if err != nil {
		return Reply{}, fmt.Errorf("no EPP reply: %w", err)
	}
	root, err := xmltree.Parse(frame)
	return Reply{root}, err
}

// Do sends a command, given as the XML inside <command>. A refusal is an error.
func (c *Client) Do(command string) (Reply, error) {
	reply, err := c.Send([]byte(xml.Header + `<epp xmlns="` + eppNS.URI + `"><command>` + command + "</command></epp>"))
	if err != nil {
		return reply, err
	}
	return reply, reply.Err()
}

// Login starts a session with every object and extension.
func (c *Client) Login(registrar, password string) error {
	_, err := c.Do(string(eppNS.New("login", eppNS.Text("clID", registrar), eppNS.Text("pw", password),
		eppNS.New("options", eppNS.Text("version", version), eppNS.Text("lang", language)), addServices(eppNS.New("svcs"))).Append(nil)))
	return err
}

// Logout ends the session.
func (c *Client) Logout() error {
	_, err := c.Do("<logout/>")
	return err
}

// Err returns the code and the reason of a refusal, or nil.
func (r Reply) Err() error {
	result := r.Child("response").Child("result")
	if r.Child("greeting") != nil || strings.HasPrefix(result.Attr("code"), "1") {
		return nil
	}
	return fmt.Errorf("%s %s: %s", result.Attr("code"), result.Child("msg").Token(), result.Child("extValue").Child("reason").Token())
}
