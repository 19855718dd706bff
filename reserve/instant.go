package reserve

import "time"

// Instant is a moment, in milliseconds since 1970. Zero stands for none.
type Instant int64

// At converts a time.
func At(t time.Time) Instant { return Instant(t.UnixMilli()) }

// Time returns the moment in UTC.
func (i Instant) Time() time.Time { return time.UnixMilli(int64(i)).UTC() }

// Add returns the moment d later.
func (i Instant) Add(d time.Duration) Instant { return i + Instant(d.Milliseconds()) }

// Sub returns the time since earlier.
func (i Instant) Sub(earlier Instant) time.Duration {
	return time.Duration(i-earlier) * time.Millisecond
}

// Years is a term of registration.
type Years int

// AddYears returns the same day, years later. The 29th of February becomes the 28th where it must.
func (i Instant) AddYears(years Years) Instant {
	later := i.Time().AddDate(int(years), 0, 0)
	if later.Day() != i.Time().Day() {
		later = later.AddDate(0, 0, -1)
	}
	return At(later)
}

// Date returns the day in UTC, as 2027-12-21.
func (i Instant) Date() string { return i.Time().Format(time.DateOnly) }

// String returns the moment to the second, by RFC 3339.
func (i Instant) String() string { return i.Time().Format(time.RFC3339) }

// MarshalText returns [Instant.String].
func (i Instant) MarshalText() ([]byte, error) { return []byte(i.String()), nil }

// onDay returns the same time of day on another moment's date.
func (i Instant) onDay(other Instant) Instant {
	const day = 24 * 60 * 60 * 1000
	return other - other%day + i%day
}

// yearsUntil counts a part of a year as a year.
func (i Instant) yearsUntil(end Instant) Years {
	years := Years(max(end.Time().Year()-i.Time().Year()-1, 0))
	for i.AddYears(years) < end {
		years++
	}
	return years
}
