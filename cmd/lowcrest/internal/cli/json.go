package cli

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/lowcrest/lowcrest/internal/jsonnull"
)

// outcome is what every command's JSON object ends with.
type outcome struct {
	Warnings []string `json:"warnings,omitempty"`
	Error    string   `json:"error,omitempty"`
}

// printJSON writes the session's reports and its outcome as one object on one line.
func (s *Session) printJSON(failure error) error {
	reports, end := s.reports, outcome{Warnings: s.warnings}
	if failure != nil {
		end.Error = failure.Error()
		reports = slices.Insert(reports, 0, []byte(cmp.Or(s.blankReport, "{}")))
	}
	last, err := json.Marshal(end)
	object, mergeErr := mergeObjects(append(reports, last))
	if err = cmp.Or(s.reportErr, err, mergeErr); err != nil {
		return fmt.Errorf("cannot write the JSON report: %w", err)
	}
	w := s.Stdout
	if s.stdoutIsData {
		w = s.Stderr
	}
	_, err = w.Write(append(object, '\n'))
	return err
}

// mergeObjects joins several JSON objects into one. A key keeps its first
// place and its last value.
func mergeObjects(objects [][]byte) ([]byte, error) {
	var keys []string
	var members [][]byte
	for _, object := range objects {
		decoder := json.NewDecoder(bytes.NewReader(object))
		if open, err := decoder.Token(); err != nil || open != json.Delim('{') {
			return nil, fmt.Errorf("%.40s is not an object", object)
		}
		for decoder.More() {
			start := decoder.InputOffset()
			key, err := decoder.Token()
			if err == nil {
				err = decoder.Decode(new(json.RawMessage))
			}
			if err != nil {
				return nil, err
			}
			member := bytes.TrimPrefix(object[start:decoder.InputOffset()], []byte(","))
			if i := slices.Index(keys, fmt.Sprint(key)); i >= 0 {
				members[i] = member
			} else {
				keys, members = append(keys, fmt.Sprint(key)), append(members, member)
			}
		}
	}
	return slices.Concat([]byte("{"), bytes.Join(members, []byte(",")), []byte("}")), nil
}

// marshal lets a report write itself if it can.
func marshal(report any) ([]byte, error) {
	if own, ok := report.(json.Marshaler); ok {
		return own.MarshalJSON()
	}
	return jsonnull.Marshal(report)
}
