// Package sigmf reads and writes the metadata of SigMF recordings, and finds
// the samples in their data files and archives.
package sigmf

import (
	"encoding/json"
	"path/filepath"
	"strings"
)

// The extensions of a recording's two files.
const (
	MetaExtension = ".sigmf-meta"
	DataExtension = ".sigmf-data"
)

const (
	version          = "1.2.5"
	extensionName    = "lowcrest"
	extensionVersion = "1.0.0"
)

// Meta is the part of a metadata file that lowcrest uses.
type Meta struct {
	Global   Global    `json:"global"`
	Captures []Capture `json:"captures"`
}

// Global describes the whole recording.
type Global struct {
	Datatype    string          `json:"core:datatype"`
	Version     string          `json:"core:version"`
	RateHz      float64         `json:"core:sample_rate,omitempty"`
	Description string          `json:"core:description,omitempty"`
	Recorder    string          `json:"core:recorder,omitempty"`
	SHA512      string          `json:"core:sha512,omitempty"`
	Extensions  []Extension     `json:"core:extensions,omitempty"`
	Settings    json.RawMessage `json:"lowcrest:settings,omitempty"`
	Interrupted bool            `json:"lowcrest:interrupted,omitempty"`
}

// Extension declares a namespace of keys.
type Extension struct {
	Name     string `json:"name"`
	Version  string `json:"version"`
	Optional bool   `json:"optional"`
}

// Capture describes the samples from Start to the next capture.
type Capture struct {
	Start       int64   `json:"core:sample_start"`
	FrequencyHz float64 `json:"core:frequency,omitempty"`
	Datetime    string  `json:"core:datetime,omitempty"`
}

// Pair returns both names of the recording that one of them, in either letter case, belongs to.
func Pair(name string) (data, meta string) {
	extension := filepath.Ext(name)
	base := strings.TrimSuffix(name, extension)
	data, meta = base+DataExtension, base+MetaExtension
	if extension == strings.ToUpper(extension) {
		data, meta = base+strings.ToUpper(DataExtension), base+strings.ToUpper(MetaExtension)
	}
	if strings.EqualFold(extension, DataExtension) {
		return name, meta
	}
	return data, name
}

// Marshal returns the metadata file, with the version and the lowcrest extension declared.
func (m Meta) Marshal() ([]byte, error) {
	m.Global.Version, m.Global.Recorder = version, "lowcrest"
	m.Global.Extensions = []Extension{{Name: extensionName, Version: extensionVersion, Optional: true}}
	text, err := json.MarshalIndent(struct {
		Meta
		Annotations [0]struct{} `json:"annotations"`
	}{Meta: m}, "", "  ")
	return append(text, '\n'), err
}
