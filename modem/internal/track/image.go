package track

import "github.com/lowcrest/lowcrest/internal/dsp/vec"

// imageCanceller corrects I/Q imbalance that does not vary with frequency.
//
// Imbalance turns x into x + β·conj(x), and so adds a mirror image. The receiving radio's own
// is mirrored about the samples' 0 Hz, after the channel and the CFO, so it is cancelled in the
// samples. The sender's is mirrored about the carrier, before them, so it is cancelled on the subcarriers.
//
// Each β is a least-squares fit to the reference symbols. Their images have all delays and the channel
// has only short ones, so the fit uses the long delays. A blind estimate would be misled by a DC offset.
type imageCanceller struct {
	d            *Demodulator
	samples      []complex64
	row, symbol  []complex64
	rest         []complex64 // the long delays of the raw channel estimate, slot after slot
	own, senders []complex64 // what an image of gain 1 adds to rest
}

const (
	// imageCertain is the fall in the residual, in noise variances, at which an image is
	// believed. Noise reaches it with a probability of about exp(−imageCertain).
	imageCertain = 10

	// leastImage, −40 dB, is too weak to matter at any MCS. A fit beyond mostImage, −8 dB, is no radio's.
	leastImage = 1e-4
	mostImage  = 0.16
)

func newImageCanceller(d *Demodulator) *imageCanceller {
	taps := func() []complex64 { return make([]complex64, d.Slots*(d.pilots.count-d.estimator.near)) }
	return &imageCanceller{
		d: d, samples: make([]complex64, d.Samples()+2*d.Margin()),
		row: make([]complex64, len(d.Power)), symbol: make([]complex64, len(d.Power)), rest: taps(), own: taps(), senders: taps(),
	}
}

// Imbalanced reports whether the subframe last demodulated, at state, shows an image.
func (d *Demodulator) Imbalanced(state Sync) bool {
	c := d.images
	c.measureSenders(&state)
	c.measureOwn(&state)
	_, own := c.fit(c.rest, c.own)
	_, senders := c.fit(c.rest, c.senders)
	return max(own, senders) > imageCertain
}

// balance corrects the subframe just demodulated from span for the images that are left in it.
func (d *Demodulator) balance(span Span, first int64, state *Sync, q Quality) Quality {
	c := d.images
	for range 2 { // the first fit is blurred by the image of a leak, and by the errors of timing and CFO
		c.measureSenders(state)
		c.measureOwn(state)
		gain := c.fitOwn()
		if gain == 0 || norm(state.ownImage+gain) > mostImage {
			break
		}
		state.ownImage += gain
		state.dc = spur{}
		if !d.open(d.condition(span, first, state), state, d.Samples()) {
			return Quality{}
		}
		if q = d.readAll(state, false); q.Score == 0 {
			return q
		}
	}
	q, found := c.cancelSenders(state, q)
	state.Imbalanced = found || norm(state.ownImage) > leastImage
	if !state.Imbalanced {
		state.ownImage = 0
	}
	return q
}

// fit is the gain of image that best explains rest, and how much it explains, in variances of what is left.
func (c *imageCanceller) fit(rest, image []complex64) (gain complex128, explained float64) {
	k := c.d.vec
	energy, total := k.Energy(image), k.Energy(rest)
	gain = k.Dot(rest, image) / complex(energy, 0)
	if !(norm(gain) > leastImage && norm(gain) < mostImage) {
		return 0, 0
	}
	part := norm(gain) * energy
	return gain, part / max(total-part, 1e-6*total) * float64(len(rest)-1)
}

// fitOwn is the gain of the receiver's image, or 0 if there is none or the sender's explains as much.
// With no CFO and one path the two are alike, and either will do.
func (c *imageCanceller) fitOwn() complex128 {
	k := c.d.vec
	alone, own := c.fit(c.rest, c.own)
	_, senders := c.fit(c.rest, c.senders)
	if own > imageCertain && own > senders {
		return alone
	}
	// What the sender's image cannot mimic may still show the receiver's.
	if energy := k.Energy(c.senders); energy > 0 {
		for _, taps := range [...][]complex64{c.rest, c.own} {
			share := complex64(k.Dot(taps, c.senders) / complex(energy, 0))
			for i, tap := range c.senders {
				taps[i] -= vec.Product(share, tap)
			}
		}
	}
	if gain, explained := c.fit(c.rest, c.own); explained > imageCertain {
		return gain
	}
	return 0
}

