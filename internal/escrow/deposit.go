package escrow

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/reserve"
)

const (
	day = 24 * time.Hour
	// The schedule looks for work once a minute, and after a failure once an hour.
	lookEvery, retryAfter = time.Minute, time.Hour
)

// Depositor makes one registry's deposits.
type Depositor struct {
	Master   *master.Master
	Settings *config.Config
}

// depositing keeps a command and the schedule from both following the same deposit.
var depositing sync.Mutex

func (d Depositor) manifestPath() string { return d.Settings.Path(manifestFile) }

// last returns what is known of the last deposit. It is zero if there was none, or nothing can follow it.
func (d Depositor) last() head {
	m, err := openManifest(d.manifestPath())
	if err != nil {
		return head{}
	}
	defer m.Close()
	return m.head
}

// IsDue reports whether the schedule calls for a deposit: there is an agent, and today, in UTC, has had none.
func (d Depositor) IsDue() bool {
	return d.Settings.EscrowKey != "" && d.last().Watermark.Date() < reserve.At(d.Master.Now()).Date()
}

// IsOverdue reports whether there is an agent, and a whole day has passed without a deposit.
func (d Depositor) IsOverdue() bool {
	return d.IsDue() && reserve.At(d.Master.Now()).Sub(d.last().Watermark) > day+retryAfter
}

// Schedule makes each deposit that falls due, until the context ends. It reads the settings
// each time, so that an agent can be set or changed while the server runs.
func Schedule(ctx context.Context, m *master.Master, dir string, log *slog.Logger) {
	for wait := time.Duration(0); ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		settings, err := config.Load(dir)
		d := Depositor{m, settings}
		if wait = lookEvery; err == nil && d.IsDue() {
			var made Summary
			if made, err = d.Deposit(ctx, "", func(int, int) {}); err == nil {
				log.Info("made an escrow deposit", "file", made.File, "type", made.Type, "names", made.Names)
			}
		}
		if err != nil && ctx.Err() == nil {
			wait = retryAfter
			log.Error("escrow deposits cannot be made; trying again in an hour", "error", err)
		}
	}
}

// Deposit writes a deposit into the escrow folder. With no type, it is
// the schedule's: full for the first of a week from Sunday, else differential.
func (d Depositor) Deposit(ctx context.Context, wanted Type, progress Progress) (Summary, error) {
	depositing.Lock()
	defer depositing.Unlock()
	made, err := d.deposit(ctx, wanted, progress)
	if _, damaged := errors.AsType[damagedManifest](err); damaged && wanted == "" {
		return d.deposit(ctx, Full, progress)
	} else if damaged {
		err = hint.With(err, "make a full deposit")
	}
	return made, err
}

func (d Depositor) deposit(ctx context.Context, wanted Type, progress Progress) (made Summary, _ error) {
	keys, err := d.sealingKeys()
	if err != nil {
		return made, err
	}
	deposit, err := newDraft(d.Settings.Path(d.Settings.EscrowDir), "deposit", 0o640)
	if err != nil {
		return made, err
	}
	defer deposit.discard()
	list, err := newDraft(d.Settings.Dir, manifestFile, 0o600)
	if err != nil {
		return made, err
	}
	defer list.discard()
	err = d.Master.ReadAll(func(view *reserve.View, zones *store.Snapshot) error {
		next := head{Watermark: view.Now(), Agent: pgp.Fingerprint(keys.agent)}
		if made, err = d.last().follow(&next, wanted); err != nil {
			return err
		}
		name := fmt.Sprintf("%s_%s_%s_%s.xml", fileStem(view.Zones()[0]), made.Watermark.Date(), made.ID, strings.ToLower(string(made.Type)))
		made.File, made.Signer = filepath.Join(filepath.Dir(deposit.file.Name()), name+".gpg"), pgp.Fingerprint(keys.own)
		sealed, err := keys.seal(deposit, name)
		if err != nil {
			return err
		}
		w := writer{Summary: &made, view: view, zones: zones, progress: progress,
			out: bufio.NewWriterSize(sealed, 64<<10), last: d.manifestPath(), next: cbor.NewEncoder(list)}
		return errors.Join(w.next.Encode(next), w.write(ctx), sealed.Close())
	})
	if err == nil {
		err = deposit.keep(made.File)
	}
	// A crash here leaves a deposit that no later one follows, which does no harm.
	if err == nil {
		err = list.keep(d.manifestPath())
	}
	return made, err
}

func fileStem(zone reserve.Name) string {
	if zone.IsRoot() {
		return "root"
	}
	return zone.String()
}

// follow plans the deposit after the last, and fills in the rest of its head.
func (last head) follow(next *head, wanted Type) (Summary, error) {
	now := next.Watermark.Time()
	midnight := now.Truncate(day)
	// An ID is the date and the second of the day, so a registry that has lost its manifest repeats none.
	id, _ := strconv.ParseUint(fmt.Sprintf("%s%05d", now.Format("20060102"), now.Sub(midnight)/time.Second), 10, 64)
	previous, _ := strconv.ParseUint(string(last.ID), 10, 64)
	next.ID, next.LastFull = DepositID(strconv.FormatUint(max(id, previous+1), 10)), next.Watermark
	made := Summary{Type: Full, ID: next.ID, Watermark: next.Watermark}
	canFollow := last.Agent == next.Agent
	switch sunday := midnight.AddDate(0, 0, -int(now.Weekday())); {
	case wanted == Differential && !canFollow:
		return made, hint.With(errors.New("this agent has no deposit that a differential one could follow"), "make a full deposit")
	case wanted == Differential, wanted == "" && canFollow && last.LastFull >= reserve.At(sunday):
		made.Type, made.Previous, next.LastFull = Differential, last.ID, last.LastFull
	}
	return made, nil
}

// draft is a file that gets its name only once it is whole and on disk.
type draft struct {
	*bufio.Writer
	file *os.File
}

// newDraft replaces any draft of that name, which can only be left from a crash.
func newDraft(dir, name string, mode os.FileMode) (draft, error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return draft{}, err
	}
	file, err := os.OpenFile(filepath.Join(dir, "."+name+".new"), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode)
	return draft{bufio.NewWriterSize(file, 64<<10), file}, err
}

func (d draft) keep(path string) error {
	if err := errors.Join(d.Flush(), d.file.Sync(), d.file.Close()); err != nil {
		return err
	}
	if err := os.Rename(d.file.Name(), path); err != nil {
		return err
	}
	return store.SyncDir(filepath.Dir(path))
}

func (d draft) discard() { _, _ = d.file.Close(), os.Remove(d.file.Name()) }
