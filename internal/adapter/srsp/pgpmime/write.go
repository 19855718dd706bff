package pgpmime

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/shared-tld/stld/internal/pgp"
)

// Plain returns an entity that holds text whose lines end in LF.
func Plain(text string) []byte { return leaf("text/plain; charset=us-ascii", text) }

func leaf(contentType, text string) []byte {
	return []byte(strings.ReplaceAll("Content-Type: "+contentType+"\n\n"+text, "\n", crlf))
}

// Mixed returns a multipart/mixed of two entities.
func Mixed(first, second []byte) []byte { return multipart(mixedType, first, second) }

// Sign returns a multipart/signed of an entity.
func Sign(content []byte, signer *pgp.Signer, at time.Time) ([]byte, error) {
	armored, err := signer.Sign(content, at)
	if err != nil {
		return nil, err
	}
	signature, err := pgp.ParseSignature(armored)
	if err != nil {
		return nil, err
	}
	hash := strings.ToLower(strings.Replace(signature.Hash.String(), "SHA-", "SHA", 1))
	contentType := fmt.Sprintf("%s; micalg=pgp-%s;\r\n protocol=%q", signedType, hash, signatureType)
	return multipart(contentType, content, leaf(signatureType, string(armored))), nil
}

// multipart takes its boundary from a hash of the parts, so no part can hold it, and the same parts give the same bytes.
func multipart(contentType string, first, second []byte) []byte {
	sum := sha256.Sum256(slices.Concat(first, second))
	return fmt.Appendf(nil, "Content-Type: %s; boundary=\"%[2]s\"\r\n\r\n--%[2]s\r\n%[3]s\r\n--%[2]s\r\n%[4]s\r\n--%[2]s--\r\n",
		contentType, fmt.Sprintf("srsp-%x", sum[:12]), first, second)
}
