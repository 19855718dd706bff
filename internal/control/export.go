package control

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	openpgp "github.com/ProtonMail/go-crypto/openpgp/v2"

	"github.com/shared-tld/stld/internal/csvfile"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/zone"
)

// Publication asks for a zone file or, with CSV, for the names' public data.
type Publication struct {
	Zone  *reserve.Name
	CSV   bool
	Since *reserve.Sequence
	Sign  bool
}

// Exported describes what was written.
type Exported struct {
	Names     int
	Sequence  reserve.Sequence
	Signature []byte
}

// Export writes a publication.
var Export = Command[Publication, Exported]{"export", func(_ context.Context, s *Session, p Publication) (result Exported, _ error) {
	write := func(out io.Writer) error {
		if p.CSV {
			return s.Master.Read(func(view *reserve.View) error { return p.writeCSV(view, out, &result) })
		}
		return s.writeZone(p.Zone, out)
	}
	if _, err := s.pickZone(p.Zone); err != nil && (p.Zone != nil || !p.CSV) {
		return result, err
	}
	if !p.Sign {
		err := write(s.Out)
		return result, err
	}
	key, err := s.Master.PGPKey()
	if err != nil {
		return result, err
	}
	var signature bytes.Buffer
	in, out := io.Pipe()
	signed := make(chan error)
	go func() {
		err := openpgp.ArmoredDetachSign(&signature, []*openpgp.Entity{key}, in, nil)
		in.CloseWithError(err)
		signed <- err
	}()
	out.CloseWithError(write(io.MultiWriter(s.Out, out)))
	err = <-signed
	result.Signature = append(signature.Bytes(), '\n')
	return result, err
}}

// writeZone writes a zone with its ZONEMD, once its delegations agree in number with the store's.
func (s *Session) writeZone(named *reserve.Name, out io.Writer) error {
	origin, _ := s.pickZone(named)
	var z *zone.Zone
	stored, published := 0, 0
	err := s.Master.ReadAll(func(view *reserve.View, state *store.Snapshot) error {
		for d := range view.Domains(origin, origin) {
			if at, _ := view.ZoneOf(d.Name); at == origin && d.IsDelegated() {
				stored++
			}
		}
		z = state.Zone(origin)
		for key, node := range z.Nodes(z.NameKey(origin)) {
			if name := z.Owner(key); node.Has(record.NS) && name != reserve.OwnerZone(origin) && state.Zone(name) == nil {
				published++
			}
		}
		return nil
	})
	if err == nil && published != stored {
		err = hint.With(fmt.Errorf("the zone has %d delegations, but the store has %d", published, stored), `run "stld check"`)
	}
	if err != nil {
		return err
	}
	if z, err = s.Master.Snapshot().Signers[origin].WithDigest(z, s.Master.Now()); err != nil {
		return err
	}
	err = z.Write(out)
	if err == nil {
		_, err = fmt.Fprintf(out, "; %d delegations, as in the store\n", published)
	}
	return err
}

func (p Publication) writeCSV(view *reserve.View, out io.Writer, result *Exported) error {
	if result.Sequence = view.Sequence(); p.Since != nil && *p.Since > result.Sequence {
		return errors.New("that sequence number lies in the future")
	}
	w := csvfile.NewWriter(out, "domain", "status", "registrar", "created", "updated", "expires", "name_servers", "dnssec")
	row := func(name reserve.Name, d *reserve.Domain) {
		if origin, _ := view.ZoneOf(name); p.Zone != nil && origin != *p.Zone {
			return
		}
		if result.Names++; d == nil {
			w.Row(name.String(), "free", "", "", "", "", "", "")
			return
		}
		w.Row(name.String(), string(d.Standing()), string(d.Holder), d.Created.String(), max(d.Updated, d.Created).String(), d.Expires.String(),
			strings.Trim(fmt.Sprint(d.NS), "[]"), strconv.FormatBool(len(d.DS) > 0))
	}
	whole, changed := p.Since == nil, []reserve.Name{}
	if !whole {
		for name := range view.ChangedSince(*p.Since) {
			// After an import, which lists its zone, every name is written.
			if slices.Contains(view.Zones(), name) {
				whole = true
			} else {
				changed = append(changed, name)
			}
		}
	}
	if whole {
		for d := range view.Domains(reserve.Name{}, reserve.Name{}) {
			row(d.Name, d)
		}
	}
	slices.SortFunc(changed, reserve.Name.Compare)
	for _, name := range slices.Compact(changed) {
		if d := view.Domain(name); d == nil || !whole {
			row(name, d)
		}
	}
	return w.Close()
}
