package record

import (
	"errors"
	"reflect"
	"strings"
	"unicode/utf8"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
)

// FromTyped is [FromRR] for a record that was parsed from what a person wrote.
// Names in Unicode become A-labels, and text in a legacy code page is refused.
func FromTyped(rr dns.RR) (Record, error) {
	if err := mend(reflect.ValueOf(rr), false); err != nil {
		return Record{}, err
	}
	return FromRR(rr)
}

// mend visits each string of a record. Only the tags of miekg/dns say which of them are names.
func mend(v reflect.Value, isName bool) (err error) {
	switch v.Kind() {
	case reflect.Pointer:
		return mend(v.Elem(), isName)
	case reflect.Struct:
		for i := 0; i < v.NumField() && err == nil; i++ {
			if field := v.Field(i); !field.CanUint() {
				err = mend(field, strings.HasSuffix(v.Type().Field(i).Tag.Get("dns"), "domain-name"))
			}
		}
	case reflect.Slice:
		for i := 0; i < v.Len() && err == nil && v.Type().Elem().Kind() == reflect.String; i++ {
			err = mend(v.Index(i), isName)
		}
	case reflect.String:
		if !utf8.ValidString(v.String()) {
			return errors.New("the text is not UTF-8, and its code page is unknown; save the file as UTF-8")
		}
		if isName && strings.ContainsFunc(v.String(), func(r rune) bool { return r >= utf8.RuneSelf || r == '\\' }) {
			var name dnsname.Name
			name, err = dnsname.Parse(v.String())
			v.SetString(name.FQDN())
		}
	default:
	}
	return err
}
