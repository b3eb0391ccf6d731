//go:build !noasm

package fft

import "github.com/lowcrest/lowcrest/internal/simd"

// kernelSets lists the assembly, widest first.
var kernelSets = []*kernelSet{{
	path:   simd.AVX512,
	lanes:  8,
	spread: [2]spreadFunc{spreadForwardAVX512, spreadInverseAVX512},
	radices: map[int]radixKernels{
		2:  {[2]passFunc{leaves2ForwardAVX512, leaves2InverseAVX512}, [2]passFunc{merge2ForwardAVX512, merge2InverseAVX512}},
		3:  {[2]passFunc{leaves3ForwardAVX512, leaves3InverseAVX512}, [2]passFunc{merge3ForwardAVX512, merge3InverseAVX512}},
		4:  {[2]passFunc{leaves4ForwardAVX512, leaves4InverseAVX512}, [2]passFunc{merge4ForwardAVX512, merge4InverseAVX512}},
		5:  {[2]passFunc{leaves5ForwardAVX512, leaves5InverseAVX512}, [2]passFunc{merge5ForwardAVX512, merge5InverseAVX512}},
		6:  {[2]passFunc{leaves6ForwardAVX512, leaves6InverseAVX512}, [2]passFunc{merge6ForwardAVX512, merge6InverseAVX512}},
		8:  {[2]passFunc{leaves8ForwardAVX512, leaves8InverseAVX512}, [2]passFunc{merge8ForwardAVX512, merge8InverseAVX512}},
		9:  {[2]passFunc{leaves9ForwardAVX512, leaves9InverseAVX512}, [2]passFunc{merge9ForwardAVX512, merge9InverseAVX512}},
		10: {[2]passFunc{leaves10ForwardAVX512, leaves10InverseAVX512}, [2]passFunc{merge10ForwardAVX512, merge10InverseAVX512}},
		12: {[2]passFunc{leaves12ForwardAVX512, leaves12InverseAVX512}, [2]passFunc{merge12ForwardAVX512, merge12InverseAVX512}},
		15: {[2]passFunc{leaves15ForwardAVX512, leaves15InverseAVX512}, [2]passFunc{merge15ForwardAVX512, merge15InverseAVX512}},
		16: {[2]passFunc{leaves16ForwardAVX512, leaves16InverseAVX512}, [2]passFunc{merge16ForwardAVX512, merge16InverseAVX512}},
	},
}, {
	path:   simd.AVX2,
	lanes:  4,
	spread: [2]spreadFunc{spreadForwardAVX2, spreadInverseAVX2},
	radices: map[int]radixKernels{
		2:  {[2]passFunc{leaves2ForwardAVX2, leaves2InverseAVX2}, [2]passFunc{merge2ForwardAVX2, merge2InverseAVX2}},
		3:  {[2]passFunc{leaves3ForwardAVX2, leaves3InverseAVX2}, [2]passFunc{merge3ForwardAVX2, merge3InverseAVX2}},
		4:  {[2]passFunc{leaves4ForwardAVX2, leaves4InverseAVX2}, [2]passFunc{merge4ForwardAVX2, merge4InverseAVX2}},
		5:  {[2]passFunc{leaves5ForwardAVX2, leaves5InverseAVX2}, [2]passFunc{merge5ForwardAVX2, merge5InverseAVX2}},
		6:  {[2]passFunc{leaves6ForwardAVX2, leaves6InverseAVX2}, [2]passFunc{merge6ForwardAVX2, merge6InverseAVX2}},
		8:  {[2]passFunc{leaves8ForwardAVX2, leaves8InverseAVX2}, [2]passFunc{merge8ForwardAVX2, merge8InverseAVX2}},
		10: {[2]passFunc{leaves10ForwardAVX2, leaves10InverseAVX2}, [2]passFunc{merge10ForwardAVX2, merge10InverseAVX2}},
	},
}}
