package reserve

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
)

func TestEveryOperationCanBeTransmitted(t *testing.T) {
	files, _ := filepath.Glob("*.go")
	for _, path := range files {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		for _, declaration := range file.Decls {
			f, ok := declaration.(*ast.FuncDecl)
			if !ok || f.Name.Name != "apply" {
				continue
			}
			receiver, _ := f.Recv.List[0].Type.(*ast.Ident)
			if receiver.IsExported() && !slices.ContainsFunc(transmitted, func(op Operation) bool { return reflect.TypeOf(op).Name() == receiver.Name }) {
				t.Errorf("%s is not listed", receiver.Name)
			}
		}
	}
}

func TestTransmittingKeepsEmptyApartFromAbsent(t *testing.T) {
	name, _ := ParseName("kiwi.example")
	sent := Update{By: "alpha", Operations: append([]Operation{
		Confirm{Name: name, Offer: new(Money(0)), Edits: Edits{Password: new(NewPassword("")), Organization: new("")}},
		Amend{Steps: []Step{{Kind: Instruct, Operation: RequestTransfer{Name: name, Password: new("")}}, {Kind: Hold}}},
	}, transmitted...)}
	data, err := sent.MarshalBinary()
	var received Update
	if err != nil || received.UnmarshalBinary(data) != nil || !reflect.DeepEqual(sent, received) {
		t.Fatalf("sent\n%+v\nreceived\n%+v\n%v", sent, received, err)
	}
}
