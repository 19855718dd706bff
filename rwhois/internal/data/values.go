package data

import (
	"cmp"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/rwhois/internal/directory"
)

const privateFlag = "Private"

var standardNames = map[string]string{
	"id": directory.ID, "autharea": directory.AuthArea, "classname": directory.ClassName, "schemaname": directory.ClassName,
	"updated": directory.Updated, "domain": directory.DomainName, "domainname": directory.DomainName, "hostname": directory.HostName,
	"referredautharea": directory.ReferredArea, "referral": directory.ReferralURL, "private": privateFlag,
}

// attributeName turns a heading into a name that fits in a protocol line: "Postal code" into "Postal-code".
func attributeName(heading string) string {
	name := strings.Join(strings.FieldsFunc(norm.NFC.String(heading), func(r rune) bool {
		return r != '_' && !unicode.In(r, unicode.L, unicode.M, unicode.N)
	}), "-")
	return cmp.Or(standardNames[looseName(name)], name)
}

var withoutJoints = strings.NewReplacer("-", "", "_", "")

// looseName is the same for E-Mail, e_mail and email.
func looseName(name string) string { return withoutJoints.Replace(strings.ToLower(name)) }

// secretName matches the loose names of attributes that are never published.
var secretName = regexp.MustCompile(`password|passwd|secret$|authinfo|authcode|eppcode|transfercode|guardinfo`)

func parseFlag(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "y", "1", "x":
		return true, nil
	case "false", "no", "off", "n", "0", "":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}

// usualSpelling checks the value of an attribute that means something to the server. Any other stays as it is.
func usualSpelling(class, attribute, value string) (string, error) {
	switch {
	case attribute == directory.Updated:
		return parseStamp(value)
	case attribute == directory.ReferralURL && class == directory.ReferralClass:
		_, err := directory.ParseReferral(value)
		return value, err
	case attribute == directory.AuthArea || attribute == directory.ReferredArea:
		if network, err := netip.ParsePrefix(value); err == nil {
			return network.String(), nil
		}
	case attribute != directory.DomainName && attribute != directory.HostName:
		return value, nil
	}
	name, err := dnsname.Parse(strings.Trim(value, "\u200b\ufeff"))
	if err != nil || !name.IsHostname() && !name.IsRoot() {
		return "", fmt.Errorf("%q is not a domain name", value)
	}
	return name.String(), nil
}

var (
	dayLayouts  = []string{"2006-1-2", "2006/1/2", "2006.1.2", "2.1.2006", "2-Jan-2006", "2 Jan 2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006", "2/1/2006", "1/2/2006", "2-1-2006", "1-2-2006"}
	timeLayouts = []string{"", "T15:04:05Z07:00", "T15:04:05Z0700", "T15:04:05", "T15:04", " 15:04:05Z07:00", " 15:04:05 Z0700", " 15:04:05 UTC", " 15:04:05", " 15:04", " 3:04:05 PM", " 3:04 PM"}
)

// parseStamp reads a moment, in UTC unless it says otherwise.
func parseStamp(text string) (string, error) {
	if size := len(text); strings.Trim(text, "0123456789") == "" && (size == 8 || size == 14 || size == 17) {
		stamp := (text + "000000000")[:17]
		if _, err := time.Parse("20060102150405", stamp[:14]); err == nil {
			return stamp, nil
		}
	}
	var readings []string
	for _, day := range dayLayouts {
		for _, clock := range timeLayouts {
			if t, err := time.Parse(day+clock, text); err == nil {
				if strings.HasPrefix(day, "2006") {
					return directory.Stamp(t), nil
				}
				readings = append(readings, directory.Stamp(t))
				break
			}
		}
	}
	switch readings = slices.Compact(readings); len(readings) {
	case 0:
		return "", fmt.Errorf("%q is not a date: write it like 2026-12-31", text)
	case 1:
		return readings[0], nil
	}
	return "", fmt.Errorf("%q may start with the day or the month: write it like 2026-12-31", text)
}
