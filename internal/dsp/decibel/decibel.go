// Package decibel converts between ratios and decibels. Each name says whether the ratio is
// one of powers (10·log) or of amplitudes (20·log).
package decibel

import "math"

// FromPower is a ratio of powers in dB.
func FromPower(ratio float64) float64 { return 10 * math.Log10(ratio) }

// FromAmplitude is a ratio of amplitudes in dB.
func FromAmplitude(ratio float64) float64 { return 20 * math.Log10(ratio) }

// ToPower is the ratio of powers that dB stands for.
func ToPower(dB float64) float64 { return math.Pow(10, dB/10) }

// ToAmplitude is the ratio of amplitudes that dB stands for.
func ToAmplitude(dB float64) float64 { return math.Pow(10, dB/20) }
