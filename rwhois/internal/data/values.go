package data

import (
	"cmp"
	"fmt"
	"net/netip"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/textfile"
	"github.com/shared-tld/stld/rwhois/internal/directory"
)

const privateFlag = "Private"

var standardNames = map[string]string{
	"id": directory.ID, "autharea": directory.AuthArea, "classname": directory.ClassName, "schemaname": directory.ClassName, "objecttype": directory.ClassName,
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
	case attribute != directory.DomainName && (attribute != directory.HostName || class != directory.HostClass):
		return value, nil
	}
	name, err := dnsname.Parse(strings.Trim(value, "\u200b\ufeff"))
	if err != nil || !name.IsHostname() && !name.IsRoot() {
		return "", fmt.Errorf("%q is not a domain name", value)
	}
	return name.String(), nil
}

// parseStamp reads a moment as RWhois writes it, or as people do.
func parseStamp(text string) (string, error) {
	if len(text) == len("20060102150405000") && strings.Trim(text, "0123456789") == "" {
		text = text[:14] + "." + text[14:]
	}
	moment, err := textfile.ParseTime(text)
	return directory.Stamp(moment), err
}
