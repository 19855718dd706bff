package rrp

import (
	"cmp"
	"slices"
	"strings"

	"github.com/shared-tld/stld/reserve"
)

// entity is the value of EntityName, in lower case.
type entity string

const (
	noEntity     entity = ""
	domainEntity entity = "domain"
	hostEntity   entity = "nameserver"
)

// subjects holds the attribute that names each entity.
var subjects = map[entity]parameter{domainEntity: domainName, hostEntity: nameServer}

// form is a command for one entity, with its other parameters.
type form struct {
	run        func(*call) *reply
	once, many []parameter
}

// command holds the codes for a parameter that it does not know, which differ by RFC 2832, 5.2.
type command struct {
	strangeOption, strangeAttribute code
	forms                           map[entity]form
}

var commands = map[string]command{
	"SESSION":  {badOption, badOption, map[entity]form{noEntity: {run: (*call).logIn, once: []parameter{id, password, newPassword}}}},
	"DESCRIBE": {badOption, badOption, map[entity]form{noEntity: {run: (*call).describe, once: []parameter{target}}}},
	"QUIT":     {badFormat, badFormat, map[entity]form{noEntity: {run: (*call).quit}}},
	"ADD": {badAttribute, badAttribute, map[entity]form{
		domainEntity: {run: (*call).addDomain, once: []parameter{period}, many: []parameter{nameServer}},
		hostEntity:   {run: (*call).addHost, many: []parameter{ipAddress}},
	}},
	"MOD": {badAttribute, badAttribute, map[entity]form{
		domainEntity: {run: (*call).modifyDomain, many: []parameter{nameServer, status}},
		hostEntity:   {run: (*call).modifyHost, once: []parameter{newServer}, many: []parameter{ipAddress}},
	}},
	"CHECK":    {badAttribute, badAttribute, map[entity]form{domainEntity: {run: (*call).checkDomain}, hostEntity: {run: (*call).checkHost}}},
	"DEL":      {badAttribute, badAttribute, map[entity]form{domainEntity: {run: (*call).deleteDomain}, hostEntity: {run: (*call).deleteHost}}},
	"STATUS":   {badOption, badAttribute, map[entity]form{domainEntity: {run: (*call).showDomain}, hostEntity: {run: (*call).showHost}}},
	"RENEW":    {badAttribute, badAttribute, map[entity]form{domainEntity: {run: (*call).renew, once: []parameter{period, currentYear}}}},
	"TRANSFER": {badOption, badAttribute, map[entity]form{domainEntity: {run: (*call).transfer, once: []parameter{approve}}}},
}

// implicit holds, without spaces, the attributes that STATUS shows and only the registry sets.
var implicit = []string{"registrar", "registrationexpirationdate", "registrartransferdate", "createddate", "createdby", "updateddate", "updatedby"}

// call is one request being carried out.
type call struct {
	*session
	*request
	// name is that of the domain or the name server.
	name reserve.Name
}

func (c *call) run() *reply {
	forms := commands[c.command].forms
	if f, plain := forms[noEntity]; plain {
		if refusal := c.checkParameters(f.once, nil, badOptionValue); refusal != nil {
			return refusal
		}
		return f.run(c)
	}
	kind := entity(strings.ToLower(c.value(entityName)))
	f, known := forms[kind]
	if !c.has(entityName) {
		return refuse(missingEntity, "EntityName is missing")
	} else if !known {
		return refuse(badEntity, "%s has no such entity", c.command)
	}
	subject := subjects[kind]
	if refusal := c.checkParameters(append([]parameter{entityName, subject}, f.once...), f.many, badSyntax); refusal != nil {
		return refusal
	}
	if !c.has(subject) {
		return refuse(missingAttribute, "%s is missing", subject)
	}
	var refusal *reply
	if c.name, refusal = parseName(c.value(subject)); refusal != nil {
		return refusal
	}
	return f.run(c)
}

func (c *call) checkParameters(once, many []parameter, unreadable code) *reply {
	for _, p := range c.order {
		switch single := slices.Contains(once, p); {
		case single && len(c.values[p]) > 1:
			return refuse(badFormat, "%s may come only once", p)
		case single || slices.Contains(many, p):
		case c.command == "MOD" && slices.Contains(implicit, strings.ReplaceAll(string(p), " ", "")):
			return refuse(finalAttribute, "only the registry sets %s", p)
		case c.command == "SESSION": // a mistyped name may hold the password
			return refuse(badOption, "SESSION takes -Id, -Password and -NewPassword")
		case p.isOption():
			return refuse(commands[c.command].strangeOption, "%s does not take %s here", c.command, p)
		default:
			return refuse(commands[c.command].strangeAttribute, "%s does not take %s here", c.command, p)
		}
		for _, value := range c.values[p] {
			if value == "" || strings.ContainsFunc(value, func(r rune) bool { return !isPrintable(r) }) {
				return refuse(unreadable, "%s needs a value in printable ASCII", p)
			}
		}
	}
	return nil
}

// read answers from the registry's present state.
func (c *call) read(answer func(*reserve.View) *reply) (r *reply) {
	if err := c.Registry.Read(func(view *reserve.View) error { r = answer(view); return nil }); err != nil {
		return refuse(failed, "%v", err)
	}
	return r
}

// submit returns the last operation's result, or the failure, whose code is from own if that has one.
func (c *call) submit(own codes, operations ...reserve.Operation) (reserve.Result, *reply) {
	evidence := reserve.Evidence{Door: door, Key: c.fingerprint(), Command: c.command}
	if c.command != "SESSION" {
		evidence.Raw = []byte(strings.Join(c.lines, "\r\n"))
	}
	outcome, err := c.Registry.Submit(c.ctx, reserve.Update{By: c.registrar, Operations: operations, Evidence: evidence})
	if err != nil {
		return reserve.Result{}, refuse(tryAgain, "%v", err)
	}
	if r := outcome.Refusal; r != nil {
		return reserve.Result{}, &reply{code: cmp.Or(own[r.Reason], refusalCodes[r.Reason], failed), why: r.Text, logged: true}
	}
	return outcome.Results[len(outcome.Results)-1], nil
}

// do is submit for a command whose success says nothing more.
func (c *call) do(own codes, operations ...reserve.Operation) *reply {
	_, refusal := c.submit(own, operations...)
	return cmp.Or(refusal, success())
}
