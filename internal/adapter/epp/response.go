package epp

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

// response is what a command is answered with. Its elements may be nil.
type response struct {
	code             code
	why, queue, data *element
	extensions       []*element
}

func success(data *element, extensions ...*element) response {
	return response{code: completed, data: data, extensions: extensions}
}

// fault is a refusal in EPP's terms: a code, the element that caused it if one did, and the reason in words.
type fault struct {
	code   code
	at     *element
	reason string
}

func (f *fault) Error() string { return f.reason }

func refuse(code code, at *element, format string, args ...any) error {
	return &fault{code, at, fmt.Sprintf(format, args...)}
}

// maxQuoted bounds what a response repeats of a request, in characters.
const maxQuoted = 500

func failed(f *fault) response {
	quoted := eppNS.New("undef") // the schema wants an element beside each reason
	if f.at != nil {
		quoted = &element{Space: f.at.Space, Prefix: f.at.Prefix, Name: f.at.Name}
		quoted.Attrs = slices.DeleteFunc(slices.Clone(f.at.Attrs), func(a xmltree.Attr) bool { return a.Space != "" })
		if !isSecret(f.at) && f.code != syntaxError { // a text that is out of place may be a password
			quoted.Text = clip(f.at.Token(), maxQuoted)
		}
	}
	return response{code: f.code, why: eppNS.New("extValue", eppNS.New("value", quoted), eppNS.Text("reason", clip(f.reason, maxQuoted)))}
}

func (r response) document(clientTransaction, transaction string) *element {
	return eppNS.New("epp", eppNS.New("response",
		eppNS.New("result", eppNS.Text("msg", codeTexts[r.code]), r.why).With("code", strconv.Itoa(int(r.code))),
		r.queue,
		unlessEmpty(eppNS.New("resData", r.data)),
		unlessEmpty(eppNS.New("extension", r.extensions...)),
		transactionIDs(eppNS.New("trID"), clientTransaction, transaction)))
}

func transactionIDs(to *element, client, server string) *element {
	return to.Add(eppNS.Optional("clTRID", client), eppNS.Text("svTRID", server))
}

func unlessEmpty(e *element) *element {
	if len(e.Children) == 0 {
		return nil
	}
	return e
}

// clip returns a text as a token of at most so many characters.
func clip(text string, most int) string {
	runes := []rune(xmltree.Collapse(text))
	return string(runes[:min(len(runes), most)])
}

func texts(ns xmltree.Namespace, name string, values []string) (all []*element) {
	for _, value := range values {
		all = append(all, ns.Text(name, value))
	}
	return all
}

// date returns nil for the zero moment.
func date(ns xmltree.Namespace, name string, at reserve.Instant) *element {
	if at == 0 {
		return nil
	}
	return ns.Text(name, at.String())
}

func bit(yes bool) string {
	if yes {
		return "1"
	}
	return "0"
}

// roid returns an object's repository ID, which starts with the letter of its kind.
func roid(ns xmltree.Namespace, kind rune, id reserve.ID) *element {
	return ns.Text("roid", fmt.Sprintf("%c%d-STLD", kind, id))
}

func statusList(ns xmltree.Namespace, tag string, names []string) (all []*element) {
	for _, name := range names {
		all = append(all, ns.New(tag).With("s", name))
	}
	return all
}

// linkableStatuses returns the statuses of a host or a contact (RFC 5732, 2.3; RFC 5733, 2.2).
func linkableStatuses(ns xmltree.Namespace, set reserve.Status, transfer *reserve.Transfer, linked bool) []*element {
	names := set.Names()
	if transfer.IsPending() {
		names = append((set &^ (reserve.ClientTransferProhibited | reserve.ServerTransferProhibited)).Names(), "pendingTransfer")
	}
	if len(names) == 0 {
		names = append(names, "ok")
	}
	if linked {
		names = append(names, "linked")
	}
	return statusList(ns, "status", names)
}

// stamps returns who holds, made and last changed an object, which all kinds list alike.
func stamps(ns xmltree.Namespace, holder reserve.RegistrarID, s reserve.Stamps) []*element {
	return []*element{
		ns.Text("clID", string(holder)), ns.Text("crID", string(cmp.Or(s.Creator, holder))), ns.Text("crDate", s.Created.String()),
		ns.Optional("upID", string(s.Updater)), date(ns, "upDate", s.Updated),
	}
}

// passwordMark tells the holder alone, by an empty password, that one is set (RFC 9154, 5.3).
func (c *command) passwordMark(ns xmltree.Namespace, holder reserve.RegistrarID, password reserve.Password) *element {
	if holder != c.registrar.ID || len(password) == 0 {
		return nil
	}
	return ns.New("authInfo", ns.New("pw"))
}
