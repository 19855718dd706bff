package directory

import (
	"slices"
	"strings"
	"time"
)

// Type says what an attribute's value is (RFC 2167, 2.3.1).
type Type string

// The types. The zero Type is text.
const (
	Link    Type = "ID"
	SeeAlso Type = "SEE-ALSO"
)

// Attribute describes one field of a class.
type Attribute struct {
	Name, Description string
	Type              Type

	Indexed, Required, MultiLine, Repeatable, Primary, Hierarchical, Private bool
}

// The attributes and classes that mean something to the server.
const (
	ID           = "ID"
	AuthArea     = "Auth-Area"
	ClassName    = "Class-Name"
	Updated      = "Updated"
	DomainName   = "Domain-Name"
	HostName     = "Host-Name"
	ReferredArea = "Referred-Auth-Area"
	ReferralURL  = "Referral"

	DomainClass   = "domain"
	HostClass     = "host"
	ReferralClass = "referral"
)

// Class describes one kind of object.
type Class struct {
	Name, Description string
	Version           time.Time
	Attributes        []*Attribute
}

// NewClass returns a class with the attributes that every class has (RFC 2167, 2.3.4), and more.
func NewClass(name, description string, version time.Time, more ...*Attribute) *Class {
	return &Class{name, description, version, append([]*Attribute{
		{Name: ID, Description: "The object's identifier", Indexed: true, Required: true, Primary: true, Hierarchical: true},
		{Name: AuthArea, Description: "The authority area that holds the object", Required: true, Hierarchical: true},
		{Name: ClassName, Description: "The object's class", Required: true},
		{Name: Updated, Description: "When the object last changed", Required: true},
	}, more...)}
}

// Attribute returns the attribute of that name in any letter case, or nil. "Domain" is short for [DomainName].
func (c *Class) Attribute(name string) *Attribute {
	if strings.EqualFold(name, "domain") {
		name = DomainName
	}
	for _, a := range c.Attributes {
		if strings.EqualFold(a.Name, name) {
			return a
		}
	}
	return nil
}

// FindClass returns the class of that name in any letter case, or nil.
func FindClass(classes []*Class, name string) *Class {
	if i := slices.IndexFunc(classes, func(c *Class) bool { return strings.EqualFold(c.Name, name) }); i >= 0 {
		return classes[i]
	}
	return nil
}

// Object is an instance of a class. It never holds a private value.
type Object struct {
	Class  *Class
	Fields []Field
}

// Field is one value of an attribute.
type Field struct {
	*Attribute
	Value string
}

// Add appends the values that are not empty.
func (o *Object) Add(attribute string, values ...string) {
	for _, value := range values {
		if value != "" {
			o.Fields = append(o.Fields, Field{o.Class.Attribute(attribute), value})
		}
	}
}

// Values returns all that an attribute holds.
func (o *Object) Values(attribute string) (values []string) {
	for _, f := range o.Fields {
		if f.Name == attribute {
			values = append(values, f.Value)
		}
	}
	return values
}

// Stamp writes a moment as RWhois does: digits from the year to the millisecond, in UTC.
func Stamp(t time.Time) string {
	return strings.Replace(t.UTC().Format("20060102150405.000"), ".", "", 1)
}

// NewID returns the ID of an object, whose local part has no dot.
func NewID(local, area string) string {
	if area == "." {
		area = "root" // as in RFC 2167, 3.4
	}
	return local + "." + area
}
