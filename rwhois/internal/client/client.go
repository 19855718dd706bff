// Package client asks whois and RWhois servers, and follows their referrals.
package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/shared-tld/stld/rwhois/internal/directory"
	"github.com/shared-tld/stld/rwhois/internal/line"
)

const (
	// MaxAnswer is the most that is read from one server.
	MaxAnswer = 4 << 20
	// MaxServers is how many servers [Follow] asks.
	MaxServers = 8
	patience   = 20 * time.Second
)

// Ask sends lines, and returns the cleaned lines that come until the server closes.
// It does not wait for a banner, so it need not know which protocol the server speaks.
func Ask(ctx context.Context, server string, request ...string) ([]string, error) {
	return exchange(ctx, func(ctx context.Context) (net.Conn, error) { return new(net.Dialer).DialContext(ctx, "tcp", server) }, request)
}

func exchange(ctx context.Context, dial func(context.Context) (net.Conn, error), request []string) (lines []string, err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, patience, fmt.Errorf("no answer within %s", patience))
	defer cancel()
	conn, err := dial(ctx)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	if _, err := io.WriteString(conn, strings.Join(request, "\r\n")+"\r\n"); err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	answer, err := io.ReadAll(io.LimitReader(conn, MaxAnswer+1))
	switch {
	case err != nil:
		return nil, cmp.Or(context.Cause(ctx), err)
	case len(answer) > MaxAnswer:
		return nil, fmt.Errorf("the answer is longer than %d MiB", MaxAnswer>>20)
	case len(answer) == 0:
		return nil, errors.New("it closed the connection with no answer")
	}
	for text := range strings.Lines(string(answer)) {
		lines = append(lines, strings.TrimRight(line.Clean(text), " "))
	}
	return lines, nil
}

// ByArea groups referrals. Any one server of a group does for all of it (RFC 2167, 3.4).
func ByArea(referrals []directory.Referral) (groups [][]directory.Referral) {
	for _, r := range referrals {
		if i := slices.IndexFunc(groups, func(g []directory.Referral) bool { return g[0].Area == r.Area }); i >= 0 {
			groups[i] = append(groups[i], r)
		} else {
			groups = append(groups, []directory.Referral{r})
		}
	}
	return groups
}

func referralsIn(lines []string) (referrals []directory.Referral) {
	for _, text := range lines {
		for _, label := range []string{"%referral ", "ReferralServer:"} {
			if url, ok := strings.CutPrefix(text, label); ok && len(referrals) < 10*MaxServers {
				if referral, err := directory.ParseReferral(url); err == nil {
					referrals = append(referrals, referral)
				}
			}
		}
	}
	return referrals
}

// Follow asks a server and those that it refers to, and gives each answer to found.
func Follow(ctx context.Context, server, query string, found func(server string, lines []string)) error {
	w := &walk{query: query, found: found, answered: map[string]bool{}}
	return w.visit(ctx, []directory.Referral{{Server: server}}, nil)
}

type walk struct {
	query    string
	found    func(server string, lines []string)
	answered map[string]bool
	tries    int
}

// visit asks the first server of a group that answers. path holds the servers that led here.
func (w *walk) visit(ctx context.Context, group []directory.Referral, path []string) (failure error) {
	for _, next := range group {
		path := append(slices.Clip(path), next.Server)
		if slices.Index(path, next.Server) < len(path)-1 {
			failure = fmt.Errorf("stopped at a loop of referrals: %s", strings.Join(path, " -> "))
			continue
		}
		if w.answered[next.Server] {
			return nil
		}
		if w.tries++; w.tries > MaxServers {
			return fmt.Errorf("stopped after %d servers, before %s", MaxServers, next.Server)
		}
		lines, err := Ask(ctx, next.Server, w.query)
		if err != nil {
			failure = fmt.Errorf("cannot ask %s: %w", next.Server, err)
			continue
		}
		w.answered[next.Server], failure = true, nil
		w.found(next.Server, lines)
		for _, group := range ByArea(referralsIn(lines)) {
			failure = cmp.Or(failure, w.visit(ctx, group, path))
		}
		break
	}
	return failure
}
