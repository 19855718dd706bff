// Package portal serves the registrars' read-only web pages, and a public page that looks a name up.
package portal

import (
	"errors"
	"log/slog"
	"net/http"
	"net/netip"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/login"
	"github.com/shared-tld/stld/reserve"
)

const (
	// pageRows is the length of every list's page.
	pageRows = 50
	// maxForm bounds a request's body.
	maxForm = 4 << 10
	// maxReaders bounds the registrars' pages that are gathered at once, since some go through every name.
	maxReaders = 2
)

// securityHeaders go with every answer. The pages have no script, and load nothing but their style sheet.
var securityHeaders = map[string]string{
	"Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src data:; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
	"X-Content-Type-Options":  "nosniff",
	"Referrer-Policy":         "same-origin",
	"Cache-Control":           "no-store",
}

type portal struct {
	registry reserve.Registry
	logins   *login.Checker
	lookups  *listen.Rate
	log      *slog.Logger
	sessions *sessions
	readers  chan struct{}
}

// New returns the handler of every page. lookups limits the public one, and may be nil.
func New(registry reserve.Registry, logins *login.Checker, lookups *listen.Rate, log *slog.Logger) http.Handler {
	p := &portal{registry, logins, lookups, log, newSessions(), make(chan struct{}, maxReaders)}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /style.css", serveStyle)
	for pattern, h := range map[string]handler{
		"GET /{$}":                    p.front,
		"GET /portal/sign-in":         p.signInForm,
		"POST /portal/sign-in":        p.signIn,
		"POST /portal/sign-out":       p.signOut,
		"GET /portal/{$}":             p.private(overview),
		"GET /portal/names":           p.private(names),
		"GET /portal/names/{name}":    p.private(name),
		"GET /portal/hosts":           p.private(hosts),
		"GET /portal/reservations":    p.private(reservations),
		"GET /portal/transfers":       p.private(transfers),
		"GET /portal/messages":        p.private(messages),
		"GET /portal/ledger":          p.private(ledger),
		"GET /portal/invoices/{file}": p.private(invoice),
		"GET /":                       func(*http.Request) (reply, error) { return notFound(), nil },
	} {
		mux.Handle(pattern, p.serve(h))
	}
	guard := http.NewCrossOriginProtection()
	guard.SetDenyHandler(p.serve(func(*http.Request) (reply, error) {
		return problem(http.StatusForbidden, "That form came from another site. Open the portal, and try again from there."), nil
	}))
	guarded := http.MaxBytesHandler(guard.Handler(mux), maxForm)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for header, value := range securityHeaders {
			w.Header().Set(header, value)
		}
		guarded.ServeHTTP(w, r)
	})
}

// handler chooses a reply, which is written afterwards: no view stays open for a slow client.
type handler func(*http.Request) (reply, error)

func (p *portal) serve(h handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		answer, err := h(r)
		if err == nil {
			err = answer.write(w)
		}
		if err != nil && r.Context().Err() == nil {
			p.log.Error("portal page failed", "path", r.URL.Path, "error", err)
			http.Error(w, "server failure, try again", http.StatusInternalServerError)
		}
	})
}

// visit is a signed-in registrar's request.
type visit struct {
	*http.Request
	view *reserve.View
	me   reserve.RegistrarID
}

// private serves a page to a signed-in registrar, and sends anyone else to sign in.
func (p *portal) private(gather func(visit) reply) handler {
	return func(r *http.Request) (answer reply, err error) {
		answer = redirect{to: "/portal/sign-in"}
		token := tokenOf(r)
		if !p.sessions.has(token) {
			return answer, nil
		}
		select {
		case p.readers <- struct{}{}:
			defer func() { <-p.readers }()
		case <-r.Context().Done():
			return nil, r.Context().Err()
		}
		err = p.registry.Read(func(view *reserve.View) error {
			if registrar := p.sessions.resume(token, view); registrar != nil {
				answer = gather(visit{r, view, registrar.ID})
				if shown, ok := answer.(*page); ok {
					shown.Registrar = registrar
				}
			}
			return nil
		})
		return answer, err
	}
}

func (p *portal) signInForm(*http.Request) (reply, error) {
	return signInPage(http.StatusOK, "", ""), nil
}

func signInPage(status int, id, trouble string) *page {
	return &page{template: "sign-in", status: status, Title: "Sign in", Data: struct{ ID, Trouble string }{id, trouble}}
}

func (p *portal) signIn(r *http.Request) (reply, error) {
	if r.ParseForm() != nil {
		return signInPage(http.StatusBadRequest, "", "That form is too long, or damaged."), nil
	}
	id := r.PostForm.Get("registrar")
	registrar, err := p.logins.Check(r.Context(), id, r.PostForm.Get("password"), clientOf(r))
	for cause, status := range signInFailures {
		if errors.Is(err, cause) {
			p.log.Info("portal sign-in refused", "from", clientOf(r), "reason", cause)
			return signInPage(status, id, "Not signed in: "+cause.Error()+"."), nil
		}
	}
	if err != nil {
		return nil, err
	}
	answer := redirect{to: "/portal/"}
	err = p.registry.Read(func(view *reserve.View) error {
		p.sessions.end(tokenOf(r))
		answer.cookie = p.sessions.start(registrar, view.Now()).cookie()
		return nil
	})
	p.log.Info("portal sign-in", "registrar", registrar.ID, "from", clientOf(r))
	return answer, err
}

var signInFailures = map[error]int{
	login.ErrDenied: http.StatusForbidden, login.ErrSuspended: http.StatusForbidden, login.ErrThrottled: http.StatusTooManyRequests,
}

func (p *portal) signOut(r *http.Request) (reply, error) {
	p.sessions.end(tokenOf(r))
	gone := token("").cookie()
	gone.MaxAge = -1
	return redirect{"/portal/sign-in", gone}, nil
}

func clientOf(r *http.Request) netip.Addr {
	from, _ := netip.ParseAddrPort(r.RemoteAddr) // net/http wrote it
	return from.Addr().Unmap()
}
