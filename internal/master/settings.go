package master

import (
	"bytes"
	"context"
	"fmt"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/keyring"
	"github.com/shared-tld/stld/reserve"
)

// Settings is the part of the state that seldom changes, made ready for use.
type Settings struct {
	Signers     map[reserve.Name]*dnssec.Signer
	Keyring     *keyring.Keyring
	Secondaries []Secondary

	sealedKeys map[reserve.Name][]byte
}

// Secondary is a server that gets NOTIFY.
type Secondary struct {
	Address string `cbor:"1,keyasint" json:"address"`
	// NOTIFY is signed with the registrar's transfer key, or with the secondary's own.
	// One with neither may transfer the zone from its address.
	Registrar reserve.RegistrarID `cbor:"2,keyasint,omitempty" json:"registrar,omitempty"`
	Own       *reserve.Credential `cbor:"3,keyasint,omitempty" json:"-"`
	// Key is the name of whichever key that is.
	Key string `cbor:"-" json:"key,omitempty"`
}

const secondariesNote reserve.NoteName = "secondaries"

func keysNote(origin reserve.Name) reserve.NoteName {
	return reserve.NoteName("keys/" + origin.String())
}

func (m *Master) loadSettings(view *reserve.View, old *Settings) (*Settings, error) {
	s := &Settings{Signers: map[reserve.Name]*dnssec.Signer{}, Keyring: keyring.New(), sealedKeys: map[reserve.Name][]byte{}}
	for _, origin := range view.Zones() {
		s.sealedKeys[origin], s.Signers[origin] = view.Note(keysNote(origin)), old.Signers[origin]
		if !bytes.Equal(s.sealedKeys[origin], old.sealedKeys[origin]) {
			keys, err := m.openKeys(s.sealedKeys[origin])
			if err != nil {
				return nil, err
			}
			if s.Signers[origin], err = dnssec.NewSigner(origin, keys, m.options.Timing); err != nil {
				return nil, err
			}
		}
	}
	transferKeys := map[reserve.RegistrarID]string{}
	for registrar := range view.Registrars() {
		for _, credential := range registrar.Credentials {
			if credential.Revoked != 0 {
				continue
			}
			if err := s.Keyring.Add(registrar, credential, m.Seal); err != nil {
				return nil, fmt.Errorf("a key of registrar %s: %w", registrar.ID, err)
			}
			// During a rotation, the old key is the one that the secondary is sure to have.
			if credential.Kind == reserve.TransferKey && transferKeys[registrar.ID] == "" {
				transferKeys[registrar.ID] = credential.Name
			}
		}
	}
	var err error
	s.Secondaries, err = decodeSecondaries(view.Note(secondariesNote))
	for i, secondary := range s.Secondaries {
		if s.Secondaries[i].Key = transferKeys[secondary.Registrar]; secondary.Own != nil && err == nil {
			s.Secondaries[i].Key, err = secondary.Own.Name, s.Keyring.Add(nil, *secondary.Own, m.Seal)
		}
	}
	return s, err
}

func decodeSecondaries(note []byte) ([]Secondary, error) {
	if note == nil {
		return nil, nil
	}
	list, err := codec.Decode[[]Secondary](note)
	if err != nil {
		return nil, err
	}
	return *list, nil
}

// EditNote replaces a note with what edit makes of it, unless it changes meanwhile.
func (m *Master) EditNote(ctx context.Context, command string, name reserve.NoteName, edit func([]byte) ([]byte, error)) error {
	op := reserve.SetNote{Name: name}
	err := m.Read(func(view *reserve.View) error {
		op.Was = view.Note(name)
		return nil
	})
	if err != nil {
		return err
	}
	if op.Value, err = edit(op.Was); err != nil {
		return err
	}
	_, err = m.Do(ctx, command, op)
	return err
}

// EditSecondaries changes the list of secondaries.
func (m *Master) EditSecondaries(ctx context.Context, edit func([]Secondary) ([]Secondary, error)) error {
	return m.EditNote(ctx, "secondary", secondariesNote, func(note []byte) ([]byte, error) {
		list, err := decodeSecondaries(note)
		if err == nil {
			list, err = edit(list)
		}
		return codec.Encode(list), err
	})
}

func (m *Master) openKeys(sealed []byte) (keys dnssec.Keys, err error) {
	plain, err := m.Seal.Open(sealed)
	if err == nil {
		err = keys.UnmarshalBinary(plain)
	}
	return keys, err
}

// SetKeys returns the operation that gives a zone other keys than a snapshot has, once they have proved to work.
func (m *Master) SetKeys(was *Snapshot, origin reserve.Name, keys dnssec.Keys) (reserve.Operation, error) {
	if _, err := dnssec.NewSigner(origin, keys, m.options.Timing); err != nil {
		return nil, err
	}
	plain, err := keys.MarshalBinary()
	return reserve.SetNote{Name: keysNote(origin), Was: was.sealedKeys[origin], Value: m.Seal.Seal(plain)}, err
}
