package client

import (
	"context"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
)

func TestASilentServerIsGivenUp(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		_, err := exchange(t.Context(), func(context.Context) (net.Conn, error) {
			near, far := net.Pipe()
			go io.Copy(io.Discard, far)
			return near, nil
		}, []string{"kiwi.example"})
		if err == nil || !strings.Contains(err.Error(), "no answer within 20s") {
			t.Fatal(err)
		}
	})
}

func FuzzAnswer(f *testing.F) {
	f.Add("%referral rwhois://[::1]:4321/auth-area=a.example\nReferralServer: whois://host.test")
	f.Add("%referral ]")
	f.Fuzz(func(t *testing.T, answer string) {
		for _, referral := range referralsIn(strings.Split(answer, "\n")) {
			if _, _, err := net.SplitHostPort(referral.Server); err != nil || strings.ContainsAny(referral.String(), " \r\n") {
				t.Fatalf("%q: %v", referral, err)
			}
		}
	})
}
