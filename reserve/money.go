package reserve

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Money is an amount in hundredths of the registry's currency.
type Money int64

var amountSyntax = regexp.MustCompile(`^([+-]?\d{1,12})(?:[.,](\d{1,2}))?$`)

// ParseMoney reads an amount such as 12, 12.5 or 12,50. It refuses 1,250 and
// 1.250, which mean different things in different countries.
func ParseMoney(text string) (Money, error) {
	parts := amountSyntax.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return 0, fmt.Errorf("%q is not an amount: write it like 1250 or 12.50, with no sign of currency or thousands", text)
	}
	hundredths, err := strconv.ParseInt(parts[1]+(parts[2] + "00")[:2], 10, 64)
	return Money(hundredths), err
}

// String returns the amount with two decimals.
func (m Money) String() string {
	if m < 0 {
		return "-" + (-m).String()
	}
	return fmt.Sprintf("%d.%02d", m/100, m%100)
}

// MarshalText returns [Money.String].
func (m Money) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText is [ParseMoney].
func (m *Money) UnmarshalText(text []byte) (err error) {
	*m, err = ParseMoney(string(text))
	return err
}
