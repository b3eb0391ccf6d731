package transport

import "unsafe"

// A deinterleaver undoes the channel interleaver. It sets dst to the LLRs of a point from each
// run of src in turn, until all have ended, and returns the number of points.
type deinterleaver func(dst, src []int8, runs []run) int

// deinterleavers are by the bits of a point.
var deinterleavers = map[int]deinterleaver{
	1: deinterleave[uint8], 2: deinterleave[uint16], 4: deinterleave[uint32], 6: deinterleave[[6]int8], 8: deinterleave[uint64],
}

// point has the size of a point's LLRs, so that they move as one.
type point interface {
	uint8 | uint16 | uint32 | [6]int8 | uint64
}

func asPoints[P point](llrs []int8) []P {
	var p P
	return unsafe.Slice((*P)(unsafe.Pointer(unsafe.SliceData(llrs))), len(llrs)/int(unsafe.Sizeof(p)))
}

func deinterleave[P point](dstLLRs, srcLLRs []int8, runs []run) (count int) {
	dst, src := asPoints[P](dstLLRs), asPoints[P](srcLLRs)
	shortest, longest := runs[0].points, 0
	for _, r := range runs {
		shortest, longest = min(shortest, r.points), max(longest, r.points)
	}
	const group = 4
	if len(runs) < group {
		shortest = 0
	}
	for next := 0; next < len(runs) && shortest > 0; next += group {
		r := min(next, len(runs)-group) // the last group may repeat runs
		weave(dst[r:], src[runs[r].start:][:shortest], src[runs[r+1].start:], src[runs[r+2].start:], src[runs[r+3].start:], len(runs))
	}
	count = shortest * len(runs)
	for i := shortest; i < longest; i++ {
		for _, r := range runs {
			if i < r.points {
				dst[count], count = src[r.start+i], count+1
			}
		}
	}
	return count
}

// weave puts a point from each of four runs at every stride-th place of dst.
//
//go:noinline
func weave[P point](dst, a, b, c, d []P, stride int) {
	b, c, d = b[:len(a)], c[:len(a)], d[:len(a)]
	at := 0
	for i := range a {
		out := (*[4]P)(dst[at : at+4 : at+4])
		out[0], out[1], out[2], out[3] = a[i], b[i], c[i], d[i]
		at += stride
	}
}
