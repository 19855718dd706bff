package epp

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

// session returns one in which alpha has logged in, with no connection.
func (s *site) session(server *Server) *session {
	chosen := map[string]bool{}
	for _, uri := range slices.Concat(objectURIs, extensionURIs) {
		chosen[uri] = true
	}
	return &session{Server: server, certificate: s.certificates["alpha"].Leaf, registrar: &reserve.Registrar{ID: "alpha"}, chosen: chosen}
}

func FuzzFrames(f *testing.F) {
	f.Add([]byte("\x00\x00\x00\x08<a/>\x00\x00\x00\x04\x00\x00\x00\x03"))
	f.Add([]byte("\xff\xff\xff\xff"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		var again bytes.Buffer
		for in := bytes.NewReader(stream); ; {
			frame, err := readFrame(in, 64)
			if err != nil {
				break
			}
			if check(t, writeFrame(&again, frame)); len(frame) > 64-headerSize {
				t.Fatalf("a frame of %d bytes passed", len(frame))
			}
		}
		if !bytes.HasPrefix(stream, again.Bytes()) {
			t.Fatalf("the frames are %q", &again)
		}
	})
}

// FuzzCommands has xmllint judge the first replies, and reads the others itself.
func FuzzCommands(f *testing.F) {
	s := newSite(f)
	f.Add([]byte(plainLogin()))
	for _, path := range conversations(f) {
		for _, step := range readSteps(f, path) {
			if words := strings.SplitN(step.text, " ", 3); len(words) == 3 && words[0] == "alpha" && words[1] < "2000" {
				f.Add([]byte(document(words[2], step.parts["with"]...)))
			}
		}
	}
	judged := 0
	f.Fuzz(func(t *testing.T, frame []byte) {
		answer, _ := s.session(s.server).answer(t.Context(), frame)
		if judged++; judged <= 2000 {
			s.frames.Add(answer.Document())
		}
		root, err := xmltree.Parse(answer.Document())
		if reply := (Reply{root}); err != nil || reply.code() == "2400" || reply.Child("greeting") == nil && len(reply.code()) != 4 {
			t.Fatalf("%v: %s", err, answer.Document())
		}
	})
}

func FuzzSplitRequests(f *testing.F) {
	f.Add(`<?xml version="1.0" encoding="UTF-16"?>` + plainLogin() + "\n<!-- next -->\n" + hello)
	f.Fuzz(func(t *testing.T, text string) {
		requests, err := SplitRequests(text)
		if (err == nil) == (len(requests) == 0) {
			t.Fatalf("%d requests, and %v", len(requests), err)
		}
		for _, request := range requests {
			if again, err := SplitRequests(string(request.Document)); err != nil || len(again) != 1 {
				t.Fatalf("%q is not one request: %v", request.Document, err)
			}
		}
	})
}
