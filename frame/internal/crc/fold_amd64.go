//go:build !noasm

package crc

// fold takes in the whole chunks of data by carry-less multiplication, which
// leaves one chunk with the same checksum. It returns the register and the rest.
func (c *CRC) fold(data []byte) (uint32, []byte) {
	if !c.vector || len(data) < 2*chunk {
		return 0, data
	}
	var folded [chunk]byte
	foldAVX2(&folded, data, &c.powers)
	return c.update(0, folded[:]), data[len(data)/chunk*chunk:]
}
