//go:build !noasm

package vec

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

var tables = [...]*table{
	simd.Portable: &portable,
	simd.NEON: {
		scale: scaleNEON, rotate: rotateNEON, mul: mulNEON, mulConj: mulConjNEON,
		mulReal: mulRealNEON, addScaled: addScaledNEON, power: powerNEON, energy: energyNEON,
		dot: dotNEON, peakPower: peakPowerNEON, peakPart: peakPartNEON, limit: limitNEON, reflect: reflectNEON,
		addPower: addPowerNEON, levels: levelsNEON,
	},
}

func tableFor(path simd.Path) *table { return tables[path] }
