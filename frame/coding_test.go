package frame_test

import (
	"bytes"
	"hash/crc32"
	"math/cmplx"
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
			llrs := noiselessLLRs(labels, modulation.Bits())
			if !decoder.Decode(decoded, llrs, 0) || !bytes.Equal(decoded, block) {
				t.Errorf("%s %s: the block is lost", fec, modulation)
			}
			if clear(llrs); decoder.Decode(decoded, llrs, 0) {
				t.Errorf("%s %s: silence decodes", fec, modulation)
			}
		}
	}
}

// These digests were taken from a build that matched the outside vectors bit for bit.
// Those beyond LTE hold the format still, so that old recordings stay readable.
func TestKnownAnswers(t *testing.T) {
	for _, c := range []struct {
		settings   string
		blockBytes int
		labels     uint32
		reference  complex128
	}{
		{``, 549, 0xb3399996, 92.011 - 9.014i},
		{`"bandwidth_mhz":1.4,"rb_count":1,"mcs":0,"group_hopping":true,"cell_id":503`, 2, 0x4858f77a, 17.256 + 9.269i},
		{`"rb_count":2,"mcs":15,"cyclic_prefix":"extended","delta_ss":17,"rnti":65535`, 69, 0xdbafa445, 2.860 - 25.353i},
		{`"bandwidth_mhz":20,"mcs":28,"sequence_hopping":true,"cyclic_shift":5,"dmrs_shift":6`, 9422, 0xfc5a1bec, -76.525 - 172.856i},
		{`"profile":"cazac1024","mcs":16`, 6522, 0x45c76d37, 70.493 + 89.193i},
		{`"profile":"wlan56","modulation":"qpsk"`, 333, 0xbad92f77, 13.620 - 4.200i},
		{`"profile":"wlan56","modulation":"qpsk","fec":"conv12"`, 332, 0xe1950c27, 13.620 - 4.200i},
		{`"profile":"wlan56","modulation":"16qam","fec":"conv34"`, 1004, 0x235633df, 13.620 - 4.200i},
		{`"profile":"custom","subcarriers":4,"modulation":"bpsk","fec":"none"`, 285, 0x8fcc4de0, 5.488 + 15.500i},
	} {
		p := params(c.settings)
		g, encoder, labels := must(p.Grid()), must(frame.NewEncoder(p, points(p))), make([]byte, points(p))
		encoder.Encode(labels, pattern(0, encoder.BlockBytes()), 7)

		// A sum with uneven weights notices any change, but not the last bit of a sine.
		var sum complex128
		reference := make([]complex64, g.Carriers)
		for slot := range g.Period * g.Slots {
			p.Reference(reference, slot)
			for k, value := range reference {
				sum += complex128(value) * cmplx.Rect(1, float64(k*k+slot*slot))
			}
		}
		if got := crc32.ChecksumIEEE(labels); encoder.BlockBytes() != c.blockBytes || got != c.labels || cmplx.Abs(sum-c.reference) > 0.01 {
			t.Errorf("%s: blocks of %d bytes, labels %#08x, references %.3f", c.settings, encoder.BlockBytes(), got, sum)
		}
	}
}

func TestTooFewPointsAreRefused(t *testing.T) {
	for _, n := range []int{-1, 0, 15, 1 << 30} {
		if _, err := frame.NewEncoder(params(`"fec":"none"`), n); err == nil {
			t.Errorf("%d points are accepted", n)
		}
	}
}
