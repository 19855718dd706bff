package dnssec

import (
	"encoding/binary"
	"time"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/rrset"
	"github.com/shared-tld/stld/zone"
)

// Survey is what a look at all of a zone's signatures finds.
type Survey struct {
	// Stale are the nodes with a signature that is due, or by a key that no longer signs.
	Stale []zone.Key
	// Orphans are those among them that no published key has signed, which cannot wait.
	Orphans []zone.Key
	// OtherKeys is set if some set is not signed by just the keys that sign now.
	OtherKeys      bool
	EarliestExpiry time.Time
	LongestTTL     record.TTL // of a signed set
}

// signatureTime reads one of a signature's times, which wrap (RFC 4034, 3.1.5).
func signatureTime(signature record.Data, at int, now time.Time) time.Time {
	return time.Unix(now.Unix()+int64(int32(binary.BigEndian.Uint32(signature[at:])-uint32(now.Unix()))), 0)
}

func isBy(signature record.Data, algorithm Algorithm, tag uint16) bool {
	return Algorithm(signature[algorithmAt]) == algorithm && binary.BigEndian.Uint16(signature[tagAt:]) == tag
}

// hasRightKeys reports whether a set is signed by just the keys that sign now.
func (s *Signer) hasRightKeys(set rrset.Set) bool {
	keys := s.keysFor(set.Type)
	for signature := range set.Signatures.All {
		if len(keys) == 0 || !isBy(signature, keys[0].algorithm, keys[0].tag) {
			return false
		}
		keys = keys[1:]
	}
	return len(keys) == 0
}

func (s *Signer) isFresh(set rrset.Set, now time.Time) bool {
	for signature := range set.Signatures.All {
		if signatureTime(signature, expirationAt, now).Sub(now) < s.validity/3 || signatureTime(signature, inceptionAt, now).After(now) {
			return false
		}
	}
	return s.hasRightKeys(set)
}

// Survey looks at every signature, at some tens of milliseconds for a million names. No index is needed.
func (s *Signer) Survey(z *zone.Zone, now time.Time) Survey {
	var survey Survey
	keys := s.keys.List()
	for key, node := range z.Nodes(nil) {
		stale, orphan := false, false
		for set := range node.Sets {
			if len(set.Signatures) == 0 {
				continue
			}
			survey.LongestTTL = max(survey.LongestTTL, set.TTL)
			survey.OtherKeys = survey.OtherKeys || !s.hasRightKeys(set)
			stale = stale || !s.isFresh(set, now)
			published := false
			for signature := range set.Signatures.All {
				if expiry := signatureTime(signature, expirationAt, now); survey.EarliestExpiry.IsZero() || expiry.Before(survey.EarliestExpiry) {
					survey.EarliestExpiry = expiry
				}
				for _, k := range keys {
					published = published || k.Published && isBy(signature, k.Algorithm, k.Tag)
				}
			}
			orphan = orphan || !published
		}
		if stale {
			survey.Stale = append(survey.Stale, key)
		}
		if orphan {
			survey.Orphans = append(survey.Orphans, key)
		}
	}
	return survey
}
