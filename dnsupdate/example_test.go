package dnsupdate_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/shared-tld/stld/dnsupdate"
)

func ExampleClient() {
	server, keyFile, stop := startRegistry() // such as "127.0.0.1:5300" and "alpha.tsig"
	defer stop()

	key, err := dnsupdate.ReadKey(keyFile)
	if err != nil {
		log.Panic(err)
	}
	ctx, client := context.Background(), &dnsupdate.Client{Server: server, Key: key}
	if err := client.Reserve(ctx, "kiwi.example", 5*time.Minute); err != nil {
		log.Panic(err)
	}
	if err := client.Confirm(ctx, "kiwi.example", dnsupdate.Registration{Years: 2, NameServers: []string{"ns1.host.test"}}); err != nil {
		log.Panic(err)
	}
	holding, err := client.Lookup(ctx, "kiwi.example")
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(holding.Status, holding.Registrar)

	if refusal, ok := errors.AsType[*dnsupdate.Error](client.Reserve(ctx, "kiwi.example", time.Minute)); ok {
		fmt.Println(refusal)
	}
	// Output:
	// active alpha
	// kiwi.example is already registered by you (YXDOMAIN)
}
