package portal

import (
	"bytes"
	"embed"
	"html/template"
	"iter"
	"mime"
	"net/http"
	"net/url"

	"github.com/shared-tld/stld/internal/csvfile"
	"github.com/shared-tld/stld/reserve"
)

//go:embed pages style.css
var files embed.FS

var templates = template.Must(template.New("").Funcs(template.FuncMap{
	"time": func(at reserve.Instant) string { return at.Time().Format("2006-01-02 15:04:05") },
	"tabs": func() []tab { return tabs },
}).ParseFS(files, "pages/*.html"))

// tab is one of the registrar's sections.
type tab struct{ Title, Path string }

var tabs = []tab{
	{"Overview", ""}, {"Names", "names"}, {"Name servers", "hosts"}, {"Reservations", "reservations"},
	{"Transfers", "transfers"}, {"Messages", "messages"}, {"Ledger", "ledger"},
}

func serveStyle(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "max-age=3600")
	http.ServeFileFS(w, r, files, "style.css")
}

// reply is a chosen answer. If write fails, it has written nothing, or the client has gone.
type reply interface {
	write(http.ResponseWriter) error
}

// page is a template with what it shows.
type page struct {
	template  string
	status    int
	Title     string
	Registrar *reserve.Registrar // nil unless one is signed in
	Data      any
}

func show(template, title string, data any) *page {
	return &page{template: template, status: http.StatusOK, Title: title, Data: data}
}

func problem(status int, text string) *page {
	return &page{template: "problem", status: status, Title: http.StatusText(status), Data: text}
}

func notFound() *page { return problem(http.StatusNotFound, "There is no such page.") }

func (p *page) write(w http.ResponseWriter) error {
	var body bytes.Buffer
	if err := templates.ExecuteTemplate(&body, p.template+".html", p); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(p.status)
	_, err := body.WriteTo(w)
	return err
}

type redirect struct {
	to     string
	cookie *http.Cookie
}

func (r redirect) write(w http.ResponseWriter) error {
	if r.cookie != nil {
		http.SetCookie(w, r.cookie)
	}
	w.Header().Set("Location", r.to)
	w.WriteHeader(http.StatusSeeOther)
	return nil
}

// download is an invoice as a file.
type download reserve.Invoice

func (d download) write(w http.ResponseWriter) error {
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": string(d.Registrar) + "-" + d.Month + ".csv"}))
	return csvfile.Invoices(w, reserve.Invoice(d))
}

// list is one page of rows, with the addresses of the first page and the next, where those are others.
type list[Row any] struct {
	Rows        []Row
	First, Next string
}

// paged takes a page of the rows that are wanted. cursor gives the value of "from" at which a row starts a page.
func paged[Row any](v visit, rows iter.Seq[Row], wanted func(Row) bool, cursor func(Row) string) (l list[Row]) {
	query := v.URL.Query()
	link := func() string { return (&url.URL{Path: v.URL.Path, RawQuery: query.Encode()}).String() }
	if query.Has("from") {
		query.Del("from")
		l.First = link()
	}
	for row := range rows {
		if !wanted(row) {
			continue
		}
		if len(l.Rows) == pageRows {
			query.Set("from", cursor(row))
			l.Next = link()
			break
		}
		l.Rows = append(l.Rows, row)
	}
	return l
}

func every[Row any](Row) bool { return true }
