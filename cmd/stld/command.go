package main

import (
	"context"
	"encoding"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/reserve"
)

func usageError(c *cobra.Command, err error) error {
	return hint.With(err, fmt.Sprintf(`usage is "%s"; --help says more`, c.UseLine()))
}

// command makes a command whose arguments are as its use line has them: "add ID [NAME]", or with "..." for more.
func command(use, short string, run func(ctx context.Context, args []string) error) *cobra.Command {
	words := strings.Fields(use)[1:]
	return &cobra.Command{
		Use: use, Short: short,
		Args: func(c *cobra.Command, args []string) error {
			if len(args) < len(words) && !strings.HasPrefix(words[len(args)], "[") {
				return usageError(c, fmt.Errorf("%s is missing", strings.TrimSuffix(words[len(args)], "...")))
			}
			if len(args) > len(words) && !strings.Contains(use, "...") {
				return usageError(c, fmt.Errorf("unexpected argument %q", args[len(words)]))
			}
			if err := c.ValidateRequiredFlags(); err != nil {
				return usageError(c, err)
			}
			return nil
		},
		RunE: func(c *cobra.Command, args []string) error { return run(c.Context(), args) },
	}
}

// group makes a command that only holds others.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	c := &cobra.Command{Use: name, Short: short, RunE: func(c *cobra.Command, args []string) error {
		if len(args) == 0 {
			return c.Help()
		}
		return hint.With(fmt.Errorf("unknown command %q for %q", args[0], c.CommandPath()), fmt.Sprintf(`"%s --help" lists them`, c.CommandPath()))
	}}
	c.AddCommand(commands...)
	return c
}

// required marks flags that a command cannot do without.
func required(c *cobra.Command, flags ...string) *cobra.Command {
	for _, flag := range flags {
		cobra.CheckErr(c.MarkFlagRequired(flag))
	}
	return c
}

// withJSON gives a command the flag that [emit] obeys.
func (a *app) withJSON(c *cobra.Command) *cobra.Command {
	c.Flags().BoolVar(&a.json, "json", false, "print JSON")
	return c
}

// emit prints a value as JSON if that was asked for, and otherwise as text does, in columns at its tabs.
func emit[T any](a *app, value T, text func(io.Writer)) error {
	if a.json {
		encoder := json.NewEncoder(os.Stdout)
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(value)
	}
	columns := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	text(columns)
	return columns.Flush()
}

// call runs an operator's command on the registry.
func call[Request, Result any](ctx context.Context, a *app, c control.Command[Request, Result], request Request) (Result, error) {
	return c.Call(ctx, a.dir, request, control.Streams{Out: os.Stdout})
}

// query runs an operator's command, and prints its result.
func query[Request, Result any](ctx context.Context, a *app, c control.Command[Request, Result], request Request, text func(io.Writer, Result)) error {
	result, err := call(ctx, a, c, request)
	if err != nil {
		return err
	}
	return emit(a, result, func(w io.Writer) { text(w, result) })
}

// do applies operations as the operator. The words go into the history.
func (a *app) do(ctx context.Context, words string, operations ...reserve.Operation) (reserve.Outcome, error) {
	return call(ctx, a, control.Do, reserve.Update{Operations: operations, Evidence: reserve.Evidence{Command: words}})
}

// optional is a flag that stays nil unless it is given.
type optional[T any] struct {
	target **T
	parse  func(string) (T, error)
	kind   string
}

func (o optional[T]) Set(text string) error {
	value, err := o.parse(text)
	*o.target = &value
	return err
}

func (optional[T]) String() string { return "" }

func (o optional[T]) Type() string { return o.kind }

// textFlag is an optional flag of a type that reads itself from text.
func textFlag[T any, P interface {
	*T
	encoding.TextUnmarshaler
}](target **T, kind string) optional[T] {
	return optional[T]{target, func(text string) (value T, err error) {
		err = P(&value).UnmarshalText([]byte(text))
		return value, err
	}, kind}
}

func zoneFlag(c *cobra.Command, zone **reserve.Name) *cobra.Command {
	c.Flags().Var(textFlag(zone, "name"), "tld", "the zone, if the registry has several")
	return c
}

// newProgress returns a bar on a terminal, and one that shows nothing elsewhere. A total of -1 is unknown.
func newProgress(description string, total int64) *progressbar.ProgressBar {
	return progressbar.NewOptions64(total, progressbar.OptionSetDescription(description), progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionClearOnFinish(), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetRenderBlankState(true),
		progressbar.OptionSetVisibility(term.IsTerminal(int(os.Stderr.Fd()))),
		progressbar.OptionSetSpinnerChangeInterval(0)) // the spinner's own goroutine would race with ours
}

// withProgress runs a command whose output goes to out, and shows how far it is.
func withProgress[Request, Result any](ctx context.Context, a *app, c control.Command[Request, Result], request Request, out io.Writer) (Result, error) {
	bar := newProgress(c.Name, -1)
	defer func() { _ = bar.Finish() }()
	return c.Call(ctx, a.dir, request, control.Streams{Out: out, Progress: func(done, total int) {
		bar.ChangeMax(max(total, done, 1))
		_ = bar.Set(done) // it is only a picture
	}})
}
