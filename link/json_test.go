package link_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/link"
)

func TestReportsMarshalWithNullForWhatWasNotMeasured(t *testing.T) {
	k := newTake(t, 2, narrowest)
	checked := k.check(link.CheckOptions{ChannelOnly: true, Amplifier: rapp3, LeastOBO: true})
	silent, _ := link.Receive(t.Context(), k.cfg, k.with(make([]complex64, 20_000)).source(), nil, link.ReceiveOptions{})
	type all struct {
		Report    *link.Report
		Cases     []link.FitCase
		Least     *link.Interval
		Reception link.Reception
	}
	text, err := json.Marshal(all{checked, []link.FitCase{{Figures: checked.Figures}}, checked.Least, silent})
	for _, want := range []string{
		`"evm_percent":null`, `"not_measured":["evm_percent",`, `"verdict":"incomplete"`, `"off_power_dbm":null`, `"power_dbfs":-`, `"most_obo_db":null},"Cases"`, `"block_db":null`,
		`{"name":"evm","value":null,"limit":17.5,`, `"snr_db":null`,
	} {
		if !strings.Contains(string(text), want) {
			t.Errorf("%s is not in %s, %v", want, text, err)
		}
	}
}
