package jsonnull

import (
	"encoding/json"
	"math"
	"testing"
)

type Inner struct {
	Small float32 `json:"small"`
}

type Absent struct{ Never int }

type report struct {
	Inner
	*Absent
	Name    string `json:"name"`
	Level   float64
	Left    []int   `json:"left,omitempty"`
	Hidden  float64 `json:"-"`
	private int
}

func TestMarshalIsEncodingJSONButForNull(t *testing.T) {
	r := report{Inner: Inner{0.1}, Name: `"NaN<`, Level: -1e38, Left: []int{}, private: 1}
	want, _ := json.Marshal(r)
	if got, err := Marshal(r); err != nil || string(got) != string(want) {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
	r.Small, r.Level, r.Name = float32(math.NaN()), math.Inf(-1), ""
	if got, err := Marshal(&r); err != nil || string(got) != `{"small":null,"name":"","Level":null}` {
		t.Errorf("got %s, %v", got, err)
	}
}
