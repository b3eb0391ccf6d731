package frame_test

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/lowcrest/lowcrest/frame"
)

func randomBytes(n int, seed byte) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

func TestEveryCodeReturnsItsBlockAndNeverSilence(t *testing.T) {
	for _, fec := range frame.FECs() {
		for _, modulation := range frame.Modulations() {
			p := frame.Default()
			p.Profile, p.FEC, p.Modulation = frame.WLAN56, fec, modulation
			n := points(p) - 7
			encoder, decoder := must(frame.NewEncoder(p, n)), must(frame.NewDecoder(p, n))
			block, labels, decoded := randomBytes(encoder.BlockBytes(), 1), make([]byte, n), make([]byte, decoder.BlockBytes())
			encoder.Encode(labels, block, 0)
			soft := softBits(labels, modulation.Bits())
			if !decoder.Decode(decoded, soft, 0) || !bytes.Equal(decoded, block) {
				t.Errorf("%s %s: the block is lost", fec, modulation)
			}
			if clear(soft); decoder.Decode(decoded, soft, 0) {
				t.Errorf("%s %s: silence decodes", fec, modulation)
			}
		}
	}
}
