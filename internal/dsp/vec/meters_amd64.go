//go:build !noasm

package vec

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

func metersFor(path simd.Path) Meters {
	return [...]Meters{
		simd.Portable: portableMeters,
		simd.AVX2:     {addPowerAVX2, levelsAVX2},
		simd.AVX512:   {addPowerAVX512, levelsAVX512},
	}[path]
}
