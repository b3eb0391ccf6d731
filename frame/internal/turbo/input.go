package turbo

// Locate turns places, as Code.Order gives them, into those that the other methods and NewLoader take.
func (d *Decoder) Locate(order []uint16) {
	entries := len(d.posterior)
	for n, place := range order {
		stream, i := int(place)/stride, int(place)%stride
		if i < d.code.size {
			order[n] = uint16(stream*entries + d.index(i))
		} else {
			order[n] = uint16(3*entries + 3*(i-d.code.size) + stream)
		}
	}
}

// inputs counts the places of the three streams and the tail.
func (d *Decoder) inputs() int { return 3*len(d.posterior) + 3*tailBits }

// SetSums replaces the LLRs at these places with sums, which it saturates.
func (d *Decoder) SetSums(sums []int32, order []uint16) {
	d.loader = nil
	for i, place := range order {
		d.input[place] = int16(max(-maxLLR, min(sums[i], maxLLR)))
	}
}

// SetZeros says that the bits at these places are known to be 0.
func (d *Decoder) SetZeros(order []uint16) {
	for _, place := range order {
		d.input[place] = maxLLR
	}
}
