package escrow

import (
	"cmp"
	"crypto/sha256"
	"encoding/csv"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/shared-tld/stld/internal/textfile"
	"github.com/shared-tld/stld/internal/xmltree"
)

// eachRow reads every file of every table in an element.
func (r *reader) eachRow(k kind, f fields, use func(row)) {
	for _, definition := range f.all("csv") {
		t, separator := &table{name: definition.Attr("name")}, ','
		for _, attr := range definition.Attrs {
			if attr.Name == "sep" {
				separator, _ = utf8.DecodeRuneInString(attr.Value) // not as a token, which would lose a tab
			}
		}
		for _, list := range definition.all("fields") {
			for _, field := range list.Children {
				t.columns = append(t.columns, columnName(k, field))
			}
		}
		for _, file := range definition.child("files").all("file") {
			if *f.err != nil {
				return
			}
			if err := r.readTable(t, separator, file.Element, use); err != nil {
				f.fail("%s: %w", file.Token(), err)
			}
		}
	}
}

func columnName(k kind, field *xmltree.Element) string {
	name := strings.TrimPrefix(field.Name, "f")
	if other, _ := kindOf(field.Space); other != "" && other != k {
		return string(other) + "." + name
	}
	return name
}

var checksums = map[string]func() hash.Hash{"CRC32": func() hash.Hash { return crc32.NewIEEE() }, "SHA256": sha256.New}

func (r *reader) readTable(t *table, separator rune, file *xmltree.Element, use func(row)) error {
	algorithm, want := cmp.Or(file.Attr("cksumAlg"), "CRC32"), file.Attr("cksum")
	if checksums[algorithm] == nil {
		return fmt.Errorf("the checksum %q is not known", algorithm)
	}
	if r.keys.Signer != nil && !r.archive && (algorithm != "SHA256" || want == "") {
		return errors.New("the deposit's signature does not cover it, since it is in no archive and has no SHA256 checksum")
	}
	stored, closer, err := r.openTable(file.Token())
	if err != nil {
		return err
	}
	defer closer.Close()
	sum := checksums[algorithm]()
	text, err := textfile.NewReader(io.TeeReader(stored, sum))
	if err == nil && file.Attr("encoding") != "" {
		text, err = xmltree.Decode(file.Attr("encoding"), text)
	}
	if err == nil {
		err = readRows(t, separator, text, use)
	}
	if got := fmt.Sprintf("%X", sum.Sum(nil)); err == nil && want != "" && !strings.EqualFold(strings.TrimLeft(got, "0"), strings.TrimLeft(want, "0")) {
		err = fmt.Errorf("its %s is %s, not %s", algorithm, got, want)
	}
	return err
}

// openTable finds a file in the deposit's archive, or else beside the deposit, and nowhere else.
func (r *reader) openTable(name string) (io.Reader, io.Closer, error) {
	if name = filepath.Base(name); !r.archive {
		file, err := os.Open(filepath.Join(filepath.Dir(r.File), name))
		return file, file, err
	}
	// It is decrypted once more, so that nothing is put on disk in the clear.
	p, err := r.keys.open(r.File, io.Discard)
	if err != nil {
		return nil, nil, err
	}
	member, err := p.member("it", func(other string) bool { return other == name })
	if err != nil {
		p.file.Close()
	}
	return member, p.file, err
}

func readRows(t *table, separator rune, text io.Reader, use func(row)) error {
	limited := &io.LimitedReader{R: text}
	rows := csv.NewReader(limited)
	rows.Comma, rows.FieldsPerRecord, rows.LazyQuotes = separator, len(t.columns), true
	if len(t.columns) == 0 {
		return errors.New("its table has no fields")
	}
	for {
		limited.N = xmltree.MaxPiece
		cells, err := rows.Read()
		switch {
		case limited.N == 0:
			return fmt.Errorf("a row is larger than %d MiB", xmltree.MaxPiece>>20)
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
		for i, cell := range cells {
			if cells[i] = xmltree.Collapse(cell); !utf8.ValidString(cell) {
				line, _ := rows.FieldPos(i)
				return fmt.Errorf("line %d is not UTF-8, and the deposit names no other encoding", line)
			}
		}
		use(row{t, cells})
	}
}
