// Package recovery gets a registry back after its machine is lost: from a
// backup, and from the journal that a follower kept elsewhere.
package recovery

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/store"
)

// A backup is gzipped: this line, the folder's small files, and the store's dump.
const (
	magic    = "stld backup\n"
	maxFiles = 512 << 20
)

// Backup describes a backup that was written.
type Backup struct {
	Position store.Position
	// Outside lists the files that the settings name outside the folder, which are not in it.
	Outside []string
}

// Write writes a consistent backup while updates go on. It tells progress how much of the store it has written.
func Write(out io.Writer, m *master.Master, settings *config.Config, progress func(done, total int)) (backup Backup, _ error) {
	files := map[string][]byte{}
	for _, name := range []string{
		config.File, master.SealFile, settings.Blocked, settings.Premium, settings.TLSCertificate, settings.TLSKey, settings.EscrowKey,
	} {
		if filepath.IsLocal(name) {
			data, err := os.ReadFile(settings.Path(name))
			if err != nil {
				return backup, err
			}
			files[name] = data
		} else if name != "" {
			backup.Outside = append(backup.Outside, name)
		}
	}
	buffered := bufio.NewWriterSize(out, 256<<10)
	zipped, _ := gzip.NewWriterLevel(buffered, gzip.BestSpeed) // the level is valid
	if _, err := io.WriteString(zipped, magic); err != nil {
		return backup, err
	}
	if err := codec.Send(zipped, files); err != nil {
		return backup, err
	}
	err := m.Store.Read(func(view *store.View) error {
		backup.Position = view.Position
		return view.Dump(zipped, progress)
	})
	if err != nil {
		return backup, err
	}
	return backup, errors.Join(zipped.Close(), buffered.Flush())
}

// Unpack makes a registry from a backup in an empty folder, and verifies its checksums.
func Unpack(dir string, backup io.Reader) error {
	in := bufio.NewReader(backup)
	if head, _ := in.Peek(14); bytes.HasPrefix(head, []byte("-----BEGIN PGP")) || len(head) > 0 && head[0]&0x80 != 0 {
		return hint.With(errors.New("the backup is encrypted"), `decrypt it on the way: "gpg --decrypt FILE | stld restore -"`)
	}
	unzipped, err := gzip.NewReader(in)
	head := make([]byte, len(magic))
	if err == nil {
		_, err = io.ReadFull(unzipped, head)
	}
	if err != nil || string(head) != magic {
		return errors.New("that is not a backup by stld")
	}
	unzipped.Multistream(false)
	files, err := codec.Receive[map[string][]byte](unzipped, maxFiles)
	if err != nil {
		return fmt.Errorf("the backup is damaged or cut off: %w", err)
	}
	for name, data := range *files {
		if !filepath.IsLocal(name) {
			return fmt.Errorf("the backup names the file %q outside its folder", name)
		}
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), master.WriteSynced(path, data, 0o600)); err != nil {
			return err
		}
	}
	if err := store.Restore(dir, unzipped); err != nil {
		return err
	}
	if _, err := io.Copy(io.Discard, unzipped); err != nil {
		return fmt.Errorf("the backup is damaged: %w", err)
	}
	return nil
}
