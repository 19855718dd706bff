// Package metrics shows a running registry to Prometheus, and answers health checks.
package metrics

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/nameserver"
	"github.com/shared-tld/stld/reserve"
)

// Metrics counts updates as they are answered.
type Metrics struct {
	updates *prometheus.CounterVec
	latency *prometheus.HistogramVec
}

// New returns metrics at zero.
func New() *Metrics {
	return &Metrics{
		prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "stld_updates_total", Help: "Updates answered, by door and by outcome: ok, error, or the reason for a refusal.",
		}, []string{"door", "outcome"}),
		prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "stld_update_seconds", Help: "Time from an update's arrival to its answer.", Buckets: prometheus.ExponentialBuckets(0.0005, 2, 15),
		}, []string{"door"}),
	}
}

// Observe counts one update.
func (m *Metrics) Observe(door reserve.Door, outcome reserve.Outcome, err error, took time.Duration) {
	result := "ok"
	if err != nil {
		result = "error"
	} else if outcome.Refusal != nil {
		result = string(outcome.Refusal.Reason)
	}
	m.updates.WithLabelValues(string(door), result).Inc()
	m.latency.WithLabelValues(string(door)).Observe(took.Seconds())
}

// Handler serves /metrics and /healthz. health says why the registry cannot take changes.
func (m *Metrics) Handler(registry *master.Master, dns *nameserver.Server, health func() error) http.Handler {
	gauges := &state{master: registry, dns: dns, health: health}
	all := prometheus.NewRegistry()
	all.MustRegister(m.updates, m.latency, gauges, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(all, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if err := gauges.fault(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
		} else {
			fmt.Fprintln(w, "ok")
		}
	})
	return mux
}

// state reads the gauges when they are asked for.
type state struct {
	master *master.Master
	dns    *nameserver.Server
	health func() error

	// Looking at every signature is kept to once a minute.
	mu       sync.Mutex
	surveyed time.Time
	expiries map[reserve.Name]time.Time
}

func (s *state) earliestExpiries() map[reserve.Name]time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(s.surveyed) > time.Minute {
		snapshot := s.master.Snapshot()
		s.surveyed, s.expiries = time.Now(), map[reserve.Name]time.Time{}
		for _, z := range snapshot.Zones {
			s.expiries[z.Origin()] = snapshot.Signers[z.Origin()].Survey(z, s.master.Now()).EarliestExpiry
		}
	}
	return s.expiries
}

func (s *state) fault() error {
	for origin, expiry := range s.earliestExpiries() {
		if expiry.Before(s.master.Now()) {
			return fmt.Errorf("signatures of %s have expired", origin)
		}
	}
	return s.health()
}

// Describe leaves the collector unchecked, since zones and secondaries come and go.
func (*state) Describe(chan<- *prometheus.Desc) {}

func (s *state) Collect(out chan<- prometheus.Metric) {
	metric := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("stld_"+name, help, nil, labels), kind, value)
	}
	gauge := func(name, help string, value float64, labels prometheus.Labels) {
		metric(prometheus.GaugeValue, name, help, value, labels)
	}
	bit := map[bool]float64{true: 1}
	metric(prometheus.CounterValue, "queries_total", "DNS messages received.", float64(s.dns.Queries()), nil)
	gauge("healthy", "Whether /healthz says ok.", bit[s.fault() == nil], nil)
	gauge("leader", "Whether this node decides the updates.", bit[s.master.Leads()], nil)
	gauge("queue_length", "Updates that wait for a round.", float64(s.master.Waiting()), nil)
	gauge("fold_lag_entries", "Journal entries that the state file still lacks.", float64(s.master.Store.Unfolded()), nil)
	_ = s.master.Read(func(view *reserve.View) error { // without it, the gauge is missing
		gauge("names", "Names that are taken.", float64(view.DomainCount()), nil)
		return nil
	})
	for _, z := range s.master.Snapshot().Zones {
		labels := prometheus.Labels{"zone": z.Origin().String()}
		gauge("zone_serial", "The zone's serial.", float64(z.Serial()), labels)
		gauge("signature_expiry_timestamp_seconds", "When the zone's earliest signature expires.", float64(s.earliestExpiries()[z.Origin()].Unix()), labels)
	}
	for _, secondary := range s.dns.Standings(context.Background()) {
		labels := prometheus.Labels{"zone": secondary.Zone.String(), "secondary": secondary.Address}
		if gauge("secondary_up", "Whether the secondary answers for the zone.", bit[secondary.Error == ""], labels); secondary.Error == "" {
			gauge("secondary_lag_versions", "Versions of the zone that the secondary lacks.", float64(secondary.Behind), labels)
		}
	}
}
