// Package filename reads what other programs say about a recording in its name,
// or in a file beside it.
package filename

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/lowcrest/lowcrest/internal/units"
)

// Facts are what a name or a note gives. A zero field is not given.
type Facts struct {
	RateHz, FrequencyHz float64
	Time                time.Time
	Float               bool // the samples are cf32
}

var (
	gqrx = regexp.MustCompile(`(?i)gqrx_(\d{8}_\d{6})_(\d{1,12})_(\d{1,12})_fc`)

	// A field of rtl_433's names. SDR#, SDR++, HDSDR and PortaPack write the frequency as one.
	field = regexp.MustCompile(`^(\d{1,13}(?:\.\d{1,9})?)(M|(?i:k|[kMG]?(?:Hz|sps)))$`)
)

// Parse reads the name at the end of path. A quantity that the name gives twice,
// differently, is left out.
func Parse(path string) Facts {
	name := filepath.Base(path)
	if m := gqrx.FindStringSubmatch(name); m != nil {
		when, _ := time.Parse("20060102_150405", m[1])
		return Facts{FrequencyHz: scaled(m[2], ""), RateHz: scaled(m[3], ""), Time: when, Float: strings.EqualFold(filepath.Ext(name), ".raw")}
	}
	rates, frequencies := map[float64]bool{}, map[float64]bool{}
	// With a decimal comma, "7,68Msps" is one field and is not read.
	for _, word := range strings.FieldsFunc(stem(name), func(r rune) bool { return r == '_' || r == ' ' }) {
		m := field.FindStringSubmatch(word)
		if m == nil {
			continue
		}
		// A bare k is always a rate, and a bare M never is.
		if unit := strings.ToLower(m[2]); unit == "k" || strings.HasSuffix(unit, "sps") {
			rates[scaled(m[1], unit)] = true
		} else {
			frequencies[scaled(m[1], unit)] = true
		}
	}
	return Facts{RateHz: only(rates), FrequencyHz: only(frequencies)}
}

// stem is name without its extension, which a decimal fraction is not.
func stem(name string) string {
	extension := filepath.Ext(name)
	if len(extension) > 1 && extension[1] >= '0' && extension[1] <= '9' {
		return name
	}
	return strings.TrimSuffix(name, extension)
}

// scaled applies the prefix that begins unit in decimal, so that 433.92M is exact.
func scaled(digits, unit string) float64 {
	exponent := 0
	if unit != "" {
		exponent = 3 * (1 + strings.IndexByte("kmg", unit[0]))
	}
	x, _ := strconv.ParseFloat(digits+"e"+strconv.Itoa(exponent), 64)
	return x
}

func only(values map[float64]bool) float64 {
	for value := range values {
		if len(values) == 1 {
			return value
		}
	}
	return 0
}

// Beside returns path with another extension, which is in lower case unless the
// file exists only in another.
func Beside(path, extension string) string {
	usual := strings.TrimSuffix(path, filepath.Ext(path)) + extension
	if _, err := os.Lstat(usual); err == nil {
		return usual
	}
	folder, name := filepath.Split(usual)
	entries, _ := os.ReadDir(filepath.Clean(folder))
	for _, entry := range entries {
		if other := entry.Name(); strings.EqualFold(other, name) && strings.HasPrefix(other, strings.TrimSuffix(name, extension)) {
			return folder + other
		}
	}
	return usual
}

// maxNoteBytes is all that is read of a note.
const maxNoteBytes = 64 << 10

// ParseNote reads the text file that a PortaPack saves beside a recording. It skips lines it does not know.
func ParseNote(r io.Reader) (facts Facts, err error) {
	text, err := io.ReadAll(transform.NewReader(io.LimitReader(r, maxNoteBytes), unicode.BOMOverride(transform.Nop)))
	if err != nil {
		return Facts{}, err
	}
	known := map[string]*float64{"sample_rate": &facts.RateHz, "center_frequency": &facts.FrequencyHz}
	for _, line := range strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' || r == '\x1a' }) {
		key, value, _ := strings.Cut(line, "=")
		key = strings.ToLower(strings.TrimSpace(key))
		if target := known[key]; target != nil {
			if *target, err = units.ParseHz(strings.TrimSpace(value)); err != nil {
				return Facts{}, fmt.Errorf("%s is %.40q: %w", key, value, err)
			}
		}
	}
	return facts, nil
}
