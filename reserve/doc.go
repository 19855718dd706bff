// Package reserve holds the registry's rules: who may hold which name, for how
// long and at what price. It does no I/O and reads no clock.
//
// Every change, through whatever protocol, is an [Update]: a list of operations
// from one party, applied whole or not at all. A [Round] decides updates in
// order against a [View] of the stored state, and returns the writes to commit.
package reserve

import (
	"context"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
)

// Name is an absolute, lower-case domain name.
type Name = dnsname.Name

// Record is a DNS record.
type Record = record.Record

// ParseName reads a name in any case, with or without the final dot, in ASCII or Unicode.
func ParseName(text string) (Name, error) { return dnsname.Parse(text) }

// Registry is a running registry, as a protocol's adapter sees it.
type Registry interface {
	// Submit returns once the update is decided and durable. A refusal is part
	// of the outcome; an error is a failure of the server, worth trying again.
	Submit(ctx context.Context, update Update) (Outcome, error)
	// Read calls read with the state as of the last acknowledged update.
	// The view must not outlive the call.
	Read(read func(*View) error) error
}
