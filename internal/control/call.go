// Package control carries the operator's commands to the registry: through a Unix
// socket while a server runs, and by opening the folder while none does.
// Both ways end in the same function.
package control

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/nameserver"
	"github.com/shared-tld/stld/internal/store"
)

// Streams is where a command's bulk output and progress go.
type Streams struct {
	Out      io.Writer
	Progress func(done, total int)
}

// Session is what a command works on.
type Session struct {
	Config     *config.Config
	Master     *master.Master
	Nameserver *nameserver.Server
	// Serving is set inside a running server.
	Serving bool
	// Cluster is nil unless the server is a node of one.
	Cluster Cluster
	Streams
}

// Command is one thing that an operator can ask for. Its request and result must survive CBOR.
type Command[Request, Result any] struct {
	Name string
	Run  func(context.Context, *Session, Request) (Result, error)
}

// None is the request or result of a command that has none.
type None struct{}

// Handler is a [Command] of any type, as a server sees it.
type Handler interface {
	name() string
	handle(ctx context.Context, s *Session, request []byte) ([]byte, error)
}

func (c Command[Request, Result]) name() string { return c.Name }

func (c Command[Request, Result]) handle(ctx context.Context, s *Session, encoded []byte) ([]byte, error) {
	request, err := codec.Decode[Request](encoded)
	if err != nil {
		return nil, err
	}
	result, err := c.Run(ctx, s, *request)
	return codec.Encode(result), err
}

// busyWait is how long a command waits for a server that is starting or stopping, or for another command.
const busyWait = time.Minute

// Call runs the command on the registry in a folder.
func (c Command[Request, Result]) Call(ctx context.Context, dir string, request Request, streams Streams) (result Result, _ error) {
	if streams.Progress == nil {
		streams.Progress = func(int, int) {}
	}
	for deadline := time.Now().Add(busyWait); ctx.Err() == nil; {
		conn, err := dial(ctx, dir)
		if err == nil {
			defer conn.Close()
			defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
			encoded, err := exchange(conn, call{c.Name, codec.Encode(request)}, maxRequest, streams)
			if err != nil {
				return result, err
			}
			decoded, err := codec.Decode[Result](encoded)
			if err != nil {
				return result, err
			}
			return *decoded, nil
		}
		if errors.Is(err, os.ErrPermission) {
			return result, hint.With(err, "run the command as the user who owns the registry's folder")
		}
		s, err := open(ctx, dir)
		if err == nil {
			s.Streams = streams
			result, err = c.Run(ctx, s, request)
			return result, errors.Join(err, s.Master.Close())
		}
		if !errors.Is(err, store.ErrInUse) || time.Now().After(deadline) {
			return result, err
		}
	}
	return result, ctx.Err()
}

// Options returns what a master needs from the settings.
func Options(settings *config.Config, log *slog.Logger) (master.Options, error) {
	policy, err := settings.Policy()
	return master.Options{Policy: policy, Timing: settings.Timing(), Log: log}, err
}

// open opens a registry that no server has, and makes the changes that fell due meanwhile.
func open(ctx context.Context, dir string) (*Session, error) {
	settings, err := config.Load(dir)
	if err != nil {
		return nil, err
	}
	log := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelError}))
	options, err := Options(settings, log)
	if err != nil {
		return nil, err
	}
	m, err := master.Open(dir, options)
	if err != nil {
		return nil, err
	}
	if IsNode(dir) {
		m.Join(stoppedNode{})
	}
	_ = errors.Join(m.Lapse(ctx), m.Maintain(ctx)) // a failure is logged, and reading still works
	return &Session{Config: settings, Master: m, Nameserver: nameserver.New(m, nameserver.Options{Log: log})}, nil
}

// call opens a conversation on the socket, and frames answer it.
type call struct {
	Command string
	Request cbor.RawMessage
}

type frame struct {
	Out         []byte `cbor:",omitempty"`
	Done, Total int    `cbor:",omitempty"`
	// The last frame has a Result or an Error.
	Result      []byte `cbor:",omitempty"`
	Error, Hint string `cbor:",omitempty"`
}

func exchange(conn io.ReadWriter, c call, limit int64, streams Streams) ([]byte, error) {
	if int64(len(c.Request)) > limit {
		return nil, hint.With(fmt.Errorf("a running server takes commands of up to %d MiB", limit>>20), "stop the server, and run the command again")
	}
	err := codec.Send(conn, c)
	for {
		var f *frame
		if err == nil {
			f, err = codec.Receive[frame](conn, maxCall)
		}
		switch {
		case err != nil:
			return nil, hint.With(fmt.Errorf("the server did not finish the command: %w", err),
				fmt.Sprintf("it has stopped, or already runs %d commands at once; check whether this one took effect before you repeat it", maxCommands))
		case f.Error != "":
			return nil, hint.With(errors.New(f.Error), f.Hint)
		case f.Result != nil:
			return f.Result, nil
		case f.Out != nil:
			if _, err := streams.Out.Write(f.Out); err != nil {
				return nil, err
			}
		default:
			streams.Progress(f.Done, f.Total)
		}
	}
}
