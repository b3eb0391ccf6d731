package check

import (
	"math"

	"github.com/lowcrest/lowcrest/modem"
)

// The imbalance costs as much as the EVM and changes slowly, so after
// the opening it is measured on few subframes.
const (
	imbalanceOpening  = 20
	imbalanceInterval = 13 // shares no factor with the subframe numbers
)

// addImbalance takes the subframe that was just measured, whose samples began at first.
func (d *demodulator) addImbalance(first int64) {
	if d.measured++; d.scope.imageHidden || d.measured > imbalanceOpening && d.measured%imbalanceInterval != 0 {
		return
	}
	loHz := d.scope.Signal.LOOffsetHz
	_, turns := math.Modf(loHz / d.scope.RateHz * float64(first+d.skipped-int64(d.delay)))
	d.analyser.AddImbalance(loHz, turns)
}

func unknownImbalance() modem.Imbalance {
	return modem.Imbalance{GainDB: math.NaN(), PhaseDeg: math.NaN(), ImageDB: math.NaN()}
}

// ImbalanceOrigin is link.Figures.IQOrigin.
func (f Figures) ImbalanceOrigin() string {
	switch b := f.Imbalance; {
	case b.Sender && b.Receiver:
		return "either"
	case b.Sender:
		return "sender"
	case b.Receiver:
		return "receiver"
	}
	return ""
}
