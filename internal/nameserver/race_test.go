package nameserver

import (
	"fmt"
	"sync"
	"testing"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/reserve"
)

func TestFiftyRegistrarsRaceForEachName(t *testing.T) {
	t.Parallel()
	const registrars, names = 50, 200
	r := newRig(t)
	var conns [registrars]*dns.Conn
	id := func(i int) string { return fmt.Sprint("racer", i) }
	for i := range conns {
		r.Must(reserve.Operator, reserve.PutRegistrar{Registrar: reserve.Registrar{
			ID: reserve.RegistrarID(id(i)), Credentials: []reserve.Credential{r.tsigKey(reserve.TSIGKey, id(i))},
		}})
		conns[i] = r.dial("tcp", r.addr)
	}
	for n := range names {
		var racing sync.WaitGroup
		// Half reserve, and half register at once.
		messages := [2]*dns.Msg{r.message(fmt.Sprintf("add n%d TXT reserve", n)), r.message(fmt.Sprintf("add n%d NS a.test.", n))}
		for i, conn := range conns {
			request := r.sign(messages[i%2], id(i))
			racing.Go(func() { conn.Write(request) })
		}
		racing.Wait()
		var winners []string
		for i, conn := range conns {
			if reply := r.read(conn); reply.Rcode == dns.RcodeSuccess {
				winners = append(winners, id(i))
			} else {
				r.expect("YXDOMAIN", reply)
			}
		}
		if holder := r.Domain(fmt.Sprintf("n%d.example", n)).Holder; len(winners) != 1 || winners[0] != string(holder) {
			t.Fatalf("name %d was won by %v, and is held by %s", n, winners, holder)
		}
	}
}
