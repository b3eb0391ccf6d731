// Package erasure is a systematic Reed-Solomon code over GF(2¹⁶): any shards of a group, as many as it has
// of data, rebuild it. docs/packets.md defines the code. The larger field lets one codeword span thousands of
// blocks, so that it does not matter whether losses come scattered or in bursts.
package erasure

import (
	"slices"
	"sync"

	"github.com/klauspost/reedsolomon"
)

// The most shards of a Code.
const (
	MaxData   = 1 << 13
	MaxParity = 1 << 15
)

const (
	// The library takes units of 32 symbols: their low bytes, and then their high bytes.
	unitSymbols = 32
	unitBytes   = 2 * unitSymbols
	// stripeBytes bounds the working memory: shards are coded a few columns at a time.
	stripeBytes = 2 << 20
)

// Code has a power of two of parity shards, and no fewer than of data. Shards are numbered
// with the data first. All have one even length: the symbols' low bytes, and then their high bytes.
type Code struct{ Data, Parity int }

// Prepare builds the library's tables, which otherwise delay the first group by some tenths of a second.
var Prepare = sync.OnceFunc(func() { _, _ = Code{1, 1}.open(new(arena)) })

func (c Code) open(work *arena) (reedsolomon.Encoder, error) {
	return reedsolomon.New(c.Data, c.Parity, reedsolomon.WithLeopardGF16(true), reedsolomon.WithWorkAllocator(work))
}

// arena lends one set of buffers at a time. The library's own pool is new for each
// group and outlives a collection, so with that the heap would grow with the payload.
type arena struct {
	memory  []byte
	buffers [][]byte
}

type workspace struct{ stripe, work arena }

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// Get implements reedsolomon.WorkAllocator.
func (a *arena) Get(n, size int) [][]byte {
	if len(a.memory) < n*size {
		a.memory = reedsolomon.AllocAligned(1, n*size)[0]
	}
	a.buffers = slices.AppendSeq(a.buffers[:0], slices.Chunk(a.memory[:n*size], size))
	return a.buffers
}

// Put implements reedsolomon.WorkAllocator.
func (*arena) Put([][]byte) {}

// Encode fills those parity shards that are not nil from the data shards.
func (c Code) Encode(shards [][]byte) error {
	return c.inStripes(shards, len(shards[0]), func(i int) bool { return i < c.Data }, reedsolomon.Encoder.Encode)
}

// Repair makes the data shards that are nil, of that size, from the shards that are not.
func (c Code) Repair(shards [][]byte, size int) error {
	known := make([]bool, len(shards))
	for i, shard := range shards {
		if known[i] = shard != nil; !known[i] && i < c.Data {
			shards[i] = make([]byte, size)
		}
	}
	return c.inStripes(shards, size, func(i int) bool { return known[i] }, func(code reedsolomon.Encoder, stripe [][]byte) error {
		for i := range stripe {
			if !known[i] {
				stripe[i] = stripe[i][:0]
			}
		}
		return code.ReconstructData(stripe)
	})
}

// inStripes runs solve on each stripe of the known shards, and copies its result to the others that are not nil.
func (c Code) inStripes(shards [][]byte, size int, known func(int) bool, solve func(reedsolomon.Encoder, [][]byte) error) error {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	code, err := c.open(&w.work)
	if err != nil {
		return err
	}
	symbols := size / 2
	units := min((symbols+unitSymbols-1)/unitSymbols, max(1, stripeBytes/unitBytes/len(shards)))
	stripe := w.stripe.Get(len(shards), units*unitBytes)
	// Columns are coded apart, so whatever lies past the shards' end in the last stripe does no harm.
	each := func(i, first int, move func(unit, part []byte)) {
		low, high := shards[i][:symbols], shards[i][symbols:]
		for at, unit := first, stripe[i]; at < symbols && len(unit) > 0; at, unit = at+unitSymbols, unit[unitBytes:] {
			move(unit[:unitSymbols], low[at:])
			move(unit[unitSymbols:unitBytes], high[at:])
		}
	}
	for first := 0; first < symbols; first += units * unitSymbols {
		for i := range shards {
			if stripe[i] = stripe[i][:units*unitBytes]; known(i) {
				each(i, first, func(unit, part []byte) { copy(unit, part) })
			}
		}
		if err := solve(code, stripe); err != nil {
			return err
		}
		for i, shard := range shards {
			if shard != nil && !known(i) {
				each(i, first, func(unit, part []byte) { copy(part, unit) })
			}
		}
	}
	return nil
}
