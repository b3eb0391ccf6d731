// Package phases holds the published GDFT phase vectors, and the file that
// carries optimised ones. Phases are in units of π, lowest subcarrier first.
package phases

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/lowcrest/lowcrest/frame"
)

// MaxFileBytes is several times what the widest symbol needs.
const MaxFileBytes = 1 << 20

const version = 1

// File is the content of a phase file. Only Phases is needed; the rest says where they came from.
type File struct {
	Version    int              `json:"version"`
	Modulation frame.Modulation `json:"modulation,omitempty"` // for which they were optimised
	GainDB     float64          `json:"gain_db,omitempty"`    // over plain DFT spreading
	Phases     []float64        `json:"phases"`
}

// Write writes f as JSON, in the present version.
func Write(w io.Writer, f File) error {
	f.Version = version
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(f)
}

// Read returns the phases in a file.
func Read(r io.Reader) ([]float64, error) {
	text, err := io.ReadAll(io.LimitReader(r, MaxFileBytes+1))
	if err != nil {
		return nil, err
	}
	if len(text) > MaxFileBytes {
		return nil, fmt.Errorf("a phase file has at most %d bytes, and this is longer", MaxFileBytes)
	}
	var f struct {
		File
		Phases []*float64 `json:"phases"` // a null would otherwise read as 0
	}
	if err := json.Unmarshal(bytes.TrimPrefix(text, []byte("\uFEFF")), &f); err != nil {
		return nil, fmt.Errorf(`a phase file is JSON such as {"phases": [0.5, 0.25]}, and this is not: %w`, err)
	}
	switch n := len(f.Phases); {
	case f.Version < 0 || f.Version > version:
		return nil, fmt.Errorf("the phase file has version %d and this lowcrest reads version %d: use a newer lowcrest", f.Version, version)
	case n == 0:
		return nil, errors.New(`the file has no "phases": make one with lowcrest gdft`)
	case n > frame.MaxSubcarriers:
		return nil, fmt.Errorf("the file has %d phases, and a symbol at most %d subcarriers", n, frame.MaxSubcarriers)
	}
	phases := make([]float64, len(f.Phases))
	for k, phase := range f.Phases {
		if phase == nil {
			return nil, fmt.Errorf("phase %d is null: give a number", k)
		}
		phases[k] = *phase
	}
	return phases, nil
}
