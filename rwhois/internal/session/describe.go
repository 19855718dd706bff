package session

import (
	"cmp"
	"net"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/rwhois/internal/directory"
)

// findArea returns an area's name as the directory spells it.
func findArea(view directory.View, text string) (string, error) {
	area := strings.ToLower(text)
	if name, err := dnsname.Parse(text); err == nil && name.IsHostname() {
		area = name.String()
	}
	if !view.HasArea(area) {
		return "", badArea
	}
	return area, nil
}

// classes reads the arguments AREA [CLASS...].
func (s *session) classes(args []string) (classes []*directory.Class, err error) {
	if len(args) == 0 {
		return nil, badDirective
	}
	err = s.read(func(view directory.View) error {
		if _, err := findArea(view, args[0]); err != nil {
			return err
		}
		for _, name := range args[1:] {
			class := directory.FindClass(view.Classes(), name)
			if class == nil {
				return badClass
			}
			if !slices.Contains(classes, class) {
				classes = append(classes, class)
			}
		}
		if classes == nil {
			classes = view.Classes()
		}
		return nil
	})
	return classes, err
}

func (s *session) describeClasses(args []string) error {
	classes, err := s.classes(args)
	if err != nil {
		return err
	}
	for _, c := range classes {
		s.record("class", c.Name+":", "description", c.Description, "version", directory.Stamp(c.Version))
	}
	return nil
}

func (s *session) describeAttributes(args []string) error {
	classes, err := s.classes(args)
	if err != nil {
		return err
	}
	for _, c := range classes {
		for _, a := range c.Attributes {
			s.record("schema", c.Name+":", "attribute", a.Name, "description", cmp.Or(a.Description, a.Name),
				"type", cmp.Or(string(a.Type), "TEXT"), "format", "re:.+", "indexed", onOff(a.Indexed), "required", onOff(a.Required),
				"multi-line", onOff(a.MultiLine), "repeatable", onOff(a.Repeatable), "primary", onOff(a.Primary),
				"hierarchical", onOff(a.Hierarchical), "private", onOff(a.Private))
		}
	}
	return nil
}

func (s *session) describeAreas(args []string) error {
	var areas []string
	var serial string
	err := s.read(func(view directory.View) error {
		serial = directory.Stamp(view.Serial())
		for _, text := range args {
			area, err := findArea(view, text)
			if err != nil {
				return err
			}
			areas = append(areas, area)
		}
		for area := range view.Areas() {
			if len(args) > 0 || len(areas) > maxLimit {
				break
			}
			areas = append(areas, area)
		}
		return nil
	})
	if err != nil {
		return err
	}
	for i, area := range areas {
		if i == maxLimit {
			return overLimit // a registrar has an area for each of its names
		}
		s.record("soa", "", "authority", area, "ttl", "86400", "serial", serial, "refresh", "3600", "increment", "1800", "retry", "180",
			"tech-contact", s.Contact, "admin-contact", s.Contact, "hostmaster", s.Contact, "primary", net.JoinHostPort(s.Host, s.port))
	}
	return nil
}
