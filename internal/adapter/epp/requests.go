package epp

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/shared-tld/stld/internal/xmltree"
)

// Request is one document from a file.
type Request struct {
	Document []byte
	Line     int
	IsLogin  bool
}

// SplitRequests cuts a file's decoded text into its documents. It drops their XML declarations, which may name the encoding that the file had.
func SplitRequests(text string) (requests []Request, _ error) {
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	for {
		start := decoder.InputOffset()
		line, _ := decoder.InputPos()
		token, err := decoder.Token()
		switch {
		case errors.Is(err, io.EOF) && len(requests) > 0:
			return requests, nil
		case errors.Is(err, io.EOF):
			return nil, errors.New("there is no <epp> element")
		case err != nil:
			return nil, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			if err := decoder.Skip(); err != nil {
				return nil, err
			}
			document := []byte(text[start:decoder.InputOffset()])
			root, err := xmltree.Parse(document)
			if err != nil {
				return nil, fmt.Errorf("in the request that starts on line %d: %w", line, err)
			}
			requests = append(requests, Request{document, line, root.Child("command").Child("login") != nil})
		case xml.CharData:
			if xmltree.Collapse(string(token)) != "" {
				return nil, fmt.Errorf("there is text outside <epp> at line %d", line)
			}
		case xml.Directive:
			return nil, fmt.Errorf("there is a DTD at line %d, which the registry does not accept", line)
		}
	}
}
