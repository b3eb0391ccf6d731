//go:build !(amd64 || arm64) || noasm

package turbo

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

func kernelsFor(simd.Path) kernels { return portable(1).kernels() }
