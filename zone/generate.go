package zone

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// generator expands one of BIND's $GENERATE lines. That of miekg/dns would ignore
// $TTL, stop at 65,536 records, and take neither quoted data nor nibbles.
type generator struct {
	at, stop, step int
	template       string
}

const generateWord = "$GENERATE"

var (
	generateLine = regexp.MustCompile(`^\S+\s+(\d{1,9})-(\d{1,9})(?:/(\d{1,9}))?\s+(\S.*)`)
	// Data of several words is quoted. A TXT's own quotes are then escaped.
	quotedData = regexp.MustCompile(`^([^";]*\s)"((?:[^"\\]|\\.)*)"\s*(?:;.*)?$`)
	counter    = regexp.MustCompile(`\\.|\$\$|\$\{([-+]?\d{1,9})(?:,(\d{1,2})(?:,([doxXnN]))?)?\}|\$\{?`)
)

func isGenerate(line []byte) bool {
	return line[0] == '$' && len(line) > len(generateWord) && bytes.EqualFold(line[:len(generateWord)], []byte(generateWord))
}

// number reads digits that a pattern has matched. None are zero.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

func newGenerator(line string) (*generator, error) {
	parts := generateLine.FindStringSubmatch(line)
	if parts == nil {
		return nil, errors.New("write $GENERATE START-STOP[/STEP] NAME [TTL] TYPE DATA")
	}
	g := &generator{number(parts[1]), number(parts[2]), number(cmp.Or(parts[3], "1")), parts[4]}
	switch {
	case g.at > g.stop || g.step == 0:
		return nil, errors.New("the range of $GENERATE is empty")
	case len(g.template) > maxTemplate:
		return nil, fmt.Errorf("the record of a $GENERATE holds at most %d bytes", maxTemplate)
	}
	if quoted := quotedData.FindStringSubmatch(g.template); quoted != nil {
		g.template = quoted[1] + strings.ReplaceAll(quoted[2], `\"`, `"`)
	}
	for _, use := range counter.FindAllStringSubmatch(g.template, -1) {
		if use[0] == "${" || g.at+number(use[1]) < 0 {
			return nil, errors.New("a modifier of $GENERATE is ${OFFSET[,WIDTH[,d|o|x|X|n|N]]}, and leads to no negative number")
		}
	}
	return g, nil
}

func (g *generator) count() int { return (g.stop-g.at)/g.step + 1 }

// next returns the next line, or nil after the last.
func (g *generator) next() []byte {
	if g == nil || g.at > g.stop {
		return nil
	}
	line := counter.ReplaceAllStringFunc(g.template, g.expand)
	g.at += g.step
	return []byte(line + "\n")
}

func (g *generator) expand(use string) string {
	switch {
	case use == "$":
		return strconv.Itoa(g.at)
	case use == "$$":
		return `\$` // a bare one could start a directive
	case use[0] == '\\':
		return use
	}
	parts := counter.FindStringSubmatch(use)
	value, width, base := g.at+number(parts[1]), number(parts[2]), cmp.Or(parts[3], "d")
	if base != "n" && base != "N" {
		return fmt.Sprintf("%0*"+base, width, value)
	}
	// Nibbles are labels, the lowest first, and the dots count towards the width.
	var nibbles string
	for ; nibbles == "" || value > 0 || len(nibbles) < width; value >>= 4 {
		if nibbles += strconv.FormatInt(int64(value&0xf), 16); value > 0xf || len(nibbles) < width {
			nibbles += "."
		}
	}
	return nibbles
}
