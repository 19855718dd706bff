package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"strconv"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/shared-tld/stld/internal/hint"
)

// Format is the version of both files, and of entries and dumps.
const Format = 1

// The files in a registry's folder.
const (
	StateFile   = "state.db"
	JournalFile = "journal.db"
)

// mapSize is address space, not memory. With it a file never has to be mapped
// anew, which would wait for every reader and then hold up all the others.
const mapSize = 1 << (28 + 9*(strconv.IntSize/64))

// ErrInUse reports that another process has the store open.
var ErrInUse = errors.New("the registry is in use by another stld")

var (
	metaBucket = []byte("meta")
	formatKey  = []byte("format")
)

var errDamaged = errors.New("is damaged")

func damaged(path string, cause error) error {
	return hint.With(fmt.Errorf("%s %w: %w", path, errDamaged, cause), `restore the registry from a backup, with "stld restore"`)
}

// guard turns the ways in which bbolt meets a damaged file, a panic or a fault, into an error.
func guard(path string, do func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = damaged(path, fmt.Errorf("%v", cause))
		}
	}()
	return do()
}

func createFile(path string, buckets ...[]byte) (*bolt.DB, error) {
	db, err := bolt.Open(path, 0o600, &bolt.Options{
		Timeout: time.Second, InitialMmapSize: mapSize, FreelistType: bolt.FreelistMapType,
		OpenFile: func(name string, flag int, mode os.FileMode) (*os.File, error) {
			return os.OpenFile(name, flag|os.O_EXCL, mode)
		},
	})
	if err != nil {
		return nil, err
	}
	err = db.Update(func(tx *bolt.Tx) error {
		for _, name := range append(buckets, metaBucket) {
			if _, err := tx.CreateBucket(name); err != nil {
				return err
			}
		}
		return tx.Bucket(metaBucket).Put(formatKey, []byte(strconv.Itoa(Format)))
	})
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// openFile opens a file that exists. If walk is set, the file keeps no list of
// its free pages, which saves writing one with every commit; bbolt then walks it when it opens.
func openFile(path string, walk bool) (db *bolt.DB, err error) {
	// A first, read-only look follows no page, so it can report what would crash the real opening.
	if err := guard(path, func() error { return inspect(path, walk) }); err != nil {
		return nil, err
	}
	err = guard(path, func() (err error) {
		db, err = bolt.Open(path, 0o600, &bolt.Options{
			Timeout: lockWait, InitialMmapSize: mapSize, FreelistType: bolt.FreelistMapType, NoFreelistSync: walk,
		})
		return err
	})
	if errors.Is(err, bolterrors.ErrTimeout) {
		err = ErrInUse
	}
	return db, err
}

const lockWait = 20 * time.Millisecond

func inspect(path string, walk bool) error {
	info, err := os.Stat(path)
	if errors.Is(err, os.ErrNotExist) || err == nil && info.Size() == 0 {
		return damaged(path, errors.New("it is missing or empty"))
	} else if err != nil {
		return err
	}
	var file *os.File
	db, err := bolt.Open(path, 0o600, &bolt.Options{
		Timeout: lockWait, ReadOnly: true,
		OpenFile: func(name string, flag int, mode os.FileMode) (_ *os.File, err error) {
			file, err = os.OpenFile(name, flag, mode)
			return file, err
		},
	})
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return ErrInUse
	case errors.Is(err, os.ErrPermission):
		return err
	case err != nil:
		return damaged(path, err)
	}
	defer db.Close()
	// bbolt leaves a reader's lock to end with the file, which a child that is just being started keeps open.
	defer func() { _ = syscall.Flock(int(file.Fd()), syscall.LOCK_UN) }()
	return db.View(func(tx *bolt.Tx) error {
		if info, err := os.Stat(path); err != nil || tx.Size() > info.Size() {
			return damaged(path, errors.New("it is cut off"))
		}
		format, err := strconv.Atoi(string(tx.Bucket(metaBucket).Get(formatKey)))
		if err != nil {
			return damaged(path, errors.New("it names no format"))
		}
		if err := checkFormat(path, format); err != nil || !walk {
			return err
		}
		return verifyJournal(tx)
	})
}

func checkFormat(what string, format int) error {
	if format > Format {
		return hint.With(fmt.Errorf("%s has format %d, and this stld reads up to format %d", what, format, Format), "use a newer stld")
	}
	return nil
}

// SyncDir makes the names in a folder durable.
func SyncDir(dir string) error {
	folder, err := os.Open(filepath.Clean(dir))
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
