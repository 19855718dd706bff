package portal

import (
	"context"
	"encoding/csv"
	"fmt"
	"html"
	"io"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/login"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

var (
	check = registrytest.Check
	named = registrytest.Name
)

const day = 24 * time.Hour

// site is a portal over a registry in which a name costs 8.00.
type site struct {
	*registrytest.Registry
	*httptest.Server
	t *testing.T
}

func newSite(t *testing.T, lookups *listen.Rate) *site {
	r := registrytest.New(t, func(_ *master.Plan, policy *reserve.Policy) {
		policy.Prices = []reserve.Prices{{Of: map[reserve.Item]reserve.Money{reserve.Registration: 800, reserve.Transferral: 800}}}
	})
	for _, id := range []reserve.RegistrarID{"alpha", "beta"} {
		r.Must(reserve.Operator, reserve.Deposit{Registrar: id, Amount: 500000, Note: "paid by " + string(id)})
	}
	server := httptest.NewUnstartedServer(New(r, login.NewChecker(r), lookups, slog.New(slog.DiscardHandler)))
	server.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelDebug) // a browser drops its spare connections
	server.StartTLS()
	t.Cleanup(server.Close)
	return &site{r, server, t}
}

// register gives a registrar names, each with that registrar's name server.
func (s *site) register(by reserve.RegistrarID, labels ...string) {
	var operations []reserve.Operation
	for _, label := range labels {
		operations = append(operations, reserve.Confirm{Name: named(label + ".example"), Edits: reserve.Edits{AddNS: []reserve.Name{named("ns." + string(by) + ".test")}}})
	}
	s.Must(by, operations...)
}

func numbered(prefix string, count int) (labels []string) {
	for i := range count {
		labels = append(labels, fmt.Sprintf("%s%03d", prefix, i))
	}
	return labels
}

// user is a client that keeps cookies.
type user struct {
	*site
	client *http.Client
}

func (s *site) stranger() user {
	jar, err := cookiejar.New(nil)
	check(s.t, err)
	return user{s, &http.Client{Transport: s.Client().Transport, Jar: jar}}
}

func (s *site) signedIn(id string) user {
	u := s.stranger()
	holds(s.t, u.signIn(http.StatusOK, id, registrytest.Password), "Overview")
	return u
}

func (u user) ask(status int, method, path string, form url.Values, header ...string) string {
	u.t.Helper()
	request, err := http.NewRequestWithContext(u.t.Context(), method, u.URL+path, strings.NewReader(form.Encode()))
	check(u.t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if header != nil {
		request.Header.Set(header[0], header[1])
	}
	response, err := u.client.Do(request)
	check(u.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	check(u.t, err)
	if response.StatusCode != status {
		u.t.Fatalf("%s got %d, not %d:\n%s", path, response.StatusCode, status, body)
	}
	holds(u.t, response.Header.Get("Content-Security-Policy"), "default-src 'none'")
	return string(body)
}

func (u user) get(path string) string {
	u.t.Helper()
	return u.ask(http.StatusOK, http.MethodGet, path, nil)
}

func (u user) signIn(status int, id, password string, header ...string) string {
	u.t.Helper()
	return u.ask(status, http.MethodPost, "/portal/sign-in", url.Values{"registrar": {id}, "password": {password}}, header...)
}

func (u user) isSignedIn() bool { return strings.Contains(u.get("/portal/"), "Sign out") }

func holds(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("%q is missing from:\n%s", part, text)
		}
	}
}

func lacks(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			t.Fatalf("%q should not be in:\n%s", part, text)
		}
	}
}

func TestPagesNeedSignIn(t *testing.T) {
	s := newSite(t, nil)
	s.register("alpha", "kiwi")
	u := s.stranger()
	for _, tab := range append([]tab{{Path: "names/kiwi.example"}, {Path: "invoices/2027-01.csv"}}, tabs...) {
		holds(t, u.get("/portal/"+tab.Path), "<h1>Sign in")
	}
	holds(t, u.signIn(http.StatusForbidden, "alpha", "wrong"), "wrong registrar or password")
	holds(t, u.signIn(http.StatusForbidden, "nobody", "wrong"), "wrong registrar or password")
	holds(t, u.signIn(http.StatusBadRequest, "alpha", strings.Repeat("x", maxForm)), "too long")
	holds(t, u.signIn(http.StatusForbidden, "alpha", registrytest.Password, "Origin", "https://elsewhere.test"), "another site")
	if u.isSignedIn() {
		t.Fatal("a refused sign-in opened a session")
	}
	u.ask(http.StatusNotFound, http.MethodGet, "/nothing", nil)
}

