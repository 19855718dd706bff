package config

import (
	"encoding/binary"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/reserve"
)

func load(t *testing.T, settings, list string) (*reserve.Policy, error) {
	dir := t.TempDir()
	os.WriteFile(filepath.Join(dir, File), []byte(settings), 0o600)
	os.WriteFile(filepath.Join(dir, "list"), []byte(list), 0o600)
	c, err := Load(dir)
	if err != nil {
		return nil, err
	}
	return c.Policy()
}

func inUTF16(text string) string {
	data, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+text)))
	return string(data)
}

func TestTheTemplateShowsTheDefaults(t *testing.T) {
	settings, _, _ := strings.Cut(regexp.MustCompile(`(?m)^# (\w+ +=)`).ReplaceAllString(string(Template), "$1"), "# [[prices]]")
	dir := t.TempDir()
	os.WriteFile(filepath.Join(dir, File), []byte(settings), 0o600)
	c, err := Load(dir)
	if err != nil {
		t.Fatal(err)
	}
	if c.Suffixes = nil; !reflect.DeepEqual(c, Default(dir)) {
		t.Fatalf("%+v", c)
	}
}

func TestSettingsAsPeopleSaveThem(t *testing.T) {
	const clean = "# café\nhold_max = \"2h\"\n[[prices]]\nregister = 8.5\n"
	for _, text := range []string{
		clean, "\ufeff" + clean, inUTF16(clean), strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "é", "\xe9"),
		"HOLD_MAX = 7200\n[[Prices]]\nRegister = \"8,50\"",
	} {
		if p, err := load(t, text, ""); err != nil || p.HoldMax != 2*time.Hour || p.Prices[0].Of[reserve.Registration] != 850 {
			t.Errorf("%q gave %+v, %v", text, p, err)
		}
	}
	for text, want := range map[string]string{
		"\n\nhold = 1": `stld.toml:3: unknown setting "hold"`, `hold_max = "soon"`: "stld.toml:1:", `dns = "5300"`: "HOST:PORT", "max_years = 11": "at most 10",
		"[[prices]]\nrenew = -1": "negative", "[[prices]]\nrenew = \"1,250\"": "stld.toml:2:", `blocked = "missing"`: "missing",
	} {
		if _, err := load(t, text, ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v", text, err)
		}
	}
}

func TestListsAsPeopleSaveThem(t *testing.T) {
	const clean = "gold,250\nbücher.example,12.50\n"
	want := map[reserve.Name]reserve.Money{dnsname.MustParse("gold"): 25000, dnsname.MustParse("xn--bcher-kva.example"): 1250}
	for _, list := range []string{
		clean, "\ufeff" + clean, inUTF16(clean), "GOLD 250\r\n\r\nBücher.Example.\t12.5", "sep=;\nName;Price\ngold;250;\n;;\nbücher.example;12,50\n",
		"Tier,Price,Name,Notes\n,250,gold,checked\nB,12.50,bücher.example,\n",
		"Premium names of 2027\n\ndomain,price\n\"gold\",\"250.00\"\n\"bücher.example\",\"12,50\" # a bargain\n",
	} {
		if p, err := load(t, `premium = "list"`, list); err != nil || !maps.Equal(p.Premium, want) {
			t.Errorf("%q gave %+v, %v", list, p, err)
		}
	}
	for _, line := range []string{"b\xfccher,1", "lime", "lime,1,250", "lime,-1", "gold,1", "a b c,1"} {
		if _, err := load(t, `premium = "list"`, "gold,250\n"+line); err == nil || !strings.Contains(err.Error(), "list:2") {
			t.Errorf("%q gave %v", line, err)
		}
	}
}

func TestADecimalCommaThatShiftsTheColumnsIsRefused(t *testing.T) {
	if p, err := load(t, `premium = "list"`, "name,price,notes\ngold,1,250,checked\n"); err == nil {
		t.Errorf("the prices are %v", p.Premium)
	}
}

func FuzzSettingsAndLists(f *testing.F) {
	f.Add("hold_max = '1d'", "name;price\n\"gold\";12,50")
	f.Fuzz(func(t *testing.T, settings, list string) {
		if strings.ContainsAny(settings, `/\`) {
			t.Skip("it could name a file outside the folder")
		}
		p, err := load(t, "premium = 'list'\n"+settings, list)
		if err != nil {
			return
		}
		for name, price := range p.Premium {
			if !name.IsHostname() || price < 0 {
				t.Fatalf("%s costs %s", name, price)
			}
		}
	})
}
