//go:build !noasm

package fft

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

// kernelSets lists the assembly. Its vector is two registers: the real parts and the imaginary.
var kernelSets = []*kernelSet{{
	path:   simd.NEON,
	lanes:  4,
	spread: [2]spreadFunc{spreadForwardNEON, spreadInverseNEON},
	radices: map[int]radixKernels{
		2: {
			[2]passFunc{leaves2ForwardNEON, leaves2InverseNEON}, [2]passFunc{merge2ForwardNEON, merge2InverseNEON},
			expand2NEON, shift2NEON, split2NEON, nil,
		},
		3: {
			[2]passFunc{leaves3ForwardNEON, leaves3InverseNEON}, [2]passFunc{merge3ForwardNEON, merge3InverseNEON},
			expand3NEON, shift3NEON, split3NEON, nil,
		},
		4: {
			[2]passFunc{leaves4ForwardNEON, leaves4InverseNEON}, [2]passFunc{merge4ForwardNEON, merge4InverseNEON},
			expand4NEON, shift4NEON, split4NEON, core4NEON,
		},
		5: {
			[2]passFunc{leaves5ForwardNEON, leaves5InverseNEON}, [2]passFunc{merge5ForwardNEON, merge5InverseNEON},
			expand5NEON, shift5NEON, split5NEON, nil,
		},
		6: {
			[2]passFunc{leaves6ForwardNEON, leaves6InverseNEON}, [2]passFunc{merge6ForwardNEON, merge6InverseNEON},
			expand6NEON, shift6NEON, split6NEON, nil,
		},
		8: {
			[2]passFunc{leaves8ForwardNEON, leaves8InverseNEON}, [2]passFunc{merge8ForwardNEON, merge8InverseNEON},
			expand8NEON, shift8NEON, split8NEON, core8NEON,
		},
		10: {
			[2]passFunc{leaves10ForwardNEON, leaves10InverseNEON}, [2]passFunc{merge10ForwardNEON, merge10InverseNEON},
			expand10NEON, shift10NEON, split10NEON, nil,
		},
	},
}}
