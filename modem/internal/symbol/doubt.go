package symbol

import "github.com/lowcrest/lowcrest/modem/internal/qam"

// doubtReach is how many points to each side share in a burst of error.
const doubtReach = 2

// Doubt weakens the soft bits of data where it and its neighbours lie far from the points of
// labels. Clipping moves a few points in a row a long way, some of them onto other points,
// and only their company gives those away.
func (c *Codec) Doubt(soft []int8, data []complex64, labels []byte) {
	n, bits := len(c.data), c.qam.Bits()
	c.Error(data, labels)
	errs := c.precision[:n]
	c.kernels.Power(errs, c.data)
	usual := float32(c.kernels.Energy(c.data))/float32(n) + tiny
	for i := range n {
		var near float32
		for j := i - doubtReach; j <= i+doubtReach; j++ {
			near += errs[(j+doubtReach*n)%n]
		}
		trust := usual / (usual + near)
		for b, value := range soft[i*bits:][:bits] {
			soft[i*bits+b] = qam.Quantise(trust * float32(value))
		}
	}
}
