package textfile

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func zipped(text string) string {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.BestSpeed)
	io.WriteString(w, text)
	w.Close()
	return out.String()
}

func file(t *testing.T, data string) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(data), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func FuzzEveryFormGivesTheSameText(f *testing.F) {
	f.Add("bücher 𝄞\n\nlast")
	f.Fuzz(func(t *testing.T, text string) {
		if text = "ab" + text; !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00") {
			return
		}
		for _, e := range []encoding.Encoding{
			unicode.UTF8, unicode.UTF8BOM, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
			unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
			unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		} {
			for _, end := range []string{"\n", "\r\n", "\r"} {
				saved, _ := e.NewEncoder().String(strings.ReplaceAll(text, "\n", end))
				for _, data := range []string{saved, zipped(saved)} {
					decoded, err := NewReader(iotest.OneByteReader(strings.NewReader(data)))
					if err != nil {
						t.Fatal(err)
					}
					if got, err := io.ReadAll(decoded); string(got) != text || err != nil {
						t.Fatalf("%v with %q gave %q, %v", e, end, got, err)
					}
				}
			}
		}
	})
}

func TestLineEndsAcrossBuffers(t *testing.T) {
	if got, err := Read(file(t, strings.Repeat("ab\r\n\rc\n", 30_000))); got != strings.Repeat("ab\n\nc\n", 30_000) || err != nil {
		t.Fatal("the text differs:", err)
	}
}

func TestReadRefuses(t *testing.T) {
	megabyte := zipped(strings.Repeat("a", 1<<20))
	for want, data := range map[string]string{"larger than 64 MiB": strings.Repeat(megabyte, 65), "unexpected EOF": megabyte[:100]} {
		if _, err := Read(file(t, data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, not %s", err, want)
		}
	}
	if err := CheckUTF8("list", 5, "ok\nb\xfccher\n"); err == nil || !strings.HasPrefix(err.Error(), "list:6: ") {
		t.Errorf("got %v", err)
	}
}

func TestReadEitherLeavesBinaryAlone(t *testing.T) {
	for data, want := range map[string]string{"\x30\r\n\xff": "\x30\r\n\xff", "\ufeff-----BEGIN\r\n": "-----BEGIN\n"} {
		if got, err := ReadEither(file(t, data), "-----BEGIN"); string(got) != want || err != nil {
			t.Errorf("%q gave %q, %v", data, got, err)
		}
	}
}
