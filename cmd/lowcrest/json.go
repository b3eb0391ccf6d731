package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"slices"
)

// outcome is what every command's JSON object ends with.
type outcome struct {
	Warnings []string `json:"warnings,omitempty"`
	Error    string   `json:"error,omitempty"`
}

const nothingSent = `{"samples":0,"sample_rate_hz":null,"saturated_samples":0,"underruns":0}`

// blankReports give a script each command's main keys, even from a run that failed before it had a result.
var blankReports = map[string]string{
	"tx":   nothingSent,
	"play": nothingSent,
	"rx":   `{"blocks_ok":0,"blocks_bad":0,"cfo_hz":null,"snr_db":null,"evm_percent":null}`,
	"check": `{"pass":false,"not_measured":["papr_db","aclr_db","mask_margin_db","evm_percent"],
		"papr_db":null,"aclr_db":null,"mask_margin_db":null,"evm_percent":null}`,
	"reproduce": `{"claims":[]}`,
}

// printJSON writes the session's reports and its outcome as one object on one line.
func (s *session) printJSON(failure error) error {
	reports, end := s.reports, outcome{Warnings: s.warnings}
	if failure != nil {
		end.Error = failure.Error()
		if blank, found := blankReports[s.command]; found {
			reports = slices.Insert(reports, 0, any(json.RawMessage(blank)))
		}
	}
	object, err := mergeObjects(append(reports, end))
	if err != nil {
		return fmt.Errorf("cannot write the JSON report: %w", err)
	}
	w := s.stdout
	if s.stdoutIsData {
		w = s.stderr
	}
	_, err = w.Write(append(object, '\n'))
	return err
}

// mergeObjects encodes several structs as one object. A key keeps its first
// place and its last value.
func mergeObjects(structs []any) ([]byte, error) {
	var keys []string
	var members [][]byte
	for _, fields := range structs {
		object, err := marshalFinite(fields)
		if err != nil {
			return nil, err
		}
		decoder := json.NewDecoder(bytes.NewReader(object))
		if open, err := decoder.Token(); err != nil || open != json.Delim('{') {
			return nil, fmt.Errorf("%T is not an object", fields)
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

// encoding/json refuses NaN and the infinities. They pass through it as standIn,
// which no measurement can be, and which is written alike in 32 and 64 bits.
const standIn = -1e38

var stringOrStandIn = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|-1e\+38\b`)

// marshalFinite is json.Marshal, with null for each number that is not finite.
func marshalFinite(v any) ([]byte, error) {
	copied := reflect.ValueOf(&v).Elem()
	replaceNonFinite(copied)
	text, err := json.Marshal(v)
	return stringOrStandIn.ReplaceAllFunc(text, func(token []byte) []byte {
		if token[0] == '"' {
			return token
		}
		return []byte("null")
	}), err
}

// replaceNonFinite puts standIn into v, copying whatever v shares with the caller first.
func replaceNonFinite(v reflect.Value) {
	kind := v.Kind()
	switch {
	case kind == reflect.Struct:
		for _, field := range v.Fields() {
			replaceNonFinite(field)
		}
	case !v.CanSet() || v.IsZero():
	case v.CanFloat():
		if x := v.Float(); math.IsNaN(x) || math.IsInf(x, 0) {
			v.SetFloat(standIn)
		}
	case kind == reflect.Pointer:
		v.Set(finiteCopy(v.Elem()).Addr())
	case kind == reflect.Interface:
		v.Set(finiteCopy(v.Elem()))
	case kind == reflect.Map:
		copied := reflect.MakeMap(v.Type())
		for key, value := range v.Seq2() {
			copied.SetMapIndex(key, finiteCopy(value))
		}
		v.Set(copied)
	case kind == reflect.Slice || kind == reflect.Array:
		if kind == reflect.Slice {
			v.Set(reflect.AppendSlice(reflect.MakeSlice(v.Type(), 0, v.Len()), v))
		}
		for i := range v.Len() {
			replaceNonFinite(v.Index(i))
		}
	}
}

func finiteCopy(v reflect.Value) reflect.Value {
	copied := reflect.New(v.Type()).Elem()
	copied.Set(v)
	replaceNonFinite(copied)
	return copied
}
