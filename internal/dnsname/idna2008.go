package dnsname

import (
	"slices"
	"unicode"
)

// permitted applies what IDNA2008 (RFC 5892) asks beyond the tables of UTS 46,
// which x/net/idna follows and which let in symbols and emoji.
func permitted(label []rune) bool {
	for i := range label {
		if !permittedAt(label, i) {
			return false
		}
	}
	return true
}

func permittedAt(label []rune, i int) bool {
	var before, after rune
	if i > 0 {
		before = label[i-1]
	}
	if i+1 < len(label) {
		after = label[i+1]
	}
	has := func(match func(rune) bool) bool { return slices.ContainsFunc(label, match) }
	switch r := label[i]; {
	case slices.Contains([]rune{'-', 0x06fd, 0x06fe, 0x0f0b, 0x3007, 0x200c, 0x200d}, r):
		return true // x/net/idna has checked the joiners' context
	case slices.Contains([]rune{0x0640, 0x07fa, 0x302e, 0x302f, 0x303b}, r), 0x3031 <= r && r <= 0x3035:
		return false
	case 0x20d0 <= r && r <= 0x20ff, 0x1d100 <= r && r <= 0x1d24f: // marks for symbols and music
		return false
	case 0x1100 <= r && r <= 0x11ff, 0xa960 <= r && r <= 0xa97f, 0xd7b0 <= r && r <= 0xd7ff: // old Hangul jamo
		return false
	case r == 0x00b7:
		return before == 'l' && after == 'l'
	case r == 0x0375:
		return unicode.Is(unicode.Greek, after)
	case r == 0x05f3, r == 0x05f4:
		return unicode.Is(unicode.Hebrew, before)
	case r == 0x30fb:
		return has(func(r rune) bool { return unicode.In(r, unicode.Hiragana, unicode.Katakana, unicode.Han) })
	case 0x0660 <= r && r <= 0x0669:
		return !has(func(r rune) bool { return 0x06f0 <= r && r <= 0x06f9 })
	default:
		return unicode.In(r, unicode.Ll, unicode.Lu, unicode.Lo, unicode.Lm, unicode.Nd, unicode.Mn, unicode.Mc)
	}
}
