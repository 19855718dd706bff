package rwhois

import (
	"context"
	"fmt"
	"net/netip"
	"strings"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/rwhois/internal/client"
	"github.com/shared-tld/stld/rwhois/internal/directory"
	"github.com/shared-tld/stld/rwhois/internal/line"
)

// Answer is what one server said.
type Answer struct {
	Server string `json:"server"`
	// Lines hold no control characters, so they are safe to print.
	Lines []string `json:"lines"`
}

// Follow asks a whois or RWhois server, at HOST:PORT or else at port 43, and then the servers that it refers to.
// At a loop, or a server that does not answer, it returns an error beside the answers so far.
func Follow(ctx context.Context, server, query string) (answers []Answer, err error) {
	if line.Clean(query) != query {
		return nil, fmt.Errorf("%q is not one line of text", query)
	}
	if name, err := dnsname.Parse(query); err == nil && name.IsHostname() && strings.Contains(query, ".") {
		query = name.String() // other servers may know no other spelling
	}
	url := server
	if addr, err := netip.ParseAddr(server); err == nil && addr.Is6() {
		url = "[" + server + "]"
	}
	if !strings.Contains(url, "://") {
		url = "whois://" + url
	}
	first, err := directory.ParseReferral(url)
	if err != nil {
		return nil, fmt.Errorf("%q is not a server: write HOST:PORT", server)
	}
	err = client.Follow(ctx, first.Server, query, func(server string, lines []string) { answers = append(answers, Answer{server, lines}) })
	return answers, err
}
