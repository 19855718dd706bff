package mail

import (
	"errors"
	"fmt"
	"io"
	"mime"
	"net/mail"
	"net/textproto"
	"strings"
)

// Address is a mailbox, in printable ASCII, as it stands between < and >.
type Address string

const maxAddress = 254

func isUnprintable(r rune) bool { return r < ' ' || r > '~' }

// ParseAddress reads the first address of a list, with or without a name beside it.
func ParseAddress(text string) (Address, error) {
	// The name is not used, so its character set does not matter.
	parser := mail.AddressParser{WordDecoder: &mime.WordDecoder{CharsetReader: func(_ string, in io.Reader) (io.Reader, error) { return in, nil }}}
	list, err := parser.ParseList(strings.ToValidUTF8(text, "_"))
	if err == nil && len(list) > 0 {
		address := strings.Trim((&mail.Address{Address: list[0].Address}).String(), "<>")
		if len(address) <= maxAddress && !strings.ContainsFunc(address, isUnprintable) && !strings.ContainsAny(address, "<>") {
			return Address(address), nil
		}
	}
	return "", fmt.Errorf("%q is not a mail address", text)
}

// ReplyAddress returns where the answer to a mail goes (draft-crispin-srs-00, 3.1.1.1).
func ReplyAddress(header textproto.MIMEHeader) (Address, error) {
	field := "Reply-To"
	if header.Get(field) == "" {
		field = "From"
	}
	address, err := ParseAddress(header.Get(field))
	if err != nil {
		return "", errors.New("there is no address in " + field + " to which the reply could go")
	}
	return address, nil
}

func (a Address) domain() string { return string(a[strings.LastIndex(string(a), "@")+1:]) }
