package lookup

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/shared-tld/stld/reserve"
)

// Handle names an object for as long as it exists, and never another after it: D17-STLD, H18-STLD.
type Handle string

const handleSuffix = "-STLD"

// handleKind is the letter that starts a handle.
type handleKind string

const (
	domainHandles handleKind = "D"
	hostHandles   handleKind = "H"
)

func (k handleKind) format(id reserve.ID) Handle {
	return Handle(fmt.Sprintf("%s%d%s", k, id, handleSuffix))
}

func (k handleKind) parse(text string) (reserve.ID, bool) {
	text = strings.ToUpper(text)
	id, err := strconv.ParseUint(strings.TrimSuffix(strings.TrimPrefix(text, string(k)), handleSuffix), 10, 64)
	return reserve.ID(id), err == nil && k.format(reserve.ID(id)) == Handle(text)
}
