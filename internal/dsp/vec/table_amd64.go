//go:build !noasm

package vec

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

var tables = [...]*table{
	simd.Portable: &portable,
	simd.AVX2: {
		scale: scaleAVX2, rotate: rotateAVX2, mul: mulAVX2, mulConj: mulConjAVX2,
		mulReal: mulRealAVX2, addScaled: addScaledAVX2, power: powerAVX2, energy: energyAVX2,
		dot: dotAVX2, peakPower: peakPowerAVX2, peakPart: peakPartAVX2, limit: limitAVX2, reflect: reflectAVX2,
		addPower: addPowerAVX2, levels: levelsAVX2,
	},
	simd.AVX512: {
		scale: scaleAVX512, rotate: rotateAVX512, mul: mulAVX512, mulConj: mulConjAVX512,
		mulReal: mulRealAVX512, addScaled: addScaledAVX512, power: powerAVX512, energy: energyAVX512,
		dot: dotAVX512, peakPower: peakPowerAVX512, peakPart: peakPartAVX512, limit: limitAVX512, reflect: reflectAVX512,
		addPower: addPowerAVX512, levels: levelsAVX512,
	},
}

func tableFor(path simd.Path) *table { return tables[path] }
