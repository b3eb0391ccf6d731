//go:build !noasm

package fft

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

// kernelSets lists the assembly, widest first.
var kernelSets = []*kernelSet{{
	path:   simd.AVX512,
	lanes:  8,
	spread: [2]spreadFunc{spreadForwardAVX512, spreadInverseAVX512},
	radices: map[int]radixKernels{
		2: {
			[2]passFunc{leaves2ForwardAVX512, leaves2InverseAVX512}, [2]passFunc{merge2ForwardAVX512, merge2InverseAVX512},
			expand2AVX512, shift2AVX512, split2AVX512, nil,
		},
		3: {
			[2]passFunc{leaves3ForwardAVX512, leaves3InverseAVX512}, [2]passFunc{merge3ForwardAVX512, merge3InverseAVX512},
			expand3AVX512, shift3AVX512, split3AVX512, nil,
		},
		4: {
			[2]passFunc{leaves4ForwardAVX512, leaves4InverseAVX512}, [2]passFunc{merge4ForwardAVX512, merge4InverseAVX512},
			expand4AVX512, shift4AVX512, split4AVX512, nil,
		},
		5: {
			[2]passFunc{leaves5ForwardAVX512, leaves5InverseAVX512}, [2]passFunc{merge5ForwardAVX512, merge5InverseAVX512},
			expand5AVX512, shift5AVX512, split5AVX512, nil,
		},
		6: {
			[2]passFunc{leaves6ForwardAVX512, leaves6InverseAVX512}, [2]passFunc{merge6ForwardAVX512, merge6InverseAVX512},
			expand6AVX512, shift6AVX512, split6AVX512, nil,
		},
		8: {
			[2]passFunc{leaves8ForwardAVX512, leaves8InverseAVX512}, [2]passFunc{merge8ForwardAVX512, merge8InverseAVX512},
			expand8AVX512, shift8AVX512, split8AVX512, core8AVX512,
		},
		9: {
			[2]passFunc{leaves9ForwardAVX512, leaves9InverseAVX512}, [2]passFunc{merge9ForwardAVX512, merge9InverseAVX512},
			expand9AVX512, shift9AVX512, split9AVX512, nil,
		},
		10: {
			[2]passFunc{leaves10ForwardAVX512, leaves10InverseAVX512}, [2]passFunc{merge10ForwardAVX512, merge10InverseAVX512},
			expand10AVX512, shift10AVX512, split10AVX512, nil,
		},
		12: {
			[2]passFunc{leaves12ForwardAVX512, leaves12InverseAVX512}, [2]passFunc{merge12ForwardAVX512, merge12InverseAVX512},
			expand12AVX512, shift12AVX512, split12AVX512, nil,
		},
		15: {
			[2]passFunc{leaves15ForwardAVX512, leaves15InverseAVX512}, [2]passFunc{merge15ForwardAVX512, merge15InverseAVX512},
			expand15AVX512, shift15AVX512, split15AVX512, nil,
		},
		16: {
			[2]passFunc{leaves16ForwardAVX512, leaves16InverseAVX512}, [2]passFunc{merge16ForwardAVX512, merge16InverseAVX512},
			expand16AVX512, shift16AVX512, split16AVX512, core16AVX512,
		},
	},
}, {
	path:   simd.AVX2,
	lanes:  4,
	spread: [2]spreadFunc{spreadForwardAVX2, spreadInverseAVX2},
	radices: map[int]radixKernels{
		2: {
			[2]passFunc{leaves2ForwardAVX2, leaves2InverseAVX2}, [2]passFunc{merge2ForwardAVX2, merge2InverseAVX2},
			expand2AVX2, shift2AVX2, split2AVX2, nil,
		},
		3: {
			[2]passFunc{leaves3ForwardAVX2, leaves3InverseAVX2}, [2]passFunc{merge3ForwardAVX2, merge3InverseAVX2},
			expand3AVX2, shift3AVX2, split3AVX2, nil,
		},
		4: {
			[2]passFunc{leaves4ForwardAVX2, leaves4InverseAVX2}, [2]passFunc{merge4ForwardAVX2, merge4InverseAVX2},
			expand4AVX2, shift4AVX2, split4AVX2, core4AVX2,
		},
		5: {
			[2]passFunc{leaves5ForwardAVX2, leaves5InverseAVX2}, [2]passFunc{merge5ForwardAVX2, merge5InverseAVX2},
			expand5AVX2, shift5AVX2, split5AVX2, nil,
		},
		6: {
			[2]passFunc{leaves6ForwardAVX2, leaves6InverseAVX2}, [2]passFunc{merge6ForwardAVX2, merge6InverseAVX2},
			expand6AVX2, shift6AVX2, split6AVX2, nil,
		},
		8: {
			[2]passFunc{leaves8ForwardAVX2, leaves8InverseAVX2}, [2]passFunc{merge8ForwardAVX2, merge8InverseAVX2},
			expand8AVX2, shift8AVX2, split8AVX2, core8AVX2,
		},
		10: {
			[2]passFunc{leaves10ForwardAVX2, leaves10InverseAVX2}, [2]passFunc{merge10ForwardAVX2, merge10InverseAVX2},
			expand10AVX2, shift10AVX2, split10AVX2, nil,
		},
	},
}}
