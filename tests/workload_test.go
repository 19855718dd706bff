package tests

import (
	"bufio"
	"cmp"
	"crypto"
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/miekg/dns"
)

var (
	benchNames  = flag.Int("names", 100_000, "the delegations of the benchmarks' zone")
	benchVerify = flag.Bool("verify", true, "whether the benchmarks run dnssec-verify, which takes minutes")
	benchHold   = flag.Duration("hold", time.Minute, "how long the benchmarks hold stld's rate of registrations")
)

// label returns the ith of a fixed series of labels that never repeats, and is in no order.
func label(i int) string {
	letters := make([]byte, 0, 14)
	for n := uint32(i) * 2654435761; len(letters) < 7; n /= 26 {
		letters = append(letters, byte('a'+n%26))
	}
	return string(append(letters, letters[:i%8]...))
}

func writeLines(b *testing.B, path string, count int, line func(out *bufio.Writer, i int)) string {
	file, err := os.Create(path)
	check(b, err)
	defer file.Close()
	out := bufio.NewWriter(file)
	for i := range count {
		line(out, i)
	}
	check(b, out.Flush())
	return path
}

// writeZone writes delegations of two NS each. One in five has a DS, and one in fifty has glue.
// The file includes parts, which stld imports one by one, since an import is all in memory.
func writeZone(b *testing.B, path string) string {
	const most = 2_000_000
	return writeLines(b, path, (*benchNames+most-1)/most, func(out *bufio.Writer, part int) {
		fmt.Fprintln(out, "$INCLUDE", writePart(b, fmt.Sprint(path, ".part", part), part*most, min(most, *benchNames-part*most)))
	})
}

func writePart(b *testing.B, path string, first, count int) string {
	return writeLines(b, path, count, func(out *bufio.Writer, i int) {
		if i == 0 {
			out.WriteString("$ORIGIN example.\n$TTL 3600\n")
		}
		if i += first; i == 0 {
			out.WriteString("@ SOA ns1.nic hostmaster.nic 1 1800 900 604800 900\n@ NS ns1.nic\nns1.nic A 127.0.0.1\n")
		}
		if i%50 == 0 {
			fmt.Fprintf(out, "%[1]s NS ns1.%[1]s\n%[1]s NS ns2.%[1]s\nns1.%[1]s A 192.0.2.1\nns2.%[1]s AAAA 2001:db8::1\n", label(i))
		} else {
			fmt.Fprintf(out, "%[1]s NS ns1.host%[2]d.test.\n%[1]s NS ns2.host%[2]d.test.\n", label(i), i%500)
		}
		if i%5 == 0 {
			fmt.Fprintf(out, "%s DS 12345 13 2 %064x\n", label(i), i)
		}
	})
}

// queryName is below a delegation, or one time in five a name that does not exist and never comes again.
func queryName(i int, rng *rand.Rand) string {
	if i%5 == 4 {
		return fmt.Sprintf("no-%x.example.", rng.Uint64())
	}
	return "www." + label(rng.IntN(*benchNames)) + ".example."
}

// signer packs and signs a message.
type signer func(*dns.Msg) []byte

func tsigSigner(b *testing.B, key, secret string) signer {
	return func(m *dns.Msg) []byte {
		packed, _, err := dns.TsigGenerate(m.SetTsig(dns.Fqdn(key), dns.HmacSHA256, 300, time.Now().Unix()), secret, "", false)
		check(b, err)
		return packed
	}
}

func (r *registry) sig0Signer(id string) signer {
	rr, _ := dns.NewZoneParser(strings.NewReader(r.read(id+".key")), ".", "").Next()
	key := rr.(*dns.KEY)
	private, err := key.NewPrivateKey(r.read(id + ".private"))
	check(r.t, err)
	return func(m *dns.Msg) []byte {
		now := uint32(time.Now().Unix())
		signature := dns.SIG{RRSIG: dns.RRSIG{Algorithm: key.Algorithm, KeyTag: key.KeyTag(), SignerName: key.Hdr.Name, Inception: now - 300, Expiration: now + 600}}
		packed, err := signature.Sign(private.(crypto.Signer), m)
		check(r.t, err)
		return packed
	}
}

