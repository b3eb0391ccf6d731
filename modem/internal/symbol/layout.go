package symbol

import (
	"math"
	"math/cmplx"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// layout is the subcarrier mapping: resource element i is weight[i] times the precoder's
// subcarrier source[i]. A subcarrier may be on two bins, and an empty bin has weight 0.
type layout struct {
	first  int // carrier of resource element 0, counted from the band's lowest
	source []int32
	weight []complex64
	direct bool // resource element i is subcarrier i
}

func newLayout(s Spec, weigh func(subcarrier, distance int) complex128) layout {
	margin := (s.Carriers - s.Core) / 2
	low, high := s.reach(margin)
	l := layout{first: low + margin}
	var weights []complex128
	energy := 0.0
	for at := low; at < high; at++ {
		if s.Hole != 0 && at == s.Hole {
			l.source, weights = append(l.source, 0), append(weights, 0)
		}
		subcarrier, used := s.subcarrierAt((at + s.Core) % s.Core)
		var w complex128
		if used {
			w = 1
			if weigh != nil {
				w = weigh(subcarrier, at-s.Core/2)
			}
			if s.Pulse != nil {
				w *= complex(s.Pulse(float64(at-s.Core/2)/float64(s.Core)), 0)
			}
		}
		l.source, weights = append(l.source, int32(subcarrier)), append(weights, w)
		energy += real(w * cmplx.Conj(w))
	}
	gain := complex(math.Sqrt(float64(len(weights))/energy), 0)
	l.direct = true
	for i, w := range weights {
		l.weight = append(l.weight, complex64(gain*w))
		l.direct = l.direct && l.weight[i] == 1 && int(l.source[i]) == i
	}
	return l
}

// reach is the range of carriers that the symbol spans, counted from the core's lowest.
func (s Spec) reach(margin int) (low, high int) {
	if s.Pulse != nil {
		half := s.Core / 2
		for half < s.Core && s.Pulse(float64(half+1)/float64(s.Core)) > 0 {
			half++
		}
		return s.Core/2 - half, s.Core/2 + half + 1
	}
	if span := s.Size() * s.Comb.Stride; span < s.Core {
		low = s.Comb.User / s.Comb.Stride * span
		return low, low + span
	}
	return -margin, s.Carriers - margin
}

// subcarrierAt says which of the precoder's subcarriers a carrier of the core holds.
func (s Spec) subcarrierAt(carrier int) (subcarrier int, used bool) {
	subcarriers := s.Core
	if s.Frames == 1 {
		subcarriers = s.Size()
		stride := s.Comb.Stride
		carrier -= s.Comb.User/stride*subcarriers*stride + s.Comb.User%stride
		if carrier < 0 || carrier >= subcarriers*stride || carrier%stride != 0 {
			return 0, false
		}
		carrier /= stride
	}
	if s.Centred {
		carrier = (carrier + subcarriers - subcarriers/2) % subcarriers
	}
	return carrier, true
}

func (l *layout) place(elements, subcarriers []complex64) {
	for i, subcarrier := range l.source {
		elements[i] = vec.Product(subcarriers[subcarrier], l.weight[i])
	}
}

// combine is the matched filter, or maximum-ratio combining. It adds each subcarrier's
// copies, weighted by their gains, into sums, and the power of those gains into gains.
func (l *layout) combine(sums []complex64, gains []float32, elements, channel []complex64) {
	clear(sums)
	clear(gains)
	for i, subcarrier := range l.source {
		h := vec.Product(channel[i], l.weight[i])
		sums[subcarrier] += vec.ProductConj(elements[i], h)
		gains[subcarrier] += vec.Norm(h)
	}
}
