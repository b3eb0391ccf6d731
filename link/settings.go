package link

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/radio"
)

// MaxSettingsBytes bounds the text that [ParseConfig] reads.
const MaxSettingsBytes = 4 << 20

// settingsVersion rises when a reader that ignored a new key would decode wrongly.
const settingsVersion = 1

// ErrNoSettings is [ConfigOf]'s error for samples that do not describe their signal.
var ErrNoSettings = errors.New("the recording does not carry lowcrest's settings")

type settings struct {
	Version int `json:"version"`
	Config
}

// Settings returns c as the versioned JSON object that settings files and SigMF
// metadata hold. The method's defaults are written out, so that the text keeps
// its meaning if they change. c must be valid.
func (c Config) Settings() json.RawMessage {
	c.Method = c.Resolve()
	text, err := json.MarshalIndent(settings{settingsVersion, c}, "", "  ")
	if err != nil {
		return nil // a number is not finite, which Validate refuses
	}
	return text
}

// ConfigOf returns the settings that a source carries, or [ErrNoSettings]. It skips
// every unknown key, since a later release may have added one that is like a known one.
func ConfigOf(info radio.Info) (Config, error) {
	if len(info.Settings) == 0 || string(info.Settings) == "null" {
		return Config{}, ErrNoSettings
	}
	return parseConfig(info.Settings, false)
}

// ParseConfig reads and validates what [Config.Settings] writes, in UTF-8 or
// UTF-16. Keys that are left out take their defaults. An unknown key is ignored,
// unless it looks like a slip for one that is left out.
func ParseConfig(text []byte) (Config, error) { return parseConfig(text, true) }

func parseConfig(text []byte, edited bool) (Config, error) {
	if len(text) > MaxSettingsBytes {
		return Config{}, fmt.Errorf("settings may take at most %d MiB", MaxSettingsBytes>>20)
	}
	text, err := io.ReadAll(transform.NewReader(bytes.NewReader(text), unicode.BOMOverride(transform.Nop)))
	if err != nil {
		return Config{}, err
	}
	var members map[string]json.RawMessage
	if err := json.Unmarshal(text, &members); err != nil {
		return Config{}, explainJSON(err, text)
	}
	// The version comes first, since a newer one may give any key another type.
	var version float64
	switch err := json.Unmarshal(members["version"], &version); {
	case err != nil || version < 1:
		return Config{}, fmt.Errorf(`these are not lowcrest's settings, which have "version": %d`, settingsVersion)
	case version > settingsVersion:
		return Config{}, fmt.Errorf("the settings are version %g, from a newer lowcrest, and this one reads up to version %d: upgrade it", version, settingsVersion)
	}
	if err := checkKeys(members); edited && err != nil {
		return Config{}, err
	}
	c := DefaultConfig()
	if err := json.Unmarshal(text, &c); err != nil {
		return Config{}, explainJSON(err, text)
	}
	c.respell()
	return c, c.Validate()
}

// checkKeys refuses a key that is probably a misspelling, which would silently leave a default.
func checkKeys(members map[string]json.RawMessage) error {
	var known, absent []string
	for _, field := range reflect.VisibleFields(reflect.TypeFor[settings]()) {
		if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key != "" {
			if known = append(known, key); members[key] == nil {
				absent = append(absent, key)
			}
		}
	}
	for _, key := range slices.Sorted(maps.Keys(members)) {
		if slices.Contains(known, strings.ToLower(key)) {
			continue
		}
		if near, found := units.Suggest(key, absent); found {
			return fmt.Errorf("there is no setting %q: did you mean %q?", key, near)
		}
	}
	return nil
}

// respell accepts names as a person who edits the file may write them, such as "SC-FDMA".
func (c *Config) respell() {
	respell(&c.Profile, frame.Profiles())
	respell(&c.CyclicPrefix, frame.CyclicPrefixes())
	respell(&c.Modulation, frame.Modulations())
	respell(&c.FEC, frame.FECs())
	respell(&c.Waveform, modem.Waveforms())
	respell(&c.Peak, modem.Peaks())
	respell(&c.Shaping, modem.Shapings())
	respell(&c.Mapping, modem.Mappings())
	respell(&c.Partition, modem.Partitions())
}

func respell[S ~string](name *S, names []S) {
	if match, err := units.Match(string(*name), names); err == nil {
		*name = match
	}
}

// explainJSON rewords encoding/json's errors for someone who has edited the file.
func explainJSON(err error, text []byte) error {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("the settings are not JSON: line %d: %w", 1+bytes.Count(text[:syntax.Offset], []byte("\n")), err)
	}
	wrong, ok := errors.AsType[*json.UnmarshalTypeError](err)
	if !ok {
		return err
	}
	if wrong.Field == "" {
		return errors.New("the settings are not a JSON object")
	}
	want := "a whole number of the right size"
	if words, found := map[reflect.Kind]string{
		reflect.Float64: "a number without quotes or a unit", reflect.String: "a name in quotes",
		reflect.Bool: "true or false", reflect.Slice: "a list", reflect.Struct: "an object",
	}[wrong.Type.Kind()]; found {
		want = words
	}
	return fmt.Errorf("the setting %q must be %s", wrong.Field[strings.LastIndex(wrong.Field, ".")+1:], want)
}
