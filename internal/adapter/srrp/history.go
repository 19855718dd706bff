package srrp

import (
	"slices"
	"strings"
	"time"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/reserve"
)

// maxChanges is how much of a name's history a query returns.
const maxChanges = 100

// history returns three lines for each change, newest first. It ends with
// this registration's start: what earlier holders did is not the caller's to see.
func history(view *reserve.View, d *reserve.Domain) (lines []string) {
	changes := 0
	for change := range view.History(d.Name) {
		by := "registrar " + string(change.By)
		if change.By == reserve.Operator || change.By == reserve.Clock {
			by = "registry"
		}
		lines = append(lines, "Change: "+describe(change), "Changed-date:"+change.At.Time().Format(time.DateTime)+" UTC", "Changed-by: "+by)
		if changes++; changes == maxChanges || slices.Contains(change.Actions, "confirm") || slices.Contains(change.Actions, "import") {
			break
		}
	}
	return lines
}

func describe(change reserve.Change) string {
	if slices.Contains(change.Actions, "transfer") {
		return "TRANSFER DOMAIN (from registrar " + formerHolder(change) + ")"
	}
	if change.Door == door {
		return change.Command
	}
	words := make([]string, len(change.Actions))
	for i, action := range change.Actions {
		words[i] = strings.ToUpper(string(action))
	}
	return strings.Join(words, ", ") + " (through " + string(change.Door) + ")"
}

// formerHolder reads the status record that a transfer replaced.
func formerHolder(change reserve.Change) string {
	for _, r := range change.Removed {
		if r.Type != record.TXT {
			continue
		}
		for _, field := range r.Texts() {
			if holder, ok := strings.CutPrefix(field, "registrar="); ok {
				return holder
			}
		}
	}
	return "unknown"
}
