//go:build !amd64 || noasm

package vec

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

func metersFor(simd.Path) Meters { return portableMeters }
