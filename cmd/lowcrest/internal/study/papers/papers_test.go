package papers

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/work"
	"github.com/lowcrest/lowcrest/internal/testenv"
)

func TestClaimsMatchTheReference(t *testing.T) {
	if testing.Short() {
		t.Skip("measures every claim")
	}
	text, err := os.ReadFile(testenv.Reference(t, "claims.json"))
	if err != nil {
		t.Fatal(err)
	}
	var references []struct {
		ID, Unit             string
		Published            *float64
		Reference, Tolerance float64
	}
	if err := json.Unmarshal(text, &references); err != nil {
		t.Fatal(err)
	}
	claims, err := Measure(t.Context(), work.NewPool(0, nil), 1, slices.DeleteFunc(Claims(), func(c Claim) bool { return c.Extra }))
	if err != nil || len(claims) != len(references) {
		t.Fatalf("%d claims, want %d; error %v", len(claims), len(references), err)
	}
	for i, want := range references {
		got := claims[i]
		if got.ID != want.ID || got.Unit != want.Unit || (want.Published == nil) != math.IsNaN(got.Published) || want.Published != nil && *want.Published != got.Published {
			t.Errorf("claim %d is %s, published as %g %s; want %+v", i, got.ID, got.Published, got.Unit, want)
		}
		if !(math.Abs(got.Value-want.Reference) <= want.Tolerance) {
			t.Errorf("%s is %g, want %g ± %g", got.ID, got.Value, want.Reference, want.Tolerance)
		}
		if math.Abs(got.Value-got.Published) > 1.5*want.Tolerance && got.Remark == "" {
			t.Errorf("%s is %g, was published as %g, and does not say why", got.ID, got.Value, got.Published)
		}
	}
}

func TestClaimsWithClosedForms(t *testing.T) {
	want := map[string][2]float64{
		"cazac-identity": {0, 1e-5},
		"cazac-rate":     {1019 * 4 / 62.0, 0.02},
		"ndc-dc-evm":     {0, 1e-3},
		"code-papr":      {10 * math.Log10(1+math.Sqrt(0.5)), 1e-3},
	}
	if !testing.Short() {
		want["cazac-notch-ofdm-ber"] = [2]float64{1.0 / 1024, 5e-5} // the outer points of 4 bins each lose one bit
		want["ofdm-ccdf-1x"] = [2]float64{10 * math.Log10(-math.Log(1-math.Pow(0.99, 1.0/256))), 0.15}
	}
	claims, err := Measure(t.Context(), work.NewPool(0, nil), 2, slices.DeleteFunc(Claims(), func(c Claim) bool { return want[c.ID][1] == 0 }))
	if err != nil || len(claims) != len(want) {
		t.Fatalf("%d claims, want %d; error %v", len(claims), len(want), err)
	}
	for _, c := range claims {
		if w := want[c.ID]; !(math.Abs(c.Value-w[0]) <= w[1]) {
			t.Errorf("%s is %g, want %g ± %g", c.ID, c.Value, w[0], w[1])
		}
	}
}

// Every measurement and panel must end at once, and without a panic, when it is no longer wanted.
func TestInterruption(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	pool := work.NewPool(0, nil)
	for _, c := range Claims() {
		if c.ID == "cazac-identity" && testing.Short() {
			continue // runs to its end
		}
		if done, err := Measure(ctx, pool, 1, []Claim{c}); (len(done) == 0) != errors.Is(err, context.Canceled) {
			t.Errorf("%s: %d claims, and the error %v", c.ID, len(done), err)
		}
	}
	if _, err := Figure(ctx, pool, 1, Claims()); !errors.Is(err, context.Canceled) {
		t.Errorf("the figure's error is %v", err)
	}
}
