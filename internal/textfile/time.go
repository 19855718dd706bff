package textfile

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

var (
	dayLayouts = []string{
		"2006-1-2", "2006/1/2", "2006.1.2", "20060102", "2.1.2006", "2/1/2006", "1/2/2006", "2-1-2006", "1-2-2006",
		"2-Jan-2006", "2 Jan 2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006",
	}
	clockLayouts = []string{
		"", "150405", "T15:04:05Z07:00", "T15:04:05Z0700", "T15:04:05", "T15:04", "T150405Z",
		" 15:04:05Z07:00", " 15:04:05Z07", " 15:04:05 Z0700", " 15:04:05 UTC", " 15:04:05", " 15:04", " 3:04:05 PM", " 3:04 PM",
	}
)

// ParseTime reads a date, with or without a time of day, which is in UTC unless it says otherwise.
// It refuses one that can be read in two ways, such as 01/02/2026.
func ParseTime(text string) (time.Time, error) {
	var readings []time.Time
	spelled := strings.ToUpper(strings.Join(strings.Fields(text), " "))
	for _, day := range dayLayouts {
		for _, clock := range clockLayouts {
			t, err := time.Parse(day+clock, spelled)
			if err != nil || clock == "150405" && day != "20060102" {
				continue
			}
			if strings.HasPrefix(day, "2006") {
				return t, nil
			}
			readings = append(readings, t)
		}
	}
	switch readings = slices.CompactFunc(readings, time.Time.Equal); len(readings) {
	case 0:
		return time.Time{}, fmt.Errorf("%q is not a date: write YYYY-MM-DD", text)
	case 1:
		return readings[0], nil
	}
	return time.Time{}, fmt.Errorf("%q may start with the day or the month: write YYYY-MM-DD", text)
}
