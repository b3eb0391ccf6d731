//go:build !(amd64 || arm64) || noasm

package vec

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

func tableFor(simd.Path) *table { return &portable }
