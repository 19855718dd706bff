package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/reserve"
)

// nameCommand holds the operator's powers over one name.
func (a *app) nameCommand() *cobra.Command {
	act := func(use, short string, operation func(name reserve.Name, rest []string) reserve.Operation) *cobra.Command {
		var c *cobra.Command
		c = onName(use, short, func(ctx context.Context, name reserve.Name, rest []string) error {
			outcome, err := a.do(ctx, "name "+c.Name(), operation(name, rest))
			if err != nil {
				return err
			}
			if d := outcome.Results[0].Domain; d != nil {
				fmt.Printf("%s of registrar %s: %s %v\n", name, d.Holder, d.Standing(), d.Statuses())
			} else {
				fmt.Println(name, "is free")
			}
			return nil
		})
		return c
	}
	status := func(use, short string, edits reserve.Edits) *cobra.Command {
		return act(use, short, func(name reserve.Name, _ []string) reserve.Operation { return reserve.Modify{Name: name, Edits: edits} })
	}
	var now bool
	remove := act("delete NAME", "Delete a name, so that its registrar cannot restore it until it is unlocked", func(name reserve.Name, _ []string) reserve.Operation {
		return reserve.Delete{Name: name, Now: now}
	})
	remove.Flags().BoolVar(&now, "now", false, "free it at once, with no redemption")
	return group("name", "Hold, lock, transfer or delete a name, as the operator",
		status("hold NAME", "Take a name out of DNS", reserve.Edits{Set: reserve.ServerHold}),
		status("unhold NAME", "Lift the registry's hold", reserve.Edits{Unset: reserve.ServerHold}),
		status("lock NAME", "Stop changes, transfers and deletes", reserve.Edits{Set: reserve.ServerLock}),
		status("unlock NAME", "Lift the registry's lock", reserve.Edits{Unset: reserve.ServerLock}),
		act("transfer NAME REGISTRAR", "Move a name to another registrar at once, at no charge", func(name reserve.Name, rest []string) reserve.Operation {
			return reserve.Move{Name: name, To: registrarID(rest[0])}
		}),
		remove)
}
