package main

import "strings"

// A work is one lowcrest command line. PAYLOAD, NOISY and CLEAN stand for its input files.
type work struct {
	name, command string
	blockBytes    int // about how much payload a subframe takes
}

const (
	wideTx         = "tx PAYLOAD --bandwidth 20 --mcs 20"
	wideBlockBytes = 4900
	untreated      = " --peak none --shaping none"
	forHackRF      = " --rate 15.36M --format cs8"
)

var (
	defaults = work{"20 MHz, the defaults", wideTx, wideBlockBytes}
	uncoded  = work{"20 MHz, uncoded OFDM, 4x", "tx PAYLOAD --bandwidth 20 --waveform ofdm --modulation 16qam --fec none" + untreated, 7200}
	narrow   = work{"5 MHz for a HackRF", "tx PAYLOAD" + forHackRF, 490}
	liveFit  = work{"5 MHz live fit for a HackRF", "tx --peak fit --pa rapp:3" + forHackRF, 0}
	// works are timed by the subframe.
	works = []work{
		{"20 MHz, plain, 1x", wideTx + " --oversample 1" + untreated, wideBlockBytes},
		{"20 MHz, plain, 4x", wideTx + untreated, wideBlockBytes},
		defaults,
		uncoded,
		{"20 MHz for a HackRF", wideTx + " --rate 19.2M --format cs8", wideBlockBytes},
		narrow,
		{"1.4 MHz for a HackRF", "tx PAYLOAD --bandwidth 1.4" + forHackRF, 110},
		liveFit,
		{"20 MHz, decode at 15 dB", "rx NOISY", 0},
	}
	verdict = work{"5 MHz check --pa", "check CLEAN --pa rapp:3 --obo 6", 0}
)

func (w work) transmits() bool { return strings.HasPrefix(w.command, "tx ") }

// The works of the cells that do not hold microseconds.
const (
	firstSample = "The fit's first sample"
	inY         = ", in Y"
	startUp     = ", start-up"
	speedUp     = ", speed-up"
)
