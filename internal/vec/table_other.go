//go:build !amd64 || noasm

package vec

import "github.com/lowcrest/lowcrest/internal/simd"

func tableFor(simd.Path) *table { return &portable }
