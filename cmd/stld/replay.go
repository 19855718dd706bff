package main

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/internal/adapter/srsp"
	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/textfile"
)

type replayRequest struct {
	Files  []srsp.File
	DryRun bool
}

var replayCertificates = control.Command[replayRequest, srsp.Report]{Name: "replay", Run: func(ctx context.Context, s *control.Session, r replayRequest) (srsp.Report, error) {
	room, err := mailroomOf(s)
	if err != nil {
		return srsp.Report{}, err
	}
	if r.DryRun {
		return room.Survey(r.Files)
	}
	return room.Replay(ctx, r.Files)
}}

func (a *app) replayCommand() *cobra.Command {
	var request replayRequest
	c := command("replay DIR", "Bring a restored registry forward, from the SRSP certificates that registrars kept", func(ctx context.Context, args []string) (err error) {
		if request.Files, err = readKept(args[0]); err != nil {
			return err
		}
		report, err := call(ctx, a, replayCertificates, request)
		if err != nil {
			return err
		}
		if err := emit(a, report, func(w io.Writer) { printReplay(w, report, request.DryRun) }); err != nil || len(report.Refused) == 0 {
			return err
		}
		return hint.With(fmt.Errorf("refused %d of the certificates", len(report.Refused)), "mend what the report names, and replay again: what is done is not done twice")
	})
	c.Flags().BoolVar(&request.DryRun, "dry-run", false, "only verify the registry's signatures, and list the gaps")
	return a.withJSON(c)
}

// readKept reads every file in and under a folder, but the hidden ones.
func readKept(dir string) (files []srsp.File, _ error) {
	if info, err := os.Stat(dir); err == nil && info.IsDir() {
		dir += string(filepath.Separator) // so that a link to a folder is followed
	}
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		switch hidden := err == nil && path != dir && strings.HasPrefix(entry.Name(), "."); {
		case hidden && entry.IsDir():
			return fs.SkipDir
		case err != nil || hidden || entry.IsDir():
			return err
		}
		text, err := textfile.Read(path)
		files = append(files, srsp.File{Name: path, Text: []byte(text)})
		return err
	})
	if err == nil && len(files) == 0 {
		err = hint.With(fmt.Errorf("there are no files in %s", dir), `registrars keep certificates with "stld send srsp --keep DIR", or as the mails that they got`)
	}
	return files, err
}

func printReplay(w io.Writer, report srsp.Report, dryRun bool) {
	for _, gap := range report.Gaps {
		if gap.First == gap.Last {
			fmt.Fprintf(w, "gap: no certificate for number %d\n", gap.First)
		} else {
			fmt.Fprintf(w, "gap: no certificates for numbers %d to %d\n", gap.First, gap.Last)
		}
	}
	for _, remark := range report.Differing {
		fmt.Fprintf(w, "differs: %q: %s\n", remark.File, remark.Text)
	}
	for _, remark := range report.Refused {
		fmt.Fprintf(w, "refused: %q: %s\n", remark.File, remark.Text)
	}
	done := "replayed"
	if dryRun {
		done = "would replay"
	}
	fmt.Fprintf(w, "%s %d transactions; the registry had %d already\n", done, report.Replayed, report.Known)
}
