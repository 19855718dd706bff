package reserve

// Door names the protocol, or the part of the registry, through which an update came.
type Door string

// Update is the one kind of change: operations from one authenticated party,
// applied in order, all or nothing.
type Update struct {
	By         RegistrarID
	Operations []Operation
	Evidence   Evidence
	Once       Once
	// Refusal, if it is set, is the outcome: the door refused the request itself, and wants that kept.
	Refusal *Refusal
	// Seed, if it is set, gives their handles to the copies that a transfer makes.
	Seed Seed
	// Replay is set if the update was decided once before, by a registry that has lost it.
	Replay *Replay
	// Aside marks the keeping of notes that no setting depends on. It takes no [Sequence], and leaves no evidence.
	Aside bool
}

// Replay is where and when a lost update was first decided. It is decided again as of that moment,
// and takes that place unless the registry is past it. If it is refused, nothing is kept.
type Replay struct {
	Sequence Sequence
	At       Instant
}

// Operation is one step of an update. Only this package defines them.
type Operation interface {
	apply(c *change) *Refusal
}

// Evidence is what is kept of the request behind an update.
type Evidence struct {
	Door Door `cbor:"1,keyasint" json:"door"`
	// Key names the credential that authenticated the request.
	Key string `cbor:"2,keyasint,omitempty" json:"key,omitempty"`
	// Command is the request's name in its own protocol.
	Command string `cbor:"3,keyasint,omitempty" json:"command,omitempty"`
	// Raw is the request as it came, but without any password.
	Raw []byte `cbor:"4,keyasint,omitempty" json:"raw,omitempty"`
}

// Once makes a repeated request get its first outcome and change nothing.
// With no Key, a request is decided each time that it comes.
type Once struct {
	Key []byte
	// Until is when the door stops accepting this request, which is then
	// forgotten; only its refusal, if any, is remembered. If it is zero, the key
	// is the registrar's own choice, and request and outcome are kept for ever.
	Until Instant
	// Digest tells a repeat from another request under the same key, which is a [Conflict].
	Digest []byte
	// Answer is what the door needs beside the outcome to give the same reply again. It is kept with a key that is kept for ever.
	Answer []byte
}

// Sequence is an update's place in the order of all updates.
type Sequence uint64

// Outcome is how an update was decided.
type Outcome struct {
	Sequence Sequence `cbor:"1,keyasint,omitempty"`
	At       Instant  `cbor:"2,keyasint,omitempty"`
	Refusal  *Refusal `cbor:"3,keyasint,omitempty"`
	// Results has one for each operation, unless the update was refused.
	Results []Result `cbor:"4,keyasint,omitempty"`
	// Repeated is set when this is the outcome of an earlier, identical request.
	Repeated bool `cbor:"5,keyasint,omitempty"`
}

// Result holds the object that an operation worked on, as it left it, and what it cost.
// A domain that became free is nil.
type Result struct {
	Domain  *Domain  `cbor:"1,keyasint,omitempty"`
	Host    *Host    `cbor:"2,keyasint,omitempty"`
	Contact *Contact `cbor:"3,keyasint,omitempty"`
	Cluster *Cluster `cbor:"4,keyasint,omitempty"`
	// Charged is what the caller paid, less refunds, and Balance what it had afterwards.
	Charged Money `cbor:"5,keyasint,omitempty"`
	Balance Money `cbor:"6,keyasint,omitempty"`
	// Imported and Warnings are an [Import]'s.
	Imported int      `cbor:"8,keyasint,omitempty"`
	Warnings []string `cbor:"7,keyasint,omitempty"`
}
