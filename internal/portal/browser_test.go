package portal

import (
	"context"
	"flag"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

var screenshots = flag.String("screenshots", "", "a folder for a picture of each page, at desktop and phone width")

// browser is headless Chromium, which can reach nothing but the site.
type browser struct {
	*site
	run func(...chromedp.Action)
}

func (s *site) browser() browser {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(registrytest.Tool(s.t, "chromium")), chromedp.DisableGPU, chromedp.IgnoreCertErrors, chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, stop := context.WithTimeout(context.Background(), 3*time.Minute)
	ctx, quit := chromedp.NewExecAllocator(ctx, options...)
	ctx, _ = chromedp.NewContext(ctx, chromedp.WithErrorf(func(string, ...any) {})) // a newer browser has events that chromedp does not know
	s.t.Cleanup(func() { chromedp.Cancel(ctx); quit(); stop() })
	return browser{s, func(actions ...chromedp.Action) {
		s.t.Helper()
		check(s.t, chromedp.Run(ctx, actions...))
	}}
}

// follow does something that leads to another page, and returns that page's text.
func (b browser) follow(action chromedp.Action) (text string) {
	b.t.Helper()
	b.run(chromedp.ActionFunc(func(ctx context.Context) error { _, err := chromedp.RunResponse(ctx, action); return err }))
	b.expect("no markup of a user's", `!document.querySelector("script, img, marquee")`)
	b.run(chromedp.Evaluate(`document.body.innerText`, &text))
	return text
}

func (b browser) open(path string) string {
	b.t.Helper()
	return b.follow(chromedp.Navigate(b.URL + path))
}

// enter fills the form that has the focus by keyboard alone, and sends it.
func (b browser) enter(keys string) string {
	b.t.Helper()
	b.run(chromedp.Poll(`document.activeElement.tagName === "INPUT"`, nil, chromedp.WithPollingInterval(20*time.Millisecond)))
	return b.follow(chromedp.KeyEvent(keys + kb.Enter))
}

func (b browser) expect(what, expression string) {
	b.t.Helper()
	var is bool
	if b.run(chromedp.Evaluate(expression, &is)); !is {
		b.t.Fatalf("expected %s", what)
	}
}

// trade gives alpha half a year of business, and beta a little.
func (s *site) trade() {
	for month, count := range []int{3, 7, 5, 12, 9} {
		s.register("alpha", numbered(fmt.Sprintf("shop-%c", 'a'+month), count)...)
		s.Pass(31 * day)
	}
	s.register("alpha", "kiwi", "bücher", "a-name-so-long-that-it-has-to-wrap-on-the-screen-of-any-phone")
	s.register("beta", "betas-own", "moving")
	glue := reserve.Glue{Host: named("ns.kiwi.example"), Addresses: []netip.Addr{netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::1")}}
	s.Must("alpha", reserve.Modify{Name: named("kiwi.example"), Edits: reserve.Edits{AddNS: []reserve.Name{glue.Host}, Glue: []reserve.Glue{glue}}},
		reserve.Reserve{Name: named("lime.example"), For: time.Hour}, reserve.RequestTransfer{Name: named("moving.example")})
	s.Must("beta", reserve.Reserve{Name: named("betas-hold.example"), For: time.Hour})
}

var everyPage = map[string]string{
	"overview": "/portal/", "names": "/portal/names", "name": "/portal/names/kiwi.example", "hosts": "/portal/hosts",
	"reservations": "/portal/reservations", "transfers": "/portal/transfers", "messages": "/portal/messages", "ledger": "/portal/ledger",
	"front": "/?name=kiwi", "sign-in": "/portal/sign-in",
}

func TestInChromium(t *testing.T) {
	s := newSite(t, nil)
	s.trade()
	b := s.browser()
	b.open("/")
	holds(t, b.enter("kiwi"), "kiwi.example", "ns.kiwi.example")
	holds(t, b.open("/portal/names"), "Sign in")
	holds(t, b.enter("alpha"+kb.Tab+registrytest.Password), "Overview", "Registrations by month")
	b.expect("a cookie that no script reads", `document.cookie === ""`)
	b.expect("the style sheet to apply", `getComputedStyle(document.body).margin === "0px"`)
	b.photograph()

	const hostile = `"><script>document.title=1</script><img src=x><marquee>`
	s.EditRegistrar("alpha", func(r *reserve.Registrar) { r.Name = hostile })
	s.Must(reserve.Operator, reserve.Deposit{Registrar: "alpha", Amount: 1, Note: "note" + hostile})
	s.Must("alpha", reserve.Modify{Name: named("kiwi.example"), Edits: reserve.Edits{Organization: new("firm" + hostile)}})
	b.run(chromedp.EmulateViewport(360, 740))
	want := map[string]string{"ledger": "note" + hostile, "name": "firm" + hostile, "front": hostile, "reservations": "lime.example", "hosts": "2001:db8::1"}
	for page, path := range everyPage {
		text := b.open(path)
		holds(t, text, want[page])
		lacks(t, text, "betas-", "ns.beta.test", "paid by beta")
		b.expect(page+" to fit a phone", `document.documentElement.scrollWidth <= innerWidth`)
	}
	holds(t, b.open("/portal/names/betas-own.example"), "You hold no such name")
	b.open("/portal/names")
	b.run(chromedp.Focus("input", chromedp.ByQuery))
	holds(t, b.enter(hostile), "No names match")

	holds(t, b.follow(chromedp.Click("header button", chromedp.ByQuery)), "Sign in")
	b.enter("beta" + kb.Tab + registrytest.Password)
	text := b.open("/portal/names")
	holds(t, text, "betas-own.example")
	lacks(t, text, "kiwi", "shop-")
	holds(t, b.open("/portal/names/kiwi.example"), "You hold no such name")
}

func (b browser) photograph() {
	if *screenshots == "" {
		return
	}
	for device, size := range map[string][2]int64{"desktop": {1000, 660}, "phone": {360, 900}} {
		b.run(chromedp.EmulateViewport(size[0], size[1]))
		for page, path := range everyPage {
			var picture []byte
			b.open(path)
			b.run(chromedp.CaptureScreenshot(&picture))
			check(b.t, os.WriteFile(filepath.Join(*screenshots, device+"-"+page+".png"), picture, 0o644))
		}
	}
}
