package sheet

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// CutChoice parts FILE:CHOICE. A name that is a file as it stands has no choice.
func CutChoice(text string) (path, choice string) {
	if _, err := os.Stat(text); err != nil {
		if i := strings.LastIndex(text, ":"); i > 1 { // not a Windows drive's colon
			return text[:i], text[i+1:]
		}
	}
	return text, ""
}

// Choose returns the sweep that choice names: sweep=2, sweep=all to join them, or values from its
// label, such as 2400MHz,28V. No choice will do only if there is one sweep.
func Choose(sweeps []Sweep, choice string) (Sweep, error) {
	choice = strings.ToLower(strings.TrimSpace(choice))
	if choice == "sweep=all" && len(sweeps) > 0 {
		all := Sweep{DBm: true, Notes: sweeps[0].Notes}
		for _, s := range sweeps {
			all.Points, all.DBm = append(all.Points, s.Points...), all.DBm && s.DBm
		}
		return all, nil
	}
	var found []int
	for i, s := range sweeps {
		lacks := func(term string) bool { return !mentions(s.Label, strings.TrimSpace(term)) }
		if choice == "" || choice == fmt.Sprint("sweep=", i+1) || !slices.ContainsFunc(strings.Split(choice, ","), lacks) {
			found = append(found, i)
		}
	}
	if len(found) == 1 {
		return sweeps[found[0]], nil
	}
	const mostListed = 12
	var list []string
	for i, s := range sweeps[:min(len(sweeps), mostListed)] {
		list = append(list, strings.Replace(fmt.Sprintf(":sweep=%d (%.60s, from row %d)", i+1, s.Label, s.Points[0].Line), "(, ", "(", 1))
	}
	if len(sweeps) > mostListed {
		list = append(list, "and so on")
	}
	if !slices.ContainsFunc(sweeps, func(s Sweep) bool { return s.Label != "" }) {
		list = append(list, "or :sweep=all if they are one")
	}
	trouble := fmt.Sprintf("it holds %d sweeps, which are never mixed", len(sweeps))
	if choice != "" {
		trouble = fmt.Sprintf("%.40q names %d of its %d sweeps", choice, len(found), len(sweeps))
	}
	return Sweep{}, fmt.Errorf("%s: choose one by ending the file's name with %s", trouble, strings.Join(list, ", "))
}

var (
	quantity = regexp.MustCompile(`^(-?\d+(?:\.\d+)?) *([\pL°]*)$`)
	// The unit may follow a column's name, as in "2400 Freq (MHz)", or come first, as in "Freq (MHz) 2400".
	labelled = regexp.MustCompile(`(?:([kmg]?hz)[)\]]?[ =:]*)?((?:\B-)?\d+(?:[.,]\d+)?(?:e\+?\d+)?)(?:[^\d,]*?([kmg]?hz))?`)
)

// mentions reports whether a label has a number, a frequency in any unit, or else a text.
func mentions(label, term string) bool {
	label = strings.ToLower(label)
	asked := quantity.FindStringSubmatch(term)
	if asked == nil {
		return term != "" && strings.Contains(label, term)
	}
	want, _ := strconv.ParseFloat(asked[1], 64) // the pattern has made sure
	return slices.ContainsFunc(labelled.FindAllStringSubmatch(label, -1), func(match []string) bool {
		got, wantScale, scale := numberIn(match[2]), Hertz.scales[asked[2]], max(Hertz.scales[match[1]], Hertz.scales[match[3]])
		if wantScale != 0 && scale != 0 {
			got *= scale / wantScale
		}
		return math.Abs(got-want) <= 1e-9*math.Abs(want)
	})
}
