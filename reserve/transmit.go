package reserve

import (
	"reflect"

	"github.com/fxamacker/cbor/v2"
)

// transmitted lists the operations that can travel between processes, which
// know each by its place here: add new ones at the end.
var transmitted = []Operation{
	Reserve{}, Confirm{}, Modify{}, Require{}, Renew{}, Delete{}, Restore{}, Amend{}, Prerequisite{},
	RequestTransfer{}, DecideTransfer{}, Move{}, MoveAll{}, Acknowledge{}, Deposit{},
	CreateHost{}, ModifyHost{}, DeleteHost{}, SetCluster{}, DeleteCluster{},
	CreateContact{}, ModifyContact{}, DeleteContact{},
	PutRegistrar{}, ChangePassword{}, SetNote{}, AddZone{}, EditRecords{}, Import{},
	RequestContactTransfer{}, DecideContactTransfer{}, Countersign{}, Claim{}, SetAgents{}, RevokePGPKeys{},
}

const firstTag = 80_000

var transmitEncoding, transmitDecoding = func() (cbor.EncMode, cbor.DecMode) {
	tags := cbor.NewTagSet()
	for i, op := range transmitted {
		options := cbor.TagOptions{EncTag: cbor.EncTagRequired, DecTag: cbor.DecTagRequired}
		if err := tags.Add(options, reflect.TypeOf(op), uint64(firstTag+i)); err != nil {
			panic(err)
		}
	}
	encoding, _ := cbor.EncOptions{}.EncModeWithTags(tags)
	decoding, _ := cbor.DecOptions{MaxArrayElements: 1<<31 - 1, UTF8: cbor.UTF8DecodeInvalid}.DecModeWithTags(tags)
	return encoding, decoding
}()

type plainUpdate Update

// MarshalBinary encodes an update, to hand it to another process.
func (u Update) MarshalBinary() ([]byte, error) { return transmitEncoding.Marshal(plainUpdate(u)) }

// UnmarshalBinary decodes an update.
func (u *Update) UnmarshalBinary(data []byte) error {
	err := transmitDecoding.Unmarshal(data, (*plainUpdate)(u))
	for i, op := range u.Operations {
		u.Operations[i] = byValue(op)
	}
	return err
}

// byValue undoes the pointers that decoding puts into interfaces.
func byValue(op Operation) Operation {
	if op == nil {
		return nil
	}
	op, _ = reflect.Indirect(reflect.ValueOf(op)).Interface().(Operation)
	if amend, ok := op.(Amend); ok {
		for i, step := range amend.Steps {
			amend.Steps[i].Operation = byValue(step.Operation)
		}
	}
	return op
}
