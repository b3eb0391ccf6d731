package units

import (
	"fmt"
	"strings"
	"unicode"
)

// maxNameRunes bounds the text for which Suggest looks for a near name.
const maxNameRunes = 64

// Fold reduces a name to what tells it apart: no letter case, hyphens, slashes,
// underscores or spaces, and Greek letters spelt out. "π/2-BPSK" becomes "pi2bpsk".
func Fold(name string) string {
	var folded strings.Builder
	for _, r := range strings.ToLower(name) {
		switch {
		case r == 'π':
			folded.WriteString("pi")
		case r == 'µ' || r == 'μ':
			folded.WriteString("mu")
		case r != '_' && r != '/' && !unicode.Is(unicode.Pd, r) && !unicode.IsSpace(r):
			folded.WriteRune(r)
		}
	}
	return folded.String()
}

// Match returns the one of names that text spells, as Fold sees it. Its error
// suggests the nearest name and lists them all.
func Match[S ~string](text string, names []S) (S, error) {
	folded := Fold(text)
	for _, name := range names {
		if Fold(string(name)) == folded {
			return name, nil
		}
	}
	if near, found := Suggest(text, names); found {
		return "", fmt.Errorf("did you mean %s? The choices are %s", near, List(names, "and"))
	}
	return "", fmt.Errorf("use %s", List(names, "or"))
}

// Suggest returns the name that text is most likely a slip or an abbreviation
// of, and false if none is near. Of equals it returns the first.
func Suggest[S ~string](text string, names []S) (S, bool) {
	typed := Fold(text)
	letters := []rune(typed)
	if len(letters) == 0 || len(letters) > maxNameRunes {
		return "", false
	}
	const far, stemBytes = 100, 5
	best, bestCost := S(""), far
	for _, name := range names {
		folded, cost := Fold(string(name)), far
		if edits := distance(letters, []rune(folded)); edits <= max(1, len(letters)/3) && edits < len(letters) {
			cost = 2 * edits
		}
		switch {
		case len(letters) >= 2 && strings.HasPrefix(folded, typed), len(folded) >= 2 && strings.HasPrefix(typed, folded):
			cost = min(cost, 3)
		case len(letters) >= 3 && strings.Contains(folded, typed), len(folded) >= 3 && 2*len(folded) >= len(typed) && strings.Contains(typed, folded):
			cost = min(cost, 5)
		case len(typed) > stemBytes && strings.HasPrefix(folded, typed[:stemBytes]):
			cost = min(cost, 7)
		}
		if cost < bestCost {
			best, bestCost = name, cost
		}
	}
	return best, bestCost < far
}

// distance counts the insertions, deletions, changes and swaps of neighbours that turn a into b.
func distance(a, b []rune) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			change := d[i-1][j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			d[i][j] = min(change, d[i-1][j]+1, d[i][j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}

// List joins names as a sentence does: List(names, "or") is "a, b or c".
func List[S ~string](names []S, conjunction string) string {
	var list strings.Builder
	for i, name := range names {
		switch i {
		case 0:
		case len(names) - 1:
			list.WriteString(" " + conjunction + " ")
		default:
			list.WriteString(", ")
		}
		list.WriteString(string(name))
	}
	return list.String()
}
