package master

import (
	"log/slog"
	"sync"
	"time"
)

// health remembers whether writing works.
type health struct {
	mu     sync.Mutex
	err    error
	logged time.Time
}

// noteWrite logs a failing round at once, but one that fails the same way only now and then.
func (h *health) noteWrite(err error, log *slog.Logger) {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case err == nil && h.err != nil:
		log.Info("updates work again")
	case err != nil && (h.err == nil || time.Since(h.logged) > 10*time.Second):
		log.Error("updates fail, and are answered with a server failure; queries go on", "error", err)
		h.logged = time.Now()
	}
	h.err = err
}

// WriteError returns why the last round failed, or nil.
func (m *Master) WriteError() error {
	m.health.mu.Lock()
	defer m.health.mu.Unlock()
	return m.health.err
}
