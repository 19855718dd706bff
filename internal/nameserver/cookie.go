package nameserver

import (
	"crypto/subtle"
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/dchest/siphash"
	"github.com/miekg/dns"
)

const (
	clientCookieSize = 8
	cookieSize       = 24
	cookieOptionSize = 4 + cookieSize
)

// cookies makes and checks server cookies (RFC 9018, 4).
type cookies struct{ k0, k1 uint64 }

func newCookies(secret [32]byte) cookies {
	return cookies{binary.LittleEndian.Uint64(secret[:]), binary.LittleEndian.Uint64(secret[8:])}
}

// hash covers a cookie's first 16 bytes, and the client's address.
func (c cookies) hash(head []byte, client netip.Addr) (sum [8]byte) {
	var input [32]byte
	address := client.As16()
	size := copy(input[:], head[:16])
	size += copy(input[size:], address[16-client.BitLen()/8:])
	binary.LittleEndian.PutUint64(sum[:], siphash.Hash(c.k0, c.k1, input[:size]))
	return sum
}

// appendOption appends the option with the client's cookie and a fresh one of ours.
func (c cookies) appendOption(dst, received []byte, client netip.Addr, now time.Time) []byte {
	dst = append(append(dst, 0, dns.EDNS0COOKIE, 0, cookieSize), received[:clientCookieSize]...)
	dst = binary.BigEndian.AppendUint32(append(dst, 1, 0, 0, 0), uint32(now.Unix()))
	sum := c.hash(dst[len(dst)-16:], client)
	return append(dst, sum[:]...)
}

// proves reports whether a cookie shows that the client really is at its address.
func (c cookies) proves(cookie []byte, client netip.Addr, now time.Time) bool {
	if len(cookie) != cookieSize || cookie[clientCookieSize] != 1 {
		return false
	}
	age, sum := int32(uint32(now.Unix())-binary.BigEndian.Uint32(cookie[12:])), c.hash(cookie, client)
	return age <= 3600 && age >= -300 && subtle.ConstantTimeCompare(sum[:], cookie[16:]) == 1
}
