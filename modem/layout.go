package modem

import "github.com/lowcrest/lowcrest/frame"

// Layout is what a Method makes of a profile's frames.
type Layout struct {
	// Grid is as on the air: a null at DC adds a carrier and drops the half shift.
	Grid frame.Grid
	// BlockBytes is the size of the transport block that each subframe carries.
	BlockBytes int
	// CodeRate is information bits over coded bits. Above 1, no receiver can decode the signal.
	CodeRate float64
}

// Layout validates m on the frames of p and lays the signal out.
func (m Method) Layout(p frame.Params) (Layout, error) {
	pl, err := outline(p, m)
	if err != nil {
		return Layout{}, err
	}
	return Layout{Grid: pl.grid, BlockBytes: pl.blockBytes, CodeRate: pl.codeRate}, nil
}
