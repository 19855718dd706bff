package config

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shared-tld/stld/reserve"
)

const day = 24 * time.Hour

// Days is a period of the life cycle.
type Days uint16

func days(d time.Duration) Days { return Days(d / day) }

func (d Days) duration() time.Duration { return time.Duration(d) * day }

// Duration is a length of time, written as 90s, 10m, 1h30m or 5d, or as a number of seconds.
type Duration struct{ time.Duration }

// UnmarshalText reads a length of time.
func (d *Duration) UnmarshalText(text []byte) (err error) {
	spelled := strings.ToLower(strings.ReplaceAll(string(text), " ", ""))
	unit := time.Second
	number, inDays := strings.CutSuffix(spelled, "d")
	if inDays {
		unit = day
	}
	if count, countErr := strconv.ParseUint(number, 10, 32); countErr == nil && count <= uint64(100*365*day/unit) {
		d.Duration = time.Duration(count) * unit
	} else if d.Duration, err = time.ParseDuration(spelled); err != nil || d.Duration < 0 {
		return fmt.Errorf("%q is not a length of time: write it like 90s, 10m, 1h or 5d", text)
	}
	return nil
}

// Amount is a price. It is no integer type, so that 8 means 8.00 as "8" does.
type Amount struct{ reserve.Money }

// Network is an address, or a range of them.
type Network struct{ netip.Prefix }

// UnmarshalText reads 192.0.2.1 or 192.0.2.0/24.
func (n *Network) UnmarshalText(text []byte) (err error) {
	if addr, addrErr := netip.ParseAddr(string(text)); addrErr == nil {
		n.Prefix = netip.PrefixFrom(addr.Unmap(), addr.Unmap().BitLen())
	} else if n.Prefix, err = netip.ParsePrefix(string(text)); err != nil {
		return fmt.Errorf("%q is not an address or a range such as 192.0.2.0/24", text)
	}
	return nil
}

// Networks is a list of ranges.
type Networks []Network

// Loopback returns the machine's own addresses.
func Loopback() Networks {
	return Networks{{netip.MustParsePrefix("127.0.0.0/8")}, {netip.MustParsePrefix("::1/128")}}
}

// Contains reports whether an address lies in one of the ranges.
func (n Networks) Contains(addr netip.Addr) bool {
	addr = addr.Unmap().WithZone("")
	return slices.ContainsFunc(n, func(network Network) bool { return network.Contains(addr) })
}
