package payload

import (
	"errors"
	"strings"
	"time"
)

const (
	dayLayout  = "20060102"
	timeLayout = dayLayout + " 15:04:05"
)

// ParseDate reads YYYYMMDD [HH:MM:SS], in UTC (2.1.3.2).
func ParseDate(text string) (time.Time, error) {
	text = strings.Join(strings.Fields(text), " ")
	for _, layout := range []string{dayLayout, timeLayout} {
		if date, err := time.Parse(layout, text); err == nil && len(text) == len(layout) {
			return date, nil
		}
	}
	return time.Time{}, errors.New("write a date as YYYYMMDD or YYYYMMDD HH:MM:SS")
}

// Date writes a moment to the second.
func Date(at time.Time) string { return at.UTC().Format(timeLayout) }
