package reserve

import "encoding/binary"

// ID numbers objects, events, ledger lines and messages. None is used twice.
type ID uint64

// key is a place in the state: a table's letter, then the parts listed here.
// A name ends with a zero byte of its own, so a second zero closes it off from
// the names under it. Tables keyed by number or time grow at their end, which
// is cheap to fold; only domains and hosts are written all over.
type key []byte

type table byte

const (
	counterTable    table = '#'
	zoneTable       table = 'Z' // name
	domainTable     table = 'd' // name
	traceTable      table = 'f' // name that was once taken
	hostTable       table = 'h' // name, 0, and the registrar if it is outside the zones
	contactTable    table = 'c' // upper-case contact ID
	clusterTable    table = 'k' // ID
	operatorTable   table = 'o' // name
	registrarTable  table = 'g' // registrar
	accountTable    table = 'a' // registrar
	ledgerTable     table = 'l' // registrar, 0, ID
	messageTable    table = 'm' // registrar, 0, ID
	eventTable      table = 'e' // ID
	requestTable    table = 'v' // sequence
	receiptTable    table = 'r' // time of forgetting, key
	keptTable       table = 'R' // registrar, 0, key
	noteTable       table = 'n' // note's name
	dueIndex        table = 't' // time, ID: the object's key
	idIndex         table = 'i' // ID: the object's key
	useIndex        table = 'u' // host name, 0, kind of user, registrar, 0, the user's ID: the user's key
	memberIndex     table = 'K' // cluster ID, domain ID: the domain's key
	contactUseIndex table = 'C' // upper-case contact ID, 0, the user's ID: the user's key
	addressIndex    table = 'A' // address, host ID: the host's key
	handleIndex     table = 'H' // upper-case handle: the host's key
)

func (t table) key() key { return append(make(key, 0, 48), byte(t)) }

func (k key) name(name Name) key { return append(k, name.Key()...) }

func (k key) text(text string) key { return append(k, text...) }

func (k key) end() key { return append(k, 0) }

func (k key) registrar(id RegistrarID) key { return k.text(string(id)).end() }

func (k key) id(id ID) key { return binary.BigEndian.AppendUint64(k, uint64(id)) }

func (k key) time(at Instant) key { return k.id(ID(at)) }

func (k key) table() table { return table(k[0]) }

func leadingNumber(k key) ID { return ID(binary.BigEndian.Uint64(k[1:])) }

// IsArchive reports whether a table, named by its keys' first byte, only grows, and is never read to decide an update.
func IsArchive(first byte) bool {
	t := table(first)
	return t == eventTable || t == requestTable || t == ledgerTable
}

// ForgottenBefore returns the range of keys that no round reads at or after
// now: receipts whose window closed. The store may drop them at any time.
func ForgottenBefore(now Instant) (prefix, end []byte) {
	return receiptTable.key(), receiptTable.key().time(now)
}
