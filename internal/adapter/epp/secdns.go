package epp

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"strconv"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/reserve"
)

var (
	keyShape      = many("keyData", one("flags"), one("protocol"), one("alg"), one("pubKey"))
	dsShape       = many("dsData", one("keyTag"), one("alg"), one("digestType"), one("digest"), keyShape.times(0, 1))
	dsCreateShape = one("create", optional("maxSigLife"), dsShape, keyShape)
	dsUpdateShape = one("update",
		optional("rem", optional("all"), dsShape, keyShape),
		optional("add", optional("maxSigLife"), dsShape, keyShape),
		optional("chg", optional("maxSigLife")))
)

// dsList reads the DS records inside an element of RFC 5910, and refuses that RFC's other options.
func (c *command) dsList(parent *element) (list []record.Data) {
	if e := parent.Child("maxSigLife"); e != nil {
		c.reject(unimplementedOption, e, "the registry sets the life of signatures")
	}
	if e := parent.Child("keyData"); e != nil {
		c.reject(policyError, e, "the registry takes DS data, not keys")
	}
	for _, e := range parent.All("dsData") {
		data := binary.BigEndian.AppendUint16(nil, uint16(c.number(e.Child("keyTag"), 0, math.MaxUint16)))
		data = append(data, byte(c.number(e.Child("alg"), 0, math.MaxUint8)), byte(c.number(e.Child("digestType"), 0, math.MaxUint8)))
		data, err := hex.AppendDecode(data, []byte(e.Child("digest").Token()))
		if err != nil {
			c.reject(valueSyntaxError, e.Child("digest"), "a digest is written in hexadecimal, with no spaces")
		}
		list = append(list, data)
	}
	return list
}

// editDS reads a <secDNS:update>. Its "urgent" needs no reading, since every change is published at once.
func (c *command) editDS(e *element, edits *reserve.Edits) {
	if len(e.Children) == 0 {
		c.reject(parameterMissing, e, "<%s> adds or removes something", e.Tag())
	}
	if all := e.Child("rem").Child("all"); all != nil {
		edits.ClearDS = c.boolean(all, all.Token())
	}
	edits.RemoveDS, edits.AddDS = c.dsList(e.Child("rem")), c.dsList(e.Child("add"))
	c.dsList(e.Child("chg")) // for its refusal
}

func (c *command) dsInfo(list []record.Data) *element {
	if !c.chosen[secDNSNS.URI] {
		return nil
	}
	info := secDNSNS.New("infData")
	for _, data := range list {
		info.Add(secDNSNS.New("dsData",
			secDNSNS.Text("keyTag", strconv.Itoa(int(binary.BigEndian.Uint16(data)))),
			secDNSNS.Text("alg", strconv.Itoa(int(data[2]))),
			secDNSNS.Text("digestType", strconv.Itoa(int(data[3]))),
			secDNSNS.Text("digest", fmt.Sprintf("%X", []byte(data[4:])))))
	}
	return unlessEmpty(info)
}
