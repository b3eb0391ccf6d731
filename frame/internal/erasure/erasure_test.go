package erasure

import (
	"bytes"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
)

// The field as docs/packets.md defines it, by long multiplication.
var cantorBasis = [16]uint32{
	0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012, 0x6C98, 0x10D8, 0x6A72, 0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E,
}

func element(number int) (x uint32) {
	for bit, base := range cantorBasis {
		x ^= uint32(number>>bit&1) * base
	}
	return x
}

func times(a, b uint32) (product uint32) {
	for ; b != 0; a, b = a<<1^a>>15*0x1002D, b>>1 {
		product ^= b & 1 * a
	}
	return product
}

func inverse(x uint32) uint32 {
	result := uint32(1)
	for range 15 { // x to the power 2¹⁶ − 2
		x = times(x, x)
		result = times(result, x)
	}
	return result
}

func randomShards(r *rand.Rand, c Code, size int) [][]byte {
	shards := make([][]byte, c.Data+c.Parity)
	for i := range shards {
		shards[i] = make([]byte, size)
		for j := range shards[i] {
			shards[i][j] = byte(r.Uint32())
		}
	}
	return shards
}

func TestParityIsThePolynomialOfTheManual(t *testing.T) {
	const size = 70
	for _, c := range []Code{{1, 1}, {1, 4}, {3, 4}, {8, 8}, {5, 32}} {
		shards := randomShards(rand.New(rand.NewPCG(1, 2)), c, size)
		if err := c.Encode(shards); err != nil {
			t.Fatal(err)
		}
		symbol := func(shard, j int) uint32 { return element(int(shards[shard][j]) | int(shards[shard][j+size/2])<<8) }
		for parity := range c.Parity {
			var want [size / 2]uint32
			for data := range c.Data { // Lagrange's interpolation
				above, below := uint32(1), uint32(1)
				for other := range c.Parity {
					if other != data {
						above = times(above, element(parity)^element(c.Parity+other))
						below = times(below, element(c.Parity+data)^element(c.Parity+other))
					}
				}
				weight := times(above, inverse(below))
				for j := range want {
					want[j] ^= times(weight, symbol(data, j))
				}
			}
			for j := range want {
				if got := symbol(c.Data+parity, j); got != want[j] {
					t.Fatalf("%+v: symbol %d of parity shard %d is %#x, want %#x", c, j, parity, got, want[j])
				}
			}
		}
	}
}

func TestAnyShardsAsManyAsTheDataRebuildIt(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	// The last takes several stripes, and ends within a unit.
	for size, c := range map[int]Code{6: {1, 16}, 104: {97, 128}, 64: {64, 64}, 1100: {40, 2048}} {
		shards := randomShards(r, c, size)
		if err := c.Encode(shards); err != nil {
			t.Fatal(err)
		}
		order := r.Perm(len(shards))
		got := make([][]byte, len(shards))
		for _, i := range order[:c.Data] {
			got[i] = shards[i]
		}
		short := slices.Clone(got)
		if short[order[0]] = nil; c.Repair(short, size) == nil {
			t.Errorf("%+v: one shard too few was enough", c)
		}
		if err := c.Repair(got, size); err != nil || !slices.EqualFunc(got[:c.Data], shards[:c.Data], bytes.Equal) {
			t.Errorf("%+v: not rebuilt: %v", c, err)
		}
	}
}

func TestGroupsShareTheirWorkingMemory(t *testing.T) {
	const groups, size = 60, 64 << 10
	c := Code{2, 2}
	shards := randomShards(rand.New(rand.NewPCG(5, 6)), c, size)
	Prepare()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for range groups {
		if err := c.Encode(shards); err != nil {
			t.Fatal(err)
		}
	}
	// A stripe and the library's work are each as large as the group. Under the race detector a pool drops a quarter.
	if runtime.ReadMemStats(&after); (after.TotalAlloc-before.TotalAlloc)/groups > uint64(len(shards)*size) {
		t.Errorf("%d bytes are allocated for each group", (after.TotalAlloc-before.TotalAlloc)/groups)
	}
}
