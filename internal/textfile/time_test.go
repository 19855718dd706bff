package textfile

import (
	"strings"
	"testing"
	"time"
)

func TestParseTime(t *testing.T) {
	t.Parallel()
	for want, spellings := range map[string][]string{
		"2026-03-14T00:00:00Z": {"2026-03-14", " 2026/3/14 ", "20260314", "14.03.2026", "14/03/2026", "3/14/2026", "14-mar-2026", "March 14, 2026"},
		"2026-03-14T15:09:26Z": {"20260314150926", "2026-03-14t15:09:26z", "2026-03-14 16:09:26+01", "2026-03-14T16:09:26+01:00", "3/14/2026 3:09:26 pm"},
		"2026-03-03T00:00:00Z": {"03/03/2026"},
		"2026-02-01T00:00:00Z": {"01.02.2026"},
	} {
		for _, text := range spellings {
			if got, err := ParseTime(text); err != nil || got.UTC().Format(time.RFC3339) != want {
				t.Errorf("%q is %v, %v", text, got, err)
			}
		}
	}
	for text, want := range map[string]string{"01/02/2026": "day or the month", "2026-02-30": "not a date", "14/03/26": "not a date", "": "not a date"} {
		if _, err := ParseTime(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v", text, err)
		}
	}
}
