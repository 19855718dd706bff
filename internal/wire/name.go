package wire

import "github.com/shared-tld/stld/internal/dnsname"

// ReadName reads a name that may be compressed, and returns where it ends.
func ReadName(message []byte, at int) (name dnsname.Name, end int, ok bool) {
	var buffer [dnsname.MaxWire]byte
	spelled, floor := buffer[:0], at
	end = SkipName(message, at)
	for end != 0 && end <= len(message) && at < len(message) {
		size := int(message[at])
		if size >= 0xc0 && at+1 < len(message) {
			// Each pointer leads further back than the last, so none can loop,
			// and none into the header, whose ID a TSIG does not cover.
			if at = size&0x3f<<8 | int(message[at+1]); at >= floor || at < HeaderSize {
				break
			}
			floor = at
			continue
		}
		if size > 63 || at+1+size > len(message) || len(spelled)+1+size > len(buffer) {
			break
		}
		if spelled, at = append(spelled, message[at:at+1+size]...), at+1+size; size == 0 {
			name, _, err := dnsname.FromWire(spelled)
			return name, end, err == nil
		}
	}
	return dnsname.Root, 0, false
}
