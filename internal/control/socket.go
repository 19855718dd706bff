package control

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/listen"
)

// socketDir has mode 0700, so that the socket is its owner's alone from the moment it exists.
const (
	socketDir  = "run"
	socketName = "control.sock"
)

const (
	maxRequest  = 4 << 30 // an import travels whole
	maxCall     = maxRequest + 1<<10
	maxCommands = 64
	// A client that stops reading is dropped, since it keeps an old state alive.
	stallLimit = 10 * time.Minute
)

// withSocketPath calls use with the socket's path, or a short way to it if that is too long for a socket.
func withSocketPath(dir string, use func(string) error) error {
	path := filepath.Join(dir, socketDir, socketName)
	if len(path) < 100 {
		return use(path)
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer folder.Close()
	return use(fmt.Sprintf("/proc/self/fd/%d/%s", folder.Fd(), socketName))
}

func dial(ctx context.Context, dir string) (conn net.Conn, err error) {
	err = withSocketPath(dir, func(path string) error {
		conn, err = new(net.Dialer).DialContext(ctx, "unix", path)
		return err
	})
	return conn, err
}

// Listen opens the socket of a registry that the caller has open, so any socket there is left from a crash.
func Listen(dir string) (listener *net.UnixListener, err error) {
	private := filepath.Join(dir, socketDir)
	if err := errors.Join(os.RemoveAll(private), os.Mkdir(private, 0o700)); err != nil {
		return nil, err
	}
	err = withSocketPath(dir, func(path string) error {
		if listener, err = net.ListenUnix("unix", &net.UnixAddr{Name: path}); err != nil {
			return err
		}
		listener.SetUnlinkOnClose(path == filepath.Join(private, socketName))
		return os.Chmod(path, 0o600)
	})
	return listener, err
}

// Serve runs commands until the context ends.
func Serve(ctx context.Context, listener net.Listener, session Session, handlers []Handler, log *slog.Logger) error {
	session.Serving = true
	return listen.Serve(ctx, listener, listen.Limits{Total: maxCommands, PerAddress: maxCommands}, log, func(ctx context.Context, conn net.Conn) {
		c, err := codec.Receive[call](conn, maxCall)
		if err != nil {
			return
		}
		out, s := frames{conn}, session
		s.Streams = Streams{Out: out, Progress: func(done, total int) { _ = out.send(frame{Done: done, Total: total}) }}
		var last frame
		err = hint.With(fmt.Errorf("the running server does not know the command %q", c.Command), "restart it with this version of stld")
		if i := slices.IndexFunc(handlers, func(h Handler) bool { return h.name() == c.Command }); i >= 0 {
			last.Result, err = handlers[i].handle(ctx, &s, c.Request)
		}
		if err != nil {
			last = frame{Error: err.Error(), Hint: hint.Of(err)}
		}
		_ = out.send(last) // the client says so if it misses this
	})
}

type frames struct{ conn net.Conn }

func (f frames) send(next frame) error {
	_ = f.conn.SetWriteDeadline(time.Now().Add(stallLimit)) // if that fails, so does the write
	return codec.Send(f.conn, next)
}

func (f frames) Write(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	return len(p), f.send(frame{Out: p})
}