func TestSignInIsThrottled(t *testing.T) {
	s := newSite(t, nil)
	// An attempt that cannot have its turn before its deadline is refused at once.
	for range 100 {
		ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
		request := httptest.NewRequestWithContext(ctx, http.MethodPost, "/portal/sign-in", strings.NewReader("registrar=alpha&password=x"))
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		response := httptest.NewRecorder()
		s.Config.Handler.ServeHTTP(response, request)
		if cancel(); response.Code == http.StatusTooManyRequests {
			holds(t, response.Body.String(), "too many failed logins")
			return
		}
	}
	t.Fatal("wrong passwords are not slowed")
}

func TestSessionsEnd(t *testing.T) {
	for why, end := range map[string]func(user){
		"sign-out": func(u user) {
			site, _ := url.Parse(u.URL)
			kept := u.client.Jar.Cookies(site)
			u.ask(http.StatusOK, http.MethodPost, "/portal/sign-out", nil)
			u.client.Jar.SetCookies(site, kept)
		},
		"idle": func(u user) { u.Pass(sessionIdle) },
		"old": func(u user) {
			for range sessionLife / (sessionIdle / 2) {
				holds(u.t, u.get("/portal/"), "Sign out")
				u.Pass(sessionIdle / 2)
			}
		},
		"suspended":    func(u user) { u.EditRegistrar("alpha", func(r *reserve.Registrar) { r.Suspended = true }) },
		"new password": func(u user) { u.Must("alpha", reserve.ChangePassword{Hash: []byte("another")}) },
		"too many": func(u user) {
			for range maxSessions {
				u.signedIn("alpha")
			}
		},
	} {
		t.Run(why, func(t *testing.T) {
			u := newSite(t, nil).signedIn("alpha")
			if end(u); u.isSignedIn() {
				t.Fatal("the session goes on")
			}
		})
	}
}

func TestReadersPastTheLimitWait(t *testing.T) {
	u := newSite(t, nil).signedIn("alpha")
	var group sync.WaitGroup
	for range 4 * maxReaders {
		group.Go(func() {
			if !u.isSignedIn() {
				t.Error("a page was refused")
			}
		})
	}
	group.Wait()
}

var nextLink = regexp.MustCompile(`href="([^"]*)" rel="next"`)

func TestPagingShowsEachRowOnce(t *testing.T) {
	s := newSite(t, nil)
	const count = 2*pageRows + 1
	s.register("alpha", append(numbered("row", count), "other")...)
	s.register("beta", "row-of-beta")
	var asks, creations []reserve.Operation
	for _, label := range numbered("row", count) {
		asks = append(asks, reserve.RequestTransfer{Name: named(label + ".example")})
		creations = append(creations, reserve.CreateHost{Name: named(label + ".test")})
		s.Must("alpha", reserve.Modify{Name: named("other.example"), Edits: reserve.Edits{ClearNS: true, AddNS: []reserve.Name{named("ns." + label + ".invalid")}}})
	}
	s.Must("beta", asks...)
	s.Must("alpha", creations...)
	u := s.signedIn("alpha")
	for path, row := range map[string]string{
		"names?q=ROW": `<bdi>row`, "hosts?q=.test": `"row">row`, "transfers": `<bdi>row`, "messages": `transfer of row`, "ledger": `"For">row`,
		"names/other.example": `\+ other.example.\s+3600\s+IN\s+NS\s+ns.row`,
	} {
		seen, rows := map[string]bool{}, 0
		for next := "/portal/" + path; next != ""; {
			body := u.get(next)
			for _, found := range regexp.MustCompile(row+`\d{3}`).FindAllString(body, -1) {
				seen[found] = true
				rows++
			}
			if next = ""; nextLink.MatchString(body) {
				next = html.UnescapeString(nextLink.FindStringSubmatch(body)[1])
			}
		}
		if rows != count || len(seen) != count {
			t.Errorf("%s shows %d rows, %d of them different, not %d", path, rows, len(seen), count)
		}
	}
}