// longDelays sets a slot's part of dst from row, a reference symbol, which it overwrites.
func (c *imageCanceller) longDelays(dst []complex64, state *Sync, slot int) {
	d := c.d
	raw := d.pilots.leastSquares(d.vec, c.row[d.pilots.first:], state.Number*d.Slots+slot)
	taps := d.estimator.longDelays(raw)
	copy(dst[slot*len(taps):], taps)
}

// measureOwn sets own, by demodulating the conjugate of the samples.
func (c *imageCanceller) measureOwn(state *Sync) {
	d := c.d
	for slot := range d.Slots {
		body := d.bodyAt(state, d.referenceOf(slot))
		first := d.windowAt(state, body)
		samples := d.withoutSpurs(first)
		c.mirror(d.scratch, samples, first, 1)
		d.transform(d.window, d.scratch)
		d.pick(c.row, d.window, state, body, d.firstBinOf(slot))
		c.longDelays(c.own, state, slot)
	}
}

// mirror sets dst to gain times the image about the samples' 0 Hz of src, which starts at first.
func (c *imageCanceller) mirror(dst, src []complex64, first int64, gain complex128) {
	d := c.d
	tone(d.vec, dst, gain*d.dc.at(2*first), 2*d.dc.turns)
	d.vec.MulConj(dst, dst, src)
}

// cancelOwn is a subframe and its margins, from first on, less an image of that gain.
func (c *imageCanceller) cancelOwn(span Span, first int64, gain complex128) Span {
	samples := span.at(first, len(c.samples))
	c.mirror(c.samples, samples, first, gain)
	c.d.vec.Sub(c.samples, samples, c.samples)
	return Span{First: first, Samples: c.samples}
}

// measureSenders sets rest and senders.
func (c *imageCanceller) measureSenders(state *Sync) {
	d := c.d
	for slot := range d.Slots {
		symbol := d.referenceOf(slot)
		copy(c.row, d.Elements[symbol*len(c.row):])
		c.longDelays(c.rest, state, slot)
		c.receivedImage(symbol, d.Reference(state.Number*d.Slots+slot))
		c.longDelays(c.senders, state, slot)
	}
}

// receivedImage sets row to the image about the carrier of a symbol that was sent, after the channel.
func (c *imageCanceller) receivedImage(symbol int, sent []complex64) {
	d := c.d
	axis := -2*d.firstBinOf(symbol/len(d.CPLengths)) - int(2*d.shift())
	clear(c.row)
	for bin := max(0, axis-len(c.row)+1); bin < min(len(c.row), axis+1); bin++ {
		c.row[bin] = sent[axis-bin]
	}
	d.vec.MulConj(c.row, d.Channel[symbol*len(c.row):][:len(c.row)], c.row)
}

// cancelSenders takes the sender's image out of Elements and Channel, and reports whether there was one.
func (c *imageCanceller) cancelSenders(state *Sync, q Quality) (Quality, bool) {
	d, bins := c.d, len(c.row)
	c.measureSenders(state)
	gain, explained := c.fit(c.rest, c.senders)
	if explained <= imageCertain {
		return q, false
	}
	subtract := func(symbol int, sent []complex64) []complex64 {
		elements := d.Elements[symbol*bins:][:bins]
		c.receivedImage(symbol, sent)
		d.vec.Rotate(c.row, c.row, complex64(gain))
		d.vec.Sub(elements, elements, c.row)
		return elements
	}
	for slot := range d.Slots {
		subtract(d.referenceOf(slot), d.Reference(state.Number*d.Slots+slot))
	}
	if q = d.estimate(state); q.Score == 0 {
		return q, true
	}
	for symbol := range d.Symbols() {
		if symbol%len(d.CPLengths) == d.ReferenceSymbol {
			continue
		}
		// The mirror subcarrier's MMSE estimate has an image too, which takes |β|² from this one.
		for bin, h := range d.Channel[symbol*bins:][:bins] {
			c.symbol[bin] = vec.Scaled(vec.ProductConj(d.Elements[symbol*bins+bin], h), 1/(vec.Norm(h)+float32(q.NoiseVariance)))
		}
		elements := subtract(symbol, c.symbol)
		d.vec.Scale(elements, elements, float32(1/(1-norm(gain))))
	}
	return q, true
}
