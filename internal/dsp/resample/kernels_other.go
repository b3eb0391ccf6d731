//go:build !(amd64 || arm64) || noasm

package resample

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

func kernelsFor(simd.Path) kernels { return portable }
