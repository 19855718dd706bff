package master

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"

	openpgp "github.com/ProtonMail/go-crypto/openpgp/v2"
	"github.com/miekg/dns"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/seal"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/reserve"
)

// NameServer is one of the zones' own name servers.
type NameServer struct {
	Name      reserve.Name
	Addresses []netip.Addr
}

// Plan describes a new registry.
type Plan struct {
	Zones []reserve.Name
	// NameServers starts with the master. With none, that is ns1.nic in each zone, at 127.0.0.1.
	NameServers []NameServer
	Algorithm   dnssec.Algorithm
	Denial      dnssec.Denial
}

const (
	authorityNote reserve.NoteName = "secret/ca"
	pgpNote       reserve.NoteName = "secret/pgp"
)

// Create makes a registry's store and keys in an empty folder.
func Create(ctx context.Context, dir string, plan Plan, options Options) error {
	if err := errors.Join(WriteSynced(filepath.Join(dir, SealFile), seal.Generate(), 0o600), store.Create(dir)); err != nil {
		return err
	}
	m, err := Open(dir, options)
	if err != nil {
		return err
	}
	operations, err := m.founding(plan)
	if err == nil {
		_, err = m.Do(ctx, "init", operations...)
	}
	return errors.Join(err, m.Close())
}

// WriteSynced writes a file that must not exist yet, and syncs it.
func WriteSynced(path string, data []byte, mode os.FileMode) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Sync(), file.Close())
}

func (m *Master) founding(plan Plan) ([]reserve.Operation, error) {
	authority, err := pki.NewAuthority(plan.Zones[0].String())
	if err != nil {
		return nil, err
	}
	signing, err := pgp.Generate("Registry of " + plan.Zones[0].String())
	if err != nil {
		return nil, err
	}
	operations := []reserve.Operation{
		reserve.SetNote{Name: authorityNote, Value: m.Seal.Seal(authority)}, reserve.SetNote{Name: pgpNote, Value: m.Seal.Seal(signing)},
	}
	var records []reserve.Record
	for _, origin := range plan.Zones {
		keys, err := dnssec.NewKeys(plan.Algorithm, plan.Denial, m.Now())
		if err != nil {
			return nil, err
		}
		setKeys, err := m.SetKeys(m.Snapshot(), origin, keys)
		if err != nil {
			return nil, err
		}
		first, err := plan.records(origin)
		if err != nil {
			return nil, err
		}
		operations, records = append(operations, reserve.AddZone{Name: origin}, setKeys), append(records, first...)
	}
	return append(operations, reserve.EditRecords{Add: records}), nil
}

func (p Plan) records(origin reserve.Name) ([]reserve.Record, error) {
	const ttl = 3600
	nic, _ := origin.Child("nic")
	servers := p.NameServers
	if len(servers) == 0 {
		first, _ := nic.Child("ns1")
		servers = []NameServer{{first, []netip.Addr{netip.MustParseAddr("127.0.0.1")}}}
	}
	// Denials are cached for a minute only, since a free name may be taken at any moment.
	soa, err := record.FromRR(&dns.SOA{
		Hdr: dns.RR_Header{Name: origin.FQDN(), Rrtype: dns.TypeSOA, Class: dns.ClassINET, Ttl: ttl},
		Ns:  servers[0].Name.FQDN(), Mbox: "hostmaster." + nic.FQDN(), Refresh: 1800, Retry: 900, Expire: 604800, Minttl: 60,
	})
	if err != nil {
		return nil, fmt.Errorf("%s is too long for a zone", origin)
	}
	records := []reserve.Record{soa, {Name: reserve.OwnerZone(origin), Type: record.NS, TTL: ttl, Data: servers[0].Name.Wire()}}
	for _, server := range servers {
		records = append(records, reserve.Record{Name: origin, Type: record.NS, TTL: ttl, Data: server.Name.Wire()})
		for _, addr := range server.Addresses {
			if server.Name.Within(origin) {
				records = append(records, record.Address(server.Name, ttl, addr))
			}
		}
	}
	return records, nil
}

func (m *Master) secret(name reserve.NoteName) (secret []byte, err error) {
	err = m.Read(func(view *reserve.View) error {
		secret, err = m.Seal.Open(view.Note(name))
		return err
	})
	return secret, err
}

// Authority returns the registry's certificate authority.
func (m *Master) Authority() (*pki.Authority, error) {
	stored, err := m.secret(authorityNote)
	if err != nil {
		return nil, err
	}
	return pki.LoadAuthority(stored)
}

// PGPKey returns the key with which the registry signs. Each call returns a copy of its own.
func (m *Master) PGPKey() (*openpgp.Entity, error) {
	stored, err := m.secret(pgpNote)
	if err != nil {
		return nil, err
	}
	return pgp.Parse(stored)
}