// stream is registrations that are signed ahead, so that the client takes little of the machine.
type stream struct {
	names    []string
	messages [][]byte
}

func newStream(tag string, count int, sign signer) (s stream) {
	for i := range count {
		name := label(i) + "-" + tag + ".example"
		m := registration(name)
		m.Id = uint16(i)
		s.names, s.messages = append(s.names, name), append(s.messages, sign(m))
	}
	return s
}

type latencies []time.Duration

// ms returns a percentile, in milliseconds.
func (l latencies) ms(percentile int) float64 {
	slices.Sort(l)
	return l[(len(l)-1)*percentile/100].Seconds() * 1000
}

// sent is what became of a stream.
type sent struct {
	acked []string
	latencies
	took time.Duration
}

func (s sent) rate() float64 { return float64(len(s.acked)) / s.took.Seconds() }

// send keeps a number of updates in flight over UDP, for as long as it is to go on.
func (s stream) send(b *testing.B, address string, inFlight int, goOn func() bool) (result sent) {
	conn, err := net.Dial("udp", address)
	check(b, err)
	defer conn.Close()
	conn.(*net.UDPConn).SetReadBuffer(4 << 20)
	var flights [1 << 16]struct {
		index int
		since time.Time
	}
	start, next, waiting, reply := time.Now(), 0, 0, make([]byte, 4096)
	for {
		for ; waiting < inFlight && next < len(s.messages) && goOn(); next, waiting = next+1, waiting+1 {
			flights[uint16(next)].index, flights[uint16(next)].since = next, time.Now()
			conn.Write(s.messages[next])
		}
		if waiting == 0 {
			break
		}
		conn.SetReadDeadline(time.Now().Add(30 * time.Second))
		if _, err := conn.Read(reply); err != nil {
			b.Logf("%d updates got no answer", waiting)
			break
		}
		flight := flights[int(reply[0])<<8|int(reply[1])]
		if waiting, result.took = waiting-1, time.Since(start); reply[3]&15 == dns.RcodeSuccess {
			result.acked, result.latencies = append(result.acked, s.names[flight.index]), append(result.latencies, time.Since(flight.since))
		}
	}
	if len(result.acked) == 0 || next == len(s.messages) {
		b.Fatalf("%d of %d updates were sent, and %d acknowledged", next, len(s.messages), len(result.acked))
	}
	return result
}

func lasting(d time.Duration) func() bool {
	var start time.Time
	return func() bool {
		if start.IsZero() {
			start = time.Now()
		}
		return time.Since(start) < d
	}
}

// probe sends 500 queries a second, until the function that it returns is called. A lost one counts as a second.
// It runs dnsperf, since a goroutine here would wait behind those that make the load.
func probe(b *testing.B, address string) func() latencies {
	dir, rng := b.TempDir(), rand.New(rand.NewPCG(3, 3))
	queries := writeLines(b, dir+"/queries", 200_000, func(out *bufio.Writer, i int) { fmt.Fprintln(out, queryName(i, rng), "A") })
	dnsperf := start(b, dir, "dnsperf", "-s", "127.0.0.1", "-p", portOf(address), "-d", queries, "-D", "-Q", "500", "-q", "1000", "-t", "1", "-l", "3600", "-v")
	return func() (all latencies) {
		dnsperf.stop(syscall.SIGINT)
		for _, match := range regexp.MustCompile(`(?m)^> (?:T .*|\w+ \S+ A ([\d.]+))$`).FindAllStringSubmatch(dnsperf.log(), -1) {
			took, err := time.ParseDuration(cmp.Or(match[1], "1") + "s")
			check(b, err)
			all = append(all, took)
		}
		return all
	}
}
