package srsp

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/adapter/srsp/pgpmime"
	"github.com/shared-tld/stld/reserve"
)

// File is what a registrar kept: one or more responses, bare or as mails.
type File struct {
	Name string
	Text []byte
}

// Report is what a replay did.
type Report struct {
	// Replayed counts the transactions that were brought back, and Known those that the registry had.
	Replayed int `json:"replayed"`
	Known    int `json:"known"`
	// Gaps are the updates, since the registry's last, for which no certificate was given.
	Gaps []Gap `json:"gaps"`
	// Refused lists what was not replayed, and Differing what was, but with another result than the first time.
	Refused   []Remark `json:"refused"`
	Differing []Remark `json:"differing"`
}

// Gap is a run of sequence numbers.
type Gap struct {
	First reserve.Sequence `json:"first"`
	Last  reserve.Sequence `json:"last"`
}

// Remark is about one file.
type Remark struct {
	File string `json:"file"`
	Text string `json:"text"`
}

type certificate struct {
	*Response
	file string
}

// Survey verifies certificates and finds the gaps between them, as [Service.Replay] does first, and changes nothing.
func (s *Service) Survey(files []File) (Report, error) {
	lost, report, err := s.survey(files)
	report.Replayed = len(lost)
	return report, err
}

// Replay decides again, in their order, the transactions that the registry has lost (1.2).
func (s *Service) Replay(ctx context.Context, files []File) (Report, error) {
	lost, report, err := s.survey(files)
	if err != nil {
		return report, err
	}
	for _, c := range lost {
		result, err := s.replay(ctx, c)
		if errors.As(err, new(*problem)) || errors.As(err, new(*reserve.Refusal)) {
			report.Refused = append(report.Refused, Remark{c.file, fmt.Sprintf("number %d: %v", c.Sequence(), err)})
			continue
		} else if err != nil {
			return report, err
		}
		if report.Replayed++; result != c.Result {
			lines := slices.DeleteFunc(strings.Split(result, "\n"), func(line string) bool { return strings.Contains(c.Result, line+"\n") })
			report.Differing = append(report.Differing, Remark{c.file, fmt.Sprintf("number %d now gives %q", c.Sequence(), lines)})
		}
	}
	return report, nil
}

// survey returns the certificates of the transactions that the registry lacks, in order.
func (s *Service) survey(files []File) (lost []certificate, report Report, _ error) {
	report = Report{Gaps: []Gap{}, Refused: []Remark{}, Differing: []Remark{}}
	all, err := s.certificates(files, &report)
	if err != nil {
		return nil, report, err
	}
	err = s.Registry.Read(func(view *reserve.View) error {
		last := view.Sequence()
		for _, c := range all {
			if c.Sequence() > last+1 {
				report.Gaps = append(report.Gaps, Gap{last + 1, c.Sequence() - 1})
			}
			if last = max(last, c.Sequence()); isKnown(view, c.request) {
				report.Known++
			} else {
				lost = append(lost, c)
			}
		}
		return nil
	})
	return lost, report, err
}

func isKnown(view *reserve.View, r *request) bool {
	registrar := view.FindRegistrar(r.fields.Value("Registrar-Id"))
	if registrar == nil {
		return false
	}
	receipt := view.Receipt(registrar.ID, r.transaction().receiptKey())
	return receipt != nil && bytes.Equal(receipt.Digest, r.digest())
}

// certificates returns those that the registry signed, each once. It passes over its acks and other such messages.
func (s *Service) certificates(files []File, report *Report) (all []certificate, _ error) {
	key, err := s.Signer.Public()
	if err != nil {
		return nil, err
	}
	for _, file := range files {
		if len(bytes.TrimSpace(file.Text)) == 0 {
			report.Refused = append(report.Refused, Remark{file.Name, "the file is empty"})
		}
		for in := pgpmime.NewReader(bytes.NewReader(file.Text), maxResponse); ; {
			message, err := in.Next()
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				report.Refused = append(report.Refused, Remark{file.Name, "not a certificate: " + err.Error()})
				break
			}
			if r, err := openResponse(message, key, s.Now()); err != nil {
				report.Refused = append(report.Refused, Remark{file.Name, "forged or damaged: " + err.Error()})
			} else if r.IsCertificate() {
				all = append(all, certificate{r, file.Name})
			}
		}
	}
	slices.SortStableFunc(all, func(a, b certificate) int {
		return cmp.Or(cmp.Compare(a.Sequence(), b.Sequence()), strings.Compare(a.Result, b.Result))
	})
	return slices.CompactFunc(all, func(a, b certificate) bool { return a.Result == b.Result }), nil
}

// replay returns the result that a transaction gives now.
func (s *Service) replay(ctx context.Context, c certificate) (string, error) {
	var update reserve.Update
	var m memo
	// A failure or an inquiry changed nothing. It is only remembered, so that its ID stays spent.
	changes := c.Err() == nil && !strings.HasPrefix(string(c.request.kind()), "inquire ")
	err := s.Registry.Read(func(view *reserve.View) error {
		r, kept := c.request, memo{Verbatim: c.Result}
		if failure := r.authenticate(view.FindRegistrar(r.fields.Value("Registrar-Id")), everValid, c.at().Time()); failure != nil {
			return failure
		}
		t := s.newTranslation(view, r, c.at().Time())
		if c.Err() != nil {
			kept.Failure = &problem{Text: c.fields.Value("Error-Text")}
		} else if changes {
			t.confirmed = c.fields.Value(expiryField) != ""
			if t.translate(); t.failure != nil {
				return t.failure
			}
			if changedAt(view, t.countersign.Subject) > c.at() {
				return &problem{Text: "its object has changed since, and would be set back"}
			}
		}
		m, update = t.memo, s.update(r, t.operations, kept)
		update.Replay = &reserve.Replay{Sequence: c.Sequence(), At: c.at()}
		return nil
	})
	if err != nil {
		return "", err
	}
	outcome, err := s.Registry.Submit(ctx, update)
	switch {
	case err != nil:
		return "", err
	case outcome.Sequence == 0:
		return "", outcome.Refusal
	case !changes:
		return c.Result, nil
	}
	outcome.Sequence = c.Sequence()
	return m.result(c.request, outcome), nil
}

// changedAt returns when a registrar or the operator last changed an object.
func changedAt(view *reserve.View, subject reserve.Subject) reserve.Instant {
	var stamps reserve.Stamps
	if subject.Domain != nil {
		if last := lastChange(view, *subject.Domain); last != nil {
			return last.At
		}
	} else if host := view.HostByID(subject.Host); host != nil {
		stamps = host.Stamps
	} else if contact := view.Contact(subject.Contact); contact != nil {
		stamps = contact.Stamps
	}
	return max(stamps.Created, stamps.Updated, stamps.Transferred)
}
