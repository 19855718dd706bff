package epp

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

func TestEveryReasonHasACode(t *testing.T) {
	for _, reason := range reserve.Reasons() {
		if code := resultCodes[reason]; code < 2000 || code.closes() || codeTexts[code] == "" {
			t.Errorf("%s has the code %d", reason, code)
		}
	}
}

func TestSpellingsAreReadAlike(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	c, plain := s.login("alpha"), document(checkKiwi)
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(`<?xml version="1.0" encoding="UTF-16"?>` + plain)
	for _, text := range []string{
		plain, "\ufeff" + `<?xml version="1.0" encoding="utf-8" standalone="no"?>` + "\r\n" + plain + "\r\n", wide,
		strings.Replace(plain, "kiwi.example", "\n\tki<!-- no -->wi<![CDATA[.exam]]>&#112;le ", 1),
		`<e:epp xmlns:e="` + eppNS.URI + `" xmlns:host="` + domainNS.URI + `" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="a b">
			<e:command><e:check><host:check><host:name>kiwi.example</host:name></host:check></e:check><e:clTRID/></e:command></e:epp>`,
	} {
		s.expect(c, "1000", text, `<domain:name avail="1">kiwi.example</domain:name>`)
	}
}

func TestBadDocumentsLeaveTheSessionOpen(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	c := s.login("alpha")
	for text, reason := range map[string]string{
		"": "incomplete", "<epp": "EOF", "<epp>\xff</epp>": "UTF-8", "<epp><hello/></epp>": "namespace",
		`<!DOCTYPE epp [<!ENTITY k "kiwi">]>` + document("domain:check <name>&k;.example</name>"): "DTD",
		document(strings.Repeat("<a>", xmltree.MaxDepth)):                                         "deep",
		document(strings.Repeat("<a/>", xmltree.MaxElements)):                                     "elements",
		strings.Replace(hello, "<hello/>", "<greeting/>", 1):                                      "holds one",
	} {
		s.expect(c, "2001", text, reason)
	}
	s.expect(c, "2005", strings.Replace(document(checkKiwi), "client-1", strings.Repeat("x", 65), 1), "3 to 64")
	s.expect(c, "1000", document(checkKiwi))
}

func TestPipelinedCommandsAreAnsweredInOrder(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	var stream bytes.Buffer
	var codes []string
	queue := func(code, text string) {
		check(t, writeFrame(&stream, []byte(strings.Replace(text, "client-1", fmt.Sprint("step-", len(codes)), 1))))
		codes = append(codes, code)
	}
	queue("1000", plainLogin())
	for range 10 {
		queue("1000", document("domain:create <name>kiwi.example</name>"))
		queue("2302", document("domain:create <name>kiwi.example</name>"))
		queue("1000", document("domain:delete <name>kiwi.example</name>"))
		queue("2303", document("domain:info <name>kiwi.example</name>"))
	}
	queue("1500", document("<logout/>"))
	check(t, writeFrame(&stream, []byte(document("domain:create <name>late.example</name>"))))
	c, seen := s.connect("alpha"), map[string]bool{}
	for _, piece := range [][]byte{stream.Next(2), stream.Next(9), stream.Bytes()} {
		_, err := c.conn.Write(piece)
		check(t, err)
	}
	for i, code := range codes {
		reply, err := c.receive()
		check(t, err)
		ids := reply.Child("response").Child("trID")
		if reply.code() != code || ids.Child("clTRID").Token() != fmt.Sprint("step-", i) || seen[ids.Child("svTRID").Token()] {
			t.Fatalf("step %d should get %s and an ID of its own:\n%s", i, code, reply)
		}
		seen[ids.Child("svTRID").Token()] = true
	}
	if s.expectEnd(c); s.Domain("late.example") != nil {
		t.Error("a command after the logout took effect")
	}
}

func TestFrameSizes(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	for limit, open := range map[int]func(string) *Client{maxLoginFrame: s.connect, maxFrame: s.login} {
		c, full := open("alpha"), hello+strings.Repeat(" ", limit-headerSize-len(hello))
		s.expect(c, "", full, "<greeting>")
		s.expect(c, "2500", full+" ", fmt.Sprint(limit))
		s.expectEnd(c)
	}
	c := s.connect("alpha")
	_, err := c.conn.Write(binary.BigEndian.AppendUint32(nil, headerSize-1))
	check(t, err)
	if reply, err := c.receive(); err != nil || reply.code() != "2500" {
		t.Fatal(reply.Element, err)
	}
}

