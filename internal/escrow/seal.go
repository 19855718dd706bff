package escrow

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/ProtonMail/go-crypto/openpgp/packet"
	openpgp "github.com/ProtonMail/go-crypto/openpgp/v2"

	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/pgp"
)

// sealingKeys are the agent's public key, and the registry's with its private parts.
type sealingKeys struct{ agent, own *openpgp.Entity }

func (d Depositor) sealingKeys() (keys sealingKeys, err error) {
	if d.Settings.EscrowKey == "" {
		return keys, hint.With(errors.New("no escrow agent is set"), "set escrow_key in "+config.File+" to the file of the agent's public PGP key")
	}
	path := d.Settings.Path(d.Settings.EscrowKey)
	if keys.agent, err = pgp.ReadFile(path); err != nil {
		return keys, fmt.Errorf("escrow_key: %w", err)
	}
	if _, err := keys.agent.EncryptionKeyWithError(time.Now(), nil); err != nil {
		return keys, hint.With(fmt.Errorf("nothing can be encrypted to %s: %w", path, err), "ask the agent for a key that can encrypt, and has not expired")
	}
	keys.own, err = d.Master.PGPKey()
	return keys, err
}

// seal signs, compresses and encrypts what is written. The registry is a recipient too, so that
// its operator can verify. The packets are put together here, since the library
// would not compress for a key that states no preference.
func (k sealingKeys) seal(out io.Writer, name string) (io.WriteCloser, error) {
	const cipher = packet.CipherAES256
	session := make([]byte, cipher.KeySize())
	rand.Read(session)
	for _, recipient := range []*openpgp.Entity{k.agent, k.own} {
		key, err := recipient.EncryptionKeyWithError(time.Now(), nil)
		if err != nil {
			return nil, err
		}
		if err := packet.SerializeEncryptedKeyAEAD(out, key.PublicKey, cipher, false, session, nil); err != nil {
			return nil, err
		}
	}
	encrypted, err := packet.SerializeSymmetricallyEncrypted(out, cipher, false, packet.CipherSuite{}, session, nil)
	if err != nil {
		return nil, err
	}
	compressed, err := packet.SerializeCompressed(encrypted, packet.CompressionZIP, &packet.CompressionConfig{Level: packet.BestSpeed})
	if err != nil {
		return nil, err
	}
	signed, err := openpgp.Sign(compressed, []*openpgp.Entity{k.own}, &openpgp.FileHints{FileName: name}, nil)
	return layers{signed, compressed}, err
}

// layers is a writer whose Close does not reach the one below it.
type layers struct {
	io.WriteCloser
	below io.Closer
}

func (l layers) Close() error { return errors.Join(l.WriteCloser.Close(), l.below.Close()) }
