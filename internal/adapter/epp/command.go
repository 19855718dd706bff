package epp

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/shared-tld/stld/reserve"
)

// command is one command while it is being answered.
type command struct {
	*session
	ctx                            context.Context
	transaction, clientTransaction string

	root *element
	// verb is the command's element, and body the object's inside it, or the verb again if it has no object.
	verb, body *element
	extensions map[string]*element

	// invalid is the first fault among the values read so far. It stops [command.read] and [command.submit],
	// so a handler reads all its values and then looks for an error once.
	invalid error
}

var objectVerbs = []string{"check", "create", "delete", "info", "renew", "transfer", "update"}

func (c *command) run() (response, error) {
	extension, err := c.unwrap()
	if err != nil {
		return response{}, err
	}
	h, known := sessionHandlers[c.verb.Name]
	if c.verb.Space != eppNS.URI || !known && !slices.Contains(objectVerbs, c.verb.Name) {
		return response{}, refuse(unknownCommand, c.verb, "EPP has no command <%s>", c.verb.Tag())
	}
	if err := c.admit(); err != nil {
		return response{}, err
	}
	if !known {
		if h, err = c.objectHandler(); err != nil {
			return response{}, err
		}
	}
	if err := h.body.check(c.body); err != nil {
		return response{}, err
	}
	if err := c.takeExtensions(h, extension); err != nil {
		return response{}, err
	}
	return h.run(c)
}

// unwrap finds the verb, the client's transaction ID, and the element that holds the extensions.
func (c *command) unwrap() (extension *element, _ error) {
	outer := c.root.Child("command")
	switch {
	case !c.root.Is(eppNS.URI, "epp"):
		return nil, refuse(syntaxError, c.root, "a frame is <epp> in the namespace %s", eppNS.URI)
	case c.root.Child("extension") != nil:
		return nil, refuse(unimplementedExtension, c.root, "there are no extensions of the protocol itself")
	case outer == nil || len(c.root.Children) > 1:
		return nil, refuse(syntaxError, c.root, "<epp> holds one <hello> or one <command>")
	}
	id, extension := outer.Child("clTRID"), outer.Child("extension")
	if id.Token() != "" {
		if c.clientTransaction = c.token(id, 3, 64); c.invalid != nil {
			return nil, c.invalid
		}
	}
	verbs := slices.DeleteFunc(slices.Clone(outer.Children), func(e *element) bool { return e == id || e == extension })
	if len(verbs) != 1 {
		return nil, refuse(syntaxError, outer, "<command> holds one command, and may hold one <extension> and one <clTRID>")
	}
	c.verb, c.body = verbs[0], verbs[0]
	return extension, nil
}

func (c *command) objectHandler() (handler, error) {
	if len(c.verb.Children) != 1 || c.verb.Children[0].Name != c.verb.Name {
		return handler{}, refuse(syntaxError, c.verb, "<%s> holds one element, such as <domain:%[1]s>", c.verb.Name)
	}
	c.body = c.verb.Children[0]
	h, known := objectHandlers[c.body.Space][c.verb.Name]
	switch {
	case !slices.Contains(objectURIs, c.body.Space):
		return h, refuse(unimplementedObject, c.body, "the registry has no objects of the namespace %q", c.body.Space)
	case !known:
		return h, refuse(unimplementedCommand, c.body, "objects of this kind have no <%s>", c.verb.Name)
	}
	return h, c.checkChosen(c.body)
}

func (c *command) takeExtensions(h handler, extension *element) error {
	if extension == nil {
		return nil
	}
	c.extensions = map[string]*element{}
	for _, e := range extension.Children {
		s, known := h.extensions[e.Space]
		switch {
		case !known || s.name != e.Name:
			return refuse(unimplementedExtension, e, "this command has no extension <%s> of the namespace %q", e.Name, e.Space)
		case c.extensions[e.Space] != nil:
			return refuse(syntaxError, e, "<%s> is given twice", e.Tag())
		}
		if err := errors.Join(c.checkChosen(e), s.check(e)); err != nil {
			return err
		}
		c.extensions[e.Space] = e
	}
	return nil
}

func (c *command) checkChosen(e *element) error {
	if !c.chosen[e.Space] {
		return refuse(useError, e, "the login did not name %s", e.Space)
	}
	return nil
}

// subject returns the element that names the command's object.
func (c *command) subject() *element {
	if c.body.Space == contactNS.URI {
		return c.body.Child("id")
	}
	return c.body.Child("name")
}

func (c *command) read(read func(*reserve.View) error) error {
	if c.invalid != nil {
		return c.invalid
	}
	return c.registry.Read(read)
}

// query is [command.read] for a command that is answered from one view.
func (c *command) query(answer func(*reserve.View) (response, error)) (r response, err error) {
	err = c.read(func(view *reserve.View) error {
		r, err = answer(view)
		return cmp.Or(view.Err(), err) // what is damaged must not pass for missing
	})
	return r, err
}

func (c *command) submit(operation reserve.Operation) (reserve.Result, error) {
	if c.invalid != nil {
		return reserve.Result{}, c.invalid
	}
	outcome, err := c.registry.Submit(c.ctx, reserve.Update{
		By: c.registrar.ID, Operations: []reserve.Operation{operation},
		Evidence: reserve.Evidence{Door: door, Key: c.fingerprint(), Command: c.title(), Raw: withoutSecrets(c.root).Append(nil)},
	})
	switch {
	case err != nil:
		return reserve.Result{}, err
	case outcome.Refusal != nil:
		return reserve.Result{}, outcome.Refusal
	}
	c.transaction = updateTransaction(outcome.At, outcome.Sequence)
	return outcome.Results[0], nil
}

// do is [command.submit] for a command whose response has no data.
func (c *command) do(operation reserve.Operation) (response, error) {
	_, err := c.submit(operation)
	return response{code: completed}, err
}

// afterwards reads an optional part of the response to a command that has taken effect, which no failure may now deny.
func (c *command) afterwards(read func(*reserve.View) *element) (e *element) {
	if err := c.read(func(view *reserve.View) error { e = read(view); return nil }); err != nil {
		c.options.Log.Error("EPP response is incomplete", "transaction", c.transaction, "error", err)
		return nil
	}
	return e
}

var objectNames = map[string]string{domainNS.URI: "domain:", hostNS.URI: "host:", contactNS.URI: "contact:"}

// title names the command for the history and the log, as in "domain:create".
func (c *command) title() string { return objectNames[c.body.Space] + c.body.Name }

func isSecret(e *element) bool { return e.Name == "pw" || e.Name == "newPW" || e.Name == "ext" }

// withoutSecrets returns a copy in which passwords are empty.
func withoutSecrets(e *element) *element {
	clean := *e
	if clean.Children = nil; isSecret(e) {
		clean.Text = ""
		return &clean
	}
	for _, child := range e.Children {
		clean.Add(withoutSecrets(child))
	}
	return &clean
}

// explain turns any error into what the client is told.
func (c *command) explain(err error) *fault {
	if f, ok := errors.AsType[*fault](err); ok {
		return f
	}
	if refusal, ok := errors.AsType[*reserve.Refusal](err); ok {
		c.options.Log.Debug("EPP command refused", "transaction", c.transaction, "command", c.title(), "reason", refusal.Text)
		return &fault{c.codeFor(refusal.Reason), c.subject(), refusal.Text}
	}
	c.options.Log.Error("EPP command failed", "transaction", c.transaction, "command", c.title(), "error", err)
	return &fault{code: commandFailed, reason: "the server failed: see whether the command took effect, and try again"}
}
