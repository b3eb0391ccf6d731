// Package jsonnull writes a report as a JSON object, with null for each figure that is NaN or
// infinite, which encoding/json refuses.
package jsonnull

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
)

// Marshal writes the exported fields of a struct under their json tags. Those of embedded structs
// are written in place, whatever methods they have, so a report's own MarshalJSON can call this.
// Any field but a float is left to encoding/json.
func Marshal[Struct any](report Struct) ([]byte, error) {
	members, err := appendMembers(nil, reflect.ValueOf(report))
	return slices.Concat([]byte("{"), bytes.Join(members, []byte(",")), []byte("}")), err
}

func appendMembers(members [][]byte, structure reflect.Value) (_ [][]byte, err error) {
	if structure = reflect.Indirect(structure); !structure.IsValid() {
		return members, nil
	}
	for field, value := range structure.Fields() {
		key, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous && key == "":
			members, err = appendMembers(members, value)
		case !field.IsExported() || key == "-" || options == "omitempty" && isEmpty(value):
		default:
			text := []byte("null")
			if !value.CanFloat() || !math.IsNaN(value.Float()) && !math.IsInf(value.Float(), 0) {
				text, err = json.Marshal(value.Interface())
			}
			members = append(members, fmt.Appendf(nil, "%q:%s", cmp.Or(key, field.Name), text))
		}
		if err != nil {
			return nil, err
		}
	}
	return members, nil
}

func isEmpty(v reflect.Value) bool { return v.IsZero() || v.Kind() == reflect.Slice && v.Len() == 0 }
