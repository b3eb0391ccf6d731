package link_test

import (
	"math"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/pa"
)

// standIn runs an independent model of a measured amplifier, whose input and output are 1 at the measured peak.
func (k take) standIn(name string) take {
	t, dir := k.tb, k.tb.TempDir()
	t.Helper()
	out := filepath.Join(dir, "out.cf32")
	if text, err := exec.CommandContext(t.Context(), testenv.Python(t, "numpy", "scipy"), "-B", testenv.Reference(t, "amplifiers", "amplifier.py"),
		testenv.Reference(t, "amplifiers", name), k.save(filepath.Join(dir, "in.cf32")), out, "--stride", "2").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, text)
	}
	return k.with(load(t, out, k.rateHz).samples)
}

func (k take) powerDB() float64 {
	var energy float64
	for _, v := range k.samples {
		energy += float64(real(v)*real(v) + imag(v)*imag(v))
	}
	return 10 * math.Log10(energy/float64(len(k.samples)))
}

func TestSweepPredistortionHoldsOnTheStandIns(t *testing.T) {
	testenv.Sweep(t)
	for name, c := range map[string]struct{ rateHz, mostDB float64 }{"APA_200MHz": {46.08e6, 4.4}, "DPA_160MHz": {38.4e6, 2.9}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			atRate := func(cfg *link.Config) { cfg.RateHz = c.rateHz }
			send := func(what string, m *pa.Measurement, limits pa.Limits, bandHz float64) (sent, heard take, f link.Figures) {
				seeded := func(cfg *link.Config) { cfg.Seed += uint64(m.Facts().Captures) }
				sent = newTake(t, 20, atRate, seeded, fittedTo(m, limits, bandHz))
				heard = sent.standIn(name)
				f = conformance(heard, newTake(t, 20, seeded, plainTwin), 0)
				t.Logf("%s: %.2f dB of back-off (%.2f reported), ACLR %.1f dB, EVM %.1f %%, pass %v", what, -heard.powerDB(), sent.cfg.Fit.OBODB, f.ACLRDB, f.EVMPercent, f.Pass)
				return sent, heard, f
			}
			probe := newTake(t, 10, atRate, peakyProbe, func(cfg *link.Config) { cfg.LevelDBFS = new(-10.5) })
			model := modelOf(t, probe.standIn(name), probe, nil).Model
			if _, _, f := send("a terminal's limits, one capture", model, pa.Terminal(5e6), 0); !f.Pass {
				t.Errorf("it fails: %+v", f)
			}
			strict := pa.Terminal(5e6)
			strict.ACLRDB = 45
			sent, heard, _ := send("45 dB, one capture", model, strict, 10.24e6)
			model = modelOf(t, heard, sent, model).Model
			if _, heard, f := send("45 dB, two captures", model, strict, 10.24e6); !f.Pass || f.ACLRDB < 45 || -heard.powerDB() > c.mostDB {
				t.Errorf("want a pass at %g dB: %+v", c.mostDB, f)
			}
			if _, _, f := send("a terminal's limits, two captures", model, pa.Terminal(5e6), 0); !f.Pass {
				t.Errorf("it fails: %+v", f)
			}
		})
	}
}

func TestSweepAMeasuredMixerCostsLittle(t *testing.T) {
	testenv.Sweep(t)
	aclrDB := func(measured, used func(take) take) float64 {
		probe := newTake(t, 10, softProbe)
		fitted := newTake(t, 20, fittedTo(modelOf(t, measured(probe), probe, nil).Model, pa.Limits{ACLRDB: 45}, 0))
		return conformance(used(fitted), newTake(t, 20, plainTwin), 0).ACLRDB
	}
	ideal := func(k take) take { return k.bent(rappBench) }
	faulty := func(k take) take { return ideal(k.mixed(0.3 * math.Pow(10, -28.0/20))) } // the fit's RMS is about 0.3
	perfect, corrected, unmeasured := aclrDB(ideal, ideal), aclrDB(faulty, faulty), aclrDB(ideal, faulty)
	t.Logf("ACLR %.2f dB with no faults, %.2f with them measured, and %.2f with them not", perfect, corrected, unmeasured)
	if perfect-corrected > 0.5 || perfect-unmeasured < 3 {
		t.Error("want a cost of under 0.5 dB where the faults are measured, and over 3 dB where they are not")
	}
}
