package sheet

import (
	"regexp"
	"slices"
	"strings"
)

// A role is what a column of an amplifier's table holds.
type role uint8

const (
	unknown role = iota
	input
	output
	gain
	phase
	frequency
	condition // a supply, a bias or a temperature
	other     // known, and of no use
)

var roleNames = map[role]string{input: "input dB", output: "output dB", gain: "gain", phase: "phase"}

var (
	levelWords = map[role][]string{
		input:  strings.Fields("in input pin pi drive rfin pavs pavl indep eingang eingangsleistung"),
		output: strings.Fields("out output pout po rfout pdel pload ausgang ausgangsleistung"),
		gain:   strings.Fields("gain gp gt verstärkung"),
	}
	// angleWords also name temperatures, power meters and reflections, so they mark a phase only among plainWords.
	angleWords     = strings.Fields("pm ampm phi angle ang arg deg degree degrees rad radians")
	plainWords     = strings.Fields("am to in out output s shift relative rel delta")
	notPhaseWords  = strings.Fields("noise margin db dbm dbc input load source gamma")
	frequencyWords = strings.Fields("f freq frequency frequenz hz khz mhz ghz")
	conditionWords = strings.Fields("v vd vdd vcc vce vds vdc vg vgg vgs supply voltage volts bias idq temp temperature")
	otherWords     = strings.Fields("pae eff efficiency de eta current id idd ids icc idc ma dc pdc pdiss return insertion rl irl vswr swr reflected refl " +
		"im imd ip oip iip acpr aclr evm harmonic dbc compression backoff noise")
	// clericalWords mark a column of no use, unless it names a level or is in decibels.
	clericalWords = strings.Fields("loss index idx no nr step point time date source note notes comment")

	// aside matches what follows a heading's subject, as in "Phase vs input" or "Pout incl. cable loss".
	aside = regexp.MustCompile(`(?i) (vs\.?|versus|from|against|incl\.?|including) [^(\[]*`)

	// setting matches a sweep's own condition in a heading or a title, such as 900 MHz or 28V.
	setting    = regexp.MustCompile(`(?i)(\d+(?:[.,]\d+)?) *([kmg]?hz|v|volts?|°? ?c|ma)(?:\b|_)`)
	reflection = regexp.MustCompile(`(?i)s\(?(1,?1|2,?2|1,?2)`)
	forward    = regexp.MustCompile(`(?i)s\(?2,?1`)
)

// bare is a heading without the settings in it, whose units are not the column's.
func bare(heading string) string { return setting.ReplaceAllString(heading, " ") }

func roleOf(heading string) role {
	list := slices.DeleteFunc(words(aside.ReplaceAllString(bare(heading), " ")), func(w string) bool { return w == "" })
	has := func(anyOf ...string) bool {
		return slices.ContainsFunc(list, func(w string) bool { return slices.Contains(anyOf, w) })
	}
	plain := !slices.ContainsFunc(list, func(w string) bool {
		return !slices.Contains(angleWords, strings.TrimSuffix(w, "deg")) && !slices.Contains(angleWords, w) && !slices.Contains(plainWords, w)
	})
	switch {
	case heading == "#", strings.Contains(heading, "%"), reflection.MatchString(heading):
		return other
	case has("phase") && !has(notPhaseWords...), has(angleWords...) && plain:
		return phase
	case has("phase"), has(otherWords...):
		return other
	case forward.MatchString(heading), has("gain") && !has("vs", "versus"):
		return gain
	}
	for _, word := range list { // the first decides, as in "Pout vs Pin"
		for r, names := range levelWords {
			if slices.Contains(names, word) {
				return r
			}
		}
	}
	switch {
	case has(clericalWords...) && (has("loss") || !has("db", "dbm", "dbw", "power")):
		return other
	case has(conditionWords...):
		return condition
	case has(frequencyWords...):
		return frequency
	}
	return unknown
}

// namesLevels reports whether r is a header that names two of input, output and gain.
func (r record) namesLevels() bool {
	var found []role
	for _, cell := range r.cells {
		if looksNumeric(cell) {
			continue
		}
		if role := roleOf(cell); role >= input && role <= gain && !slices.Contains(found, role) {
			found = append(found, role)
		}
	}
	return len(found) > 1
}

// namesSettings reports whether r, though it holds numbers, is a header such as "Pin, 900 MHz, 2400 MHz".
func (r record) namesSettings() bool {
	return !r.startsWithNumber() && (roleOf(r.cells[0]) != unknown || setting.MatchString(r.cell(1)) && setting.MatchString(r.cell(2)))
}

// dBmOffset returns what turns a column into dBm, if its heading or its cell names an absolute unit.
func dBmOffset(heading, cell string) (addDB float64, absolute bool) {
	for _, word := range slices.Backward(words(heading + " " + cell)) {
		if _, ok := Decibels.scales[word]; ok {
			addDB, absolute = map[string]float64{"dbm": 0, "dbw": 30}[word]
			break
		}
	}
	return addDB, absolute
}
