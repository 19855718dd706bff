package recovery

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"time"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/internal/store"
)

// Over mutual TLS, a follower sends the position of its last entry, and the master
// then sends each later entry as it commits. An empty one shows that it is alive.
const (
	feedName  = "journal.stld.invalid"
	heartbeat = 10 * time.Second
	silence   = 3 * heartbeat
	// transferTime is how long one entry may take, which may be a whole import.
	transferTime = 10 * time.Minute
	maxEntry     = 16 << 30
)

// Feed serves the journal to followers until the context ends.
func Feed(ctx context.Context, listener net.Listener, m *master.Master, log *slog.Logger) error {
	authority, err := m.Authority()
	if err != nil {
		return err
	}
	identity, err := authority.Renewing(log, pki.Server, feedName, feedName)
	if err != nil {
		return err
	}
	secure := identity.ServerConfig(tls.RequireAndVerifyClientCert)
	secure.MinVersion, secure.ClientCAs, secure.VerifyConnection = tls.VersionTLS13, authority.Pool(), pki.RequireRole(pki.Follower)
	return listen.Serve(ctx, listener, listen.Limits{Total: 64, PerAddress: 8}, log, func(_ context.Context, plain net.Conn) {
		conn := tls.Server(plain, secure)
		_ = conn.SetDeadline(time.Now().Add(heartbeat)) // if that fails, so does the read
		last, err := codec.Receive[store.Position](conn, 1<<10)
		if err == nil {
			log.Info("a follower connected", "from", conn.RemoteAddr(), "has_entry", last.Index)
			err = feed(ctx, conn, m, *last)
		}
		if err != nil {
			log.Warn("a follower was lost or refused", "from", conn.RemoteAddr(), "error", err)
		}
	})
}

func feed(ctx context.Context, conn net.Conn, m *master.Master, last store.Position) error {
	next := last.Index + 1
	// A follower that is new, has fallen behind the journal or followed another history gets all that there is.
	if entry, err := m.Store.Entry(next); !last.Is(m.Snapshot().Position) && (err != nil || !entry.After.Is(last)) {
		next = m.Store.Oldest()
	}
	out := bufio.NewWriterSize(conn, 64<<10)
	for {
		snapshot := m.Snapshot()
		for ; next <= snapshot.Index; next++ {
			entry, err := m.Store.Entry(next)
			if err != nil {
				return err
			}
			if err := errors.Join(conn.SetDeadline(time.Now().Add(transferTime)), codec.Send(out, entry.Bytes())); err != nil {
				return err
			}
		}
		if err := errors.Join(conn.SetDeadline(time.Now().Add(transferTime)), out.Flush()); err != nil {
			return err
		}
		select {
		case <-snapshot.Replaced:
		case <-ctx.Done():
			return nil
		case <-time.After(heartbeat):
			if err := codec.Send(out, []byte{}); err != nil {
				return err
			}
		}
	}
}
