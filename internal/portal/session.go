package portal

import (
	"crypto/rand"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/shared-tld/stld/reserve"
)

const (
	// The prefix makes browsers keep the cookie to this host, and to HTTPS.
	cookieName = "__Host-stld"

	sessionIdle = 30 * time.Minute
	sessionLife = 12 * time.Hour
	// maxSessions is for each registrar, so that none can push another out.
	maxSessions = 100
)

// token is the secret that stands for a session.
type token string

func tokenOf(r *http.Request) token {
	if cookie, err := r.Cookie(cookieName); err == nil {
		return token(cookie.Value)
	}
	return ""
}

func (t token) cookie() *http.Cookie {
	return &http.Cookie{Name: cookieName, Value: string(t), Path: "/", Secure: true, HttpOnly: true, SameSite: http.SameSiteStrictMode}
}

type session struct {
	registrar reserve.RegistrarID
	// passwords are the hashes that were valid at sign-in. Revoking one ends the session.
	passwords     []string
	started, used reserve.Instant
}

// sessions live in memory only: a restart signs everyone out.
type sessions struct {
	mu   sync.Mutex
	open map[token]*session
	// order holds each registrar's open tokens, oldest first.
	order map[reserve.RegistrarID][]token
}

func newSessions() *sessions {
	return &sessions{open: map[token]*session{}, order: map[reserve.RegistrarID][]token{}}
}

func passwordsOf(registrar *reserve.Registrar) (hashes []string) {
	for credential := range registrar.Valid(reserve.LoginPassword) {
		hashes = append(hashes, string(credential.Public))
	}
	return hashes
}

func (s *sessions) start(registrar *reserve.Registrar, now reserve.Instant) token {
	s.mu.Lock()
	defer s.mu.Unlock()
	if own := s.order[registrar.ID]; len(own) == maxSessions {
		s.drop(own[0])
	}
	t := token(rand.Text())
	s.open[t] = &session{registrar.ID, passwordsOf(registrar), now, now}
	s.order[registrar.ID] = append(s.order[registrar.ID], t)
	return t
}

func (s *sessions) has(t token) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.open[t] != nil
}

// resume returns the registrar whose session this is, or nil if it is over.
func (s *sessions) resume(t token, view *reserve.View) *reserve.Registrar {
	s.mu.Lock()
	defer s.mu.Unlock()
	open := s.open[t]
	if open == nil {
		return nil
	}
	registrar := view.Registrar(open.registrar)
	if registrar == nil || !open.stands(registrar, view.Now()) {
		s.drop(t)
		return nil
	}
	open.used = view.Now()
	return registrar
}

func (s *session) stands(registrar *reserve.Registrar, now reserve.Instant) bool {
	valid := passwordsOf(registrar)
	revoked := slices.ContainsFunc(s.passwords, func(hash string) bool { return !slices.Contains(valid, hash) })
	return !revoked && !registrar.Suspended && now.Sub(s.used) < sessionIdle && now.Sub(s.started) < sessionLife
}

func (s *sessions) end(t token) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.drop(t)
}

func (s *sessions) drop(t token) {
	if open := s.open[t]; open != nil {
		delete(s.open, t)
		s.order[open.registrar] = slices.DeleteFunc(s.order[open.registrar], func(other token) bool { return other == t })
	}
}