func TestSearch(t *testing.T) {
	s := newSite(t, nil)
	s.register("alpha", "bücher", "kiwi")
	s.Must("alpha", reserve.Reserve{Name: named("soon.example"), For: time.Minute})
	u := s.signedIn("alpha")
	for query, want := range map[string]string{"q=%C3%9Cch": "bücher", "q=xn--": "bücher", "q=KIWI.example.": "kiwi", "status=reserved": "soon", "from=l..&q=ki": "kiwi"} {
		if body := u.get("/portal/names?" + query); strings.Count(body, `scope="row"`) != 1 || !strings.Contains(body, want) {
			t.Errorf("%s does not find just %s:\n%s", query, want, body)
		}
	}
	holds(t, u.get("/portal/reservations"), "soon.example")
	s.Pass(time.Minute)
	holds(t, u.get("/portal/reservations"), "No reservation is open")
}

func TestHistoryStartsWithTheTransfer(t *testing.T) {
	s := newSite(t, nil)
	kiwi := named("kiwi.example")
	s.register("alpha", "kiwi")
	s.Must("alpha", reserve.Modify{Name: kiwi, Edits: reserve.Edits{ClearNS: true, AddNS: []reserve.Name{named("ns.now.test")}}})
	s.Must("beta", reserve.RequestTransfer{Name: kiwi})
	alpha, beta := s.signedIn("alpha"), s.signedIn("beta")
	holds(t, alpha.get("/portal/transfers"), "out, to beta")
	holds(t, beta.get("/portal/transfers"), "in, from alpha")
	holds(t, alpha.get("/portal/names/kiwi.example"), "ns.alpha.test", "asked for by beta")
	beta.ask(http.StatusNotFound, http.MethodGet, "/portal/names/kiwi.example", nil)
	s.Must("alpha", reserve.DecideTransfer{Name: kiwi, Decision: reserve.ClientApproved})
	alpha.ask(http.StatusNotFound, http.MethodGet, "/portal/names/kiwi.example", nil)
	body := beta.get("/portal/names/kiwi.example")
	holds(t, body, "ns.now.test", "transfer")
	lacks(t, body, "ns.alpha.test")
}

func TestLedgerAndChartGoByMonth(t *testing.T) {
	s := newSite(t, nil)
	then := s.Clock.Now().UTC()
	s.register("alpha", "early1", "early2")
	s.Pass(62 * day)
	s.register("alpha", "late")
	s.Must(reserve.Operator, reserve.Deposit{Registrar: "alpha", Amount: 100, Note: `=1+1,"two"`})
	u, now := s.signedIn("alpha"), s.Clock.Now().UTC()
	holds(t, u.get("/portal/"), then.Format("January 2006: ")+"2", now.Format("January 2006: ")+"1", "4977.00")
	lacks(t, u.get("/portal/ledger"), "early1")
	earlier := u.get("/portal/ledger?month=" + then.Format(monthLayout))
	holds(t, earlier, "early1", "early2")
	lacks(t, earlier, "late.example")
	rows, err := csv.NewReader(strings.NewReader(u.get("/portal/invoices/" + now.Format(monthLayout) + ".csv"))).ReadAll()
	check(t, err)
	if len(rows) != 3 || rows[1][3] != "late.example" || rows[2][8] != `'=1+1,"two"` {
		t.Errorf("the invoice is %q", rows)
	}
	u.ask(http.StatusBadRequest, http.MethodGet, "/portal/invoices/may.csv", nil)
	u.ask(http.StatusBadRequest, http.MethodGet, "/portal/ledger?month=2027-13", nil)
}

func TestFrontPage(t *testing.T) {
	s := newSite(t, listen.NewRate(1e-6, 6, nil))
	s.register("alpha", "kiwi")
	s.Must("alpha", reserve.Modify{Name: named("kiwi.example"), Edits: reserve.Edits{Organization: new("Private Ltd")}})
	u := s.stranger()
	body := u.get("/?name=www.KIWI.example.")
	holds(t, body, "kiwi.example", "alpha", "ns.alpha.test", "unsigned")
	lacks(t, body, "Private Ltd")
	holds(t, u.get("/?name=kiwi"), "ns.alpha.test")
	holds(t, u.get("/?name=lime.example"), "any registrar can register it")
	holds(t, u.get("/?name=ns1.nic.example"), "not open for registration")
	holds(t, u.ask(http.StatusNotFound, http.MethodGet, "/?name=kiwi.test", nil), "not in a zone")
	holds(t, u.ask(http.StatusBadRequest, http.MethodGet, "/?name=a..b", nil), "not a domain name")
	holds(t, u.ask(http.StatusTooManyRequests, http.MethodGet, "/?name=kiwi", nil), "Too many lookups")
}
