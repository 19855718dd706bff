package escrow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/hint"
)

// Load reads the latest deposit among some files and folders, with those that it builds on,
// into the data that they leave (RFC 8909, 5.2). Its progress is in bytes.
func Load(ctx context.Context, paths []string, keys Keys, progress Progress) (*Dataset, error) {
	files, err := depositFiles(paths)
	if err != nil {
		return nil, err
	}
	all := make([]Summary, len(files))
	for i, file := range files {
		r := reader{Summary: Summary{File: file}, keys: keys}
		if err := r.readFile(io.Discard); !errors.Is(err, errHeadRead) {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
		all[i] = r.Summary
	}
	needed, err := chain(all)
	if err != nil {
		return nil, err
	}
	s, watch := newDataset(), &meter{ctx: ctx, progress: progress}
	for _, deposit := range all {
		if info, err := os.Stat(deposit.File); err == nil && slices.Contains(needed, deposit) {
			watch.total += int(info.Size())
		} else {
			s.Unused = append(s.Unused, deposit.File)
		}
	}
	for _, deposit := range needed {
		r := reader{Summary: Summary{File: deposit.File}, keys: keys, into: s}
		if err := r.readFile(watch); err != nil {
			return nil, fmt.Errorf("%s: %w", deposit.File, err)
		}
		s.Deposits = append(s.Deposits, r.Summary)
	}
	s.link()
	return s, nil
}

// meter reports the bytes written to it, and fails once its context has ended.
type meter struct {
	ctx         context.Context //nolint:containedctx // a Write has no other way to get it
	progress    Progress
	done, total int
}

func (m *meter) Write(p []byte) (int, error) {
	m.done += len(p)
	m.progress(m.done, m.total)
	return len(p), m.ctx.Err()
}

// depositFiles replaces each folder by the files in it that are named as deposits are.
func depositFiles(paths []string) (files []string, _ error) {
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil {
			return nil, err
		} else if !info.IsDir() {
			files = append(files, path)
			continue
		}
		entries, err := os.ReadDir(path)
		if err != nil {
			return nil, err
		}
		for _, e := range entries {
			name := strings.TrimSuffix(strings.ToLower(e.Name()), ".gz")
			if !e.IsDir() && !strings.HasPrefix(name, ".") && slices.Contains([]string{".xml", ".gpg", ".pgp", ".ryde", ".tar", ".tgz"}, filepath.Ext(name)) {
				files = append(files, filepath.Join(path, e.Name()))
			}
		}
	}
	if len(files) == 0 {
		return nil, fmt.Errorf("there is no deposit in %s", strings.Join(paths, ", "))
	}
	return files, nil
}

// chain returns the latest deposit and those that it builds on, oldest first. Of one that was sent again, the last copy counts.
func chain(all []Summary) ([]Summary, error) {
	rest := slices.SortedFunc(slices.Values(all), func(a, b Summary) int {
		return cmp.Or(cmp.Compare(b.Watermark, a.Watermark), len(b.ID)-len(a.ID), cmp.Compare(b.ID, a.ID), b.Resend-a.Resend)
	})
	var needed []Summary
	for next := 0; ; {
		deposit := rest[next]
		needed, rest = slices.Insert(needed, 0, deposit), slices.Delete(rest, next, next+1)
		if deposit.Type == Full {
			return needed, nil
		}
		next = slices.IndexFunc(rest, func(other Summary) bool {
			builtOn := deposit.Type == Incremental && other.Type == Full || deposit.Type == Differential && other.ID == deposit.Previous
			return builtOn && other.Watermark <= deposit.Watermark
		})
		if next < 0 {
			return nil, hint.With(fmt.Errorf("%s follows the deposit %s, which is missing", deposit.File, cmp.Or(deposit.Previous, "that was last full")),
				"give the last full deposit, and every one after it")
		}
	}
}
