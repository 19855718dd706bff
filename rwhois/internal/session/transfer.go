package session

import (
	"slices"
	"strings"

	"github.com/shared-tld/stld/rwhois/internal/directory"
)

// selection holds the attributes that are wanted of each class. Empty, at either level, means all.
type selection map[string][]string

func (s *session) transfer(args []string) error {
	if !s.MayTransfer(s.peer) {
		return notAuthorized
	}
	if len(args) == 0 {
		return badDirective
	}
	area, options, since := args[0], args[1:], ""
	if last := len(options) - 1; last >= 0 && isDigits(options[last]) && len(options[last]) == len("20060102150405000") {
		options, since = options[:last], options[last]
	}
	var wanted selection
	err := s.read(func(view directory.View) (err error) {
		if area, err = findArea(view, area); err != nil {
			return err
		}
		if wanted, err = choose(view.Classes(), options); err != nil {
			return err
		}
		// The protocol cannot say that an object is gone, so after any change all is sent.
		if since >= directory.Stamp(view.Serial()) {
			return nothingNew
		}
		return nil
	})
	if err != nil {
		return err
	}
	s.Log.Info("transferring an RWhois area", "area", area, "to", s.peer)
	return s.send(area, wanted)
}

func choose(classes []*directory.Class, options []string) (selection, error) {
	wanted := selection{}
	var class *directory.Class
	for _, option := range options {
		switch key, name, _ := strings.Cut(strings.ToLower(option), "="); {
		case key == "class":
			if class = directory.FindClass(classes, name); class == nil {
				return nil, badClass
			}
			wanted[class.Name] = slices.Clone(wanted[class.Name])
		case key == "attribute" && class != nil:
			attribute := class.Attribute(name)
			if attribute == nil || attribute.Private {
				return nil, badAttribute
			}
			wanted[class.Name] = append(wanted[class.Name], attribute.Name)
		default:
			return nil, badDirective
		}
	}
	return wanted, nil
}

func (s *session) send(area string, wanted selection) error {
	result := error(nothingNew)
	for object, err := range s.Directory.Transfer(area) {
		if err != nil || s.Err() != nil {
			return err
		}
		attributes, chosen := wanted[object.Class.Name]
		var pairs []string
		for _, f := range object.Fields {
			if len(wanted) == 0 || chosen && (len(attributes) == 0 || slices.Contains(attributes, f.Name)) {
				pairs = append(pairs, f.Name, f.Value)
			}
		}
		if pairs != nil {
			s.record("xfer", object.Class.Name+":", pairs...)
			result = nil
		}
	}
	return result
}
