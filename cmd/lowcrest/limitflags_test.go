package main

import (
	"reflect"
	"testing"

	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/pa"
)

func TestAFlagChangesOnlyItsOwnOfASavedFitsLimits(t *testing.T) {
	own := pa.Terminal(5e6)
	own.Mask = []pa.MaskStep{{FromHz: 0, ToHz: 1e6, LimitDBm: -20, WidthHz: 30e3}}
	loud, wide := pa.BaseStation(), pa.Terminal(10e6)
	loud.PowerDBm, wide.ACLRDB = 30, 33
	for _, c := range []struct {
		saved, flags string
		want         pa.Limits
	}{
		{"--limits base-station", "--power 30", loud},
		{"--limits base-station", "--bandwidth 10", pa.BaseStation()},
		{"--limits base-station", "--limits terminal", pa.Terminal(5e6)},
		{"--mask @mask.csv", "--bandwidth 10", own},
		{"--aclr 33", "--bandwidth 10", wide},
	} {
		b := newBench(t)
		writeInto(t, b.dir, "mask.csv", []byte("0,1000000,-20,30000\n"))
		b.run("tx --peak fit --pa rapp:3 --save-settings @first.json " + c.saved).want(statusDone)
		b.run("tx --settings @first.json --save-settings @second.json " + c.flags).want(statusDone)
		cfg, err := link.ParseConfig(b.read("second.json"))
		if err != nil {
			t.Fatal(err)
		}
		if !reflect.DeepEqual(cfg.Fit.Limits, c.want) {
			t.Errorf("%s, then %s: the limits are %+v, want %+v", c.saved, c.flags, cfg.Fit.Limits, c.want)
		}
	}
}

func TestTxAndCheckJudgeAnotherProfileAlike(t *testing.T) {
	b := newBench(t)
	const judged = " --pa rapp:3 --obo 8 --power 30 --json"
	sent := decodeJSON[struct{ Preflight link.Figures }](t, b.run("tx --profile wlan56 --duration 2ms -o @a.sigmf-meta"+judged).want(statusDone).stdout)
	checked := decodeJSON[link.Figures](t, b.run("check @a.sigmf-meta"+judged).want(statusDone).stdout)
	if len(sent.Preflight.Tests) != 0 || len(checked.Tests) != 0 {
		t.Errorf("with no limit given, tx tests %v and check %v", sent.Preflight.Tests, checked.Tests)
	}
}
