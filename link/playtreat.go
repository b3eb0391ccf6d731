package link

import (
	"github.com/lowcrest/lowcrest/link/internal/play"
	"github.com/lowcrest/lowcrest/link/internal/treat"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/pa"
)

// Treatment is PAPR reduction for any signal that is played. The zero value does nothing.
type Treatment struct {
	// Peak is modem.PeakClip for CFR, or modem.PeakFit for CFR with DPD.
	Peak modem.Peak
	// EVMBudgetPercent holds for each carrier; 0 is 4.
	EVMBudgetPercent float64
	// Occupied gives the carriers' edges; with none they are found in the spectrum. Densities are always measured.
	Occupied []crest.Carrier

	// Amplifier is what a fit is for. OBODB is its output back-off, or 0 for the least that keeps the
	// budget and ACLRDB, of which nil is 45 and 0 is no limit. FitBandHz, if not 0, narrows the fit's reach.
	Amplifier *pa.Model
	OBODB     float64
	ACLRDB    *float64
	FitBandHz float64
}

// Treated is a signal's figures before a [Treatment] and after, or NaN. A fit's EVM and ACLR are at
// the amplifier's output, and before it they are those of the source at the same output back-off.
type Treated struct {
	Bands            []crest.Carrier `json:"bands"`
	PAPRBeforeDB     float64         `json:"papr_before_db"`
	PAPRDB           float64         `json:"papr_db"`
	EVMBeforePercent float64         `json:"evm_before_percent"`
	EVMPercent       float64         `json:"evm_percent"`
	ACLRBeforeDB     float64         `json:"aclr_before_db"`
	ACLRDB           float64         `json:"aclr_db"`
	OBODB            float64         `json:"obo_db"`
	IBODB            float64         `json:"ibo_db"`
	// OutsideShare is the part of the source's power that lay in none of Bands, and was filtered out.
	OutsideShare float64 `json:"-"`
}

var (
	// ErrUntreatable is wrapped by a treatment's refusal of the samples that it has read.
	ErrUntreatable = treat.ErrSignal
	// ErrFitted refuses to treat a recording that has been predistorted, unless by force.
	ErrFitted = play.ErrFitted
)
