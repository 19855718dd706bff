package main

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/registrytest"
)

const (
	module   = "github.com/shared-tld/stld/"
	promised = "testdata/promised.txt"
)

var promise = flag.Bool("promise", false, "add what is new to "+promised)

// offer is all that users may rely on, a line each.
type offer map[string]bool

func (o offer) add(format string, args ...any) { o[fmt.Sprintf(format, args...)] = true }

func (o offer) addCommand(c *cobra.Command) {
	o.add("command %s", c.CommandPath())
	c.NonInheritedFlags().VisitAll(func(f *pflag.Flag) { o.add("flag %s --%s %s %q", c.CommandPath(), f.Name, f.Value.Type(), f.DefValue) })
	for _, sub := range c.Commands() {
		if !sub.Hidden {
			o.addCommand(sub)
		}
	}
}

func (o offer) addSettings(prefix string, settings reflect.Type) {
	for _, field := range reflect.VisibleFields(settings) {
		if key := field.Tag.Get("toml"); key != "" && key != "-" {
			o.add("setting %s%s %s", prefix, key, field.Type)
		}
	}
}

// unnamed drops the names of parameters, which callers cannot see.
func unnamed(t types.Type) string {
	if signature, ok := t.(*types.Signature); ok {
		strip := func(tuple *types.Tuple) *types.Tuple {
			var vars []*types.Var
			for v := range tuple.Variables() {
				vars = append(vars, types.NewParam(0, nil, "", v.Type()))
			}
			return types.NewTuple(vars...)
		}
		t = types.NewSignatureType(nil, nil, nil, strip(signature.Params()), strip(signature.Results()), signature.Variadic())
	}
	return types.TypeString(t, (*types.Package).Name)
}

func (o offer) addType(name string, t types.Type) {
	for method := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if method.Obj().Exported() {
			o.add("go %s.%s %s", name, method.Obj().Name(), unnamed(method.Type()))
		}
	}
	switch inner := t.Underlying().(type) {
	case *types.Struct:
		o.add("go %s struct", name)
		for field := range inner.Fields() {
			if field.Exported() {
				o.add("go %s.%s %s", name, field.Name(), unnamed(field.Type()))
			}
		}
	default:
		o.add("go %s %s", name, unnamed(inner))
	}
}

func (o offer) addPackage(t *testing.T, name string) {
	p, err := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		file, err := exec.Command("go", "list", "-export", "-f", "{{.Export}}", path).Output()
		registrytest.Check(t, err)
		return os.Open(strings.TrimSpace(string(file)))
	}).Import(module + name)
	registrytest.Check(t, err)
	for _, id := range slices.DeleteFunc(p.Scope().Names(), func(id string) bool { return !token.IsExported(id) }) {
		switch object := p.Scope().Lookup(id).(type) {
		case *types.TypeName:
			o.addType(name+"."+id, object.Type())
		case *types.Const:
			o.add("go %s.%s %s = %s", name, id, unnamed(object.Type()), object.Val().ExactString())
		default:
			o.add("go %s.%s %s", name, id, unnamed(object.Type()))
		}
	}
}

func TestPromises(t *testing.T) {
	t.Setenv("STLD_DIR", "")
	now := offer{}
	now.addCommand(newRoot())
	now.addSettings("", reflect.TypeFor[config.Config]())
	now.addSettings("prices.", reflect.TypeFor[config.Prices]())
	for _, name := range []string{"dnssec", "dnsupdate", "reserve", "rwhois", "zone"} {
		now.addPackage(t, name)
	}
	text, err := os.ReadFile(promised)
	registrytest.Check(t, err)
	all := maps.Clone(now)
	for line := range strings.Lines(string(text)) {
		if line = strings.TrimSpace(line); !now[line] {
			t.Errorf("a release promised this, and it is gone or changed: %s", line)
		}
		all[line] = true
		delete(now, line)
	}
	if *promise {
		registrytest.Check(t, os.WriteFile(promised, []byte(strings.Join(slices.Sorted(maps.Keys(all)), "\n")+"\n"), 0o644))
	} else if len(now) > 0 {
		t.Errorf("if these are to be kept for ever, run this test with -promise:\n%s", strings.Join(slices.Sorted(maps.Keys(now)), "\n"))
	}
}

func TestEverySettingIsInTheManual(t *testing.T) {
	manual, err := os.ReadFile("../../docs/settings.md")
	registrytest.Check(t, err)
	settings := offer{}
	settings.addSettings("", reflect.TypeFor[config.Config]())
	for line := range settings {
		if key := strings.Fields(line)[1]; !strings.Contains(string(manual), "`"+key+"`") && !strings.Contains(string(manual), "[["+key+"]]") {
			t.Errorf("docs/settings.md lacks %s", key)
		}
	}
}