func TestLargestCheck(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	c, name, question := s.login("alpha"), "<name>kiwi.example</name>", `<command name="create"/>`
	names, questions := "domain:check "+strings.Repeat(name, maxChecked), "fee:check "+strings.Repeat(question, maxFeeQuestions)
	if got := strings.Count(s.expect(c, "1000", document(names, questions)).String(), ">10.00<"); got != maxChecked*maxFeeQuestions {
		t.Errorf("there are %d fees", got)
	}
	s.expect(c, "2306", document(names+name), "at most 200")
	s.expect(c, "2001", document(names, questions+question), "at most 12")
}

func TestASilentClientIsDropped(t *testing.T) {
	t.Parallel()
	loggedIn := &reserve.Registrar{}
	for _, test := range []struct {
		registrar *reserve.Registrar
		sent      string
		wait      time.Duration
	}{{nil, "", loginWait}, {loggedIn, "", time.Hour}, {loggedIn, "\x00\x00\x00\x09<", frameWait}} {
		synctest.Test(t, func(t *testing.T) {
			s, began := &session{Server: &Server{options: Options{Idle: time.Hour}}, registrar: test.registrar}, time.Now()
			ours, theirs := net.Pipe()
			defer ours.Close()
			if test.sent != "" {
				go io.WriteString(theirs, test.sent)
			}
			if _, err := s.receive(ours, bufio.NewReader(ours), s.deadline(loginWait)); err == nil || time.Since(began) != test.wait {
				t.Errorf("after %q, %v came in %s", test.sent, err, time.Since(began))
			}
			if err := s.send(ours, greeting(began)); err == nil || time.Since(began) != test.wait+frameWait {
				t.Errorf("with nobody reading, %v came in %s", err, time.Since(began)-test.wait)
			}
		})
	}
}

func TestWhatOtherDoorsStoreStillValidates(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	long := strings.Repeat("x", 300)
	s.Must("alpha", reserve.CreateContact{Handle: "bare"}, reserve.CreateContact{Handle: "longer-than-epp-allows"},
		reserve.CreateContact{Handle: "odd", Details: reserve.ContactDetails{
			Local: &reserve.Postal{Name: long, Street: []string{"a\x00", "b", "c", "d"}, Code: long, Country: "Japan"}, Voice: reserve.Phone{Number: "555 0100"},
		}},
		reserve.Confirm{Name: mustName("kiwi.example"), Edits: reserve.Edits{AddContacts: []reserve.ContactLink{
			{Role: reserve.Admin, Contact: "longer-than-epp-allows"}, {Role: reserve.Tech, Contact: "odd"}, {Role: reserve.Registrant, Contact: "bare"},
		}}})
	c := s.login("alpha")
	s.expect(c, "1000", document("contact:info <id>bare</id>"), "<contact:email>unknown<")
	s.expect(c, "1000", document("contact:info <id>odd</id>"), "<contact:cc>ZZ<")
	s.expect(c, "1000", document("domain:info <name>kiwi.example</name>"), `>bare</domain:registrant><domain:contact type="tech">odd<`)
}

func TestACompletedDeleteNamesItsTransaction(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.Must("alpha", reserve.Confirm{Name: mustName("kiwi.example")})
	s.Pass(10 * 24 * time.Hour)
	c := s.login("alpha")
	id := s.expect(c, "1001", document("domain:delete <name>kiwi.example</name>")).Child("response").Child("trID").Child("svTRID")
	s.Pass(40 * 24 * time.Hour)
	s.expect(c, "1301", document(`<poll op="req"/>`), id.Token()+"</svTRID></domain:paTRID>")
}

type brokenDisk struct{ reserve.Registry }

func (brokenDisk) Submit(context.Context, reserve.Update) (reserve.Outcome, error) {
	return reserve.Outcome{}, errors.New("cannot write " + secret)
}

func TestAFailureIsLoggedAndNotShown(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	var log bytes.Buffer
	session := s.session(NewServer(brokenDisk{s.Master}, Options{TLS: s.server.options.TLS, Log: slog.New(slog.NewTextHandler(&log, nil))}))
	reply, last := session.answer(t.Context(), []byte(document("domain:create <name>kiwi.example</name>")))
	s.frames.Add(reply.Document())
	if r := (Reply{reply}); last || r.code() != "2400" || strings.Contains(r.String(), secret) || !strings.Contains(log.String(), secret) {
		t.Errorf("the client got %s\nand the log %s", r, &log)
	}
}
