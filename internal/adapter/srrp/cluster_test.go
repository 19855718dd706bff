package srrp

import (
	"flag"
	"fmt"
	"log/slog"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/nameserver"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

var clusterSize = flag.Int("cluster", 1000, "how many names share the cluster that a test changes")

// serveDNS returns a function that asks for a name's only host.
func (w *world) serveDNS() func(name string) string {
	server := nameserver.New(w.Master, nameserver.Options{Log: slog.New(slog.DiscardHandler)})
	address, err := server.Listen(w.t.Context(), "127.0.0.1:0")
	check(w.t, err)
	stopped := make(chan error)
	go func() { stopped <- server.Serve(w.t.Context()) }()
	w.t.Cleanup(func() { check(w.t, <-stopped) })
	return func(name string) string {
		response, _, err := (&dns.Client{Timeout: time.Minute}).Exchange(new(dns.Msg).SetQuestion(name+".", dns.TypeNS), address.String())
		if check(w.t, err); len(response.Ns) != 1 {
			w.t.Fatalf("%s should have one host: %s", name, response)
		}
		return response.Ns[0].(*dns.NS).Ns
	}
}

func TestABigClusterChangesAtOnceBesideQueries(t *testing.T) {
	w := newWorld(t)
	w.Must(reserve.Operator, reserve.Deposit{Registrar: "alpha", Amount: 100 * reserve.Money(*clusterSize)})
	id := w.Must("alpha", reserve.SetCluster{Hosts: []reserve.Name{registrytest.Name("old.host.test")}}).Cluster.ID
	name := func(i int) string { return fmt.Sprintf("n%d.example", i%*clusterSize) }
	var batch []reserve.Operation
	for i := range *clusterSize {
		if batch = append(batch, reserve.Confirm{Name: registrytest.Name(name(i)), Edits: reserve.Edits{Cluster: id}}); len(batch) == 1000 || i == *clusterSize-1 {
			w.Must("alpha", batch...)
			batch = nil
		}
	}
	hostOf, serial := w.serveDNS(), w.Snapshot().Zones[0].Serial()

	conn, began, replied := w.dial(), time.Now(), make(chan string, 1)
	go func() {
		response, err := Send(conn, Message{"SET NAMESERVERS SRRP/1.0", fmt.Sprint("cluster-id=", id), "ns1-name=new.host.test"}.As("alpha", registrytest.Password))
		replied <- fmt.Sprint(response, err)
	}()
	queries, slowest, changed := 0, time.Duration(0), false
	for ; len(replied) == 0; queries++ {
		asked := time.Now()
		isNew := hostOf(name(queries*7919)) == "new.host.test."
		if slowest = max(slowest, time.Since(asked)); changed && !isNew {
			t.Fatal("one name had the new host while another had the old")
		}
		changed = isNew
	}
	t.Logf("%d names changed in %s, beside %d queries, of which the slowest took %s", *clusterSize, time.Since(began), queries, slowest)
	if got := <-replied; got != "200 Command completed successfully <nil>" {
		t.Fatal(got)
	}
	zone := w.Snapshot().Zones[0]
	for i := range *clusterSize {
		if records := zone.At(registrytest.Name(name(i))); len(records) != 1 || records[0].Target().Label() != "new" {
			t.Fatalf("%s has %v", name(i), records)
		}
	}
	if zone.Serial() != serial+1 {
		t.Fatalf("the serial went from %d to %d, not by one step", serial, zone.Serial())
	}
}
