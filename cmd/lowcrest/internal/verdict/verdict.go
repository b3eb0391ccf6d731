// Package verdict puts a check's tests into words, for the terminal and the live view alike.
package verdict

import (
	"fmt"
	"math"
	"strings"

	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
)

// WhyIncomplete explains that verdict.
func WhyIncomplete(r *link.Report) string {
	var unseen []string
	for _, t := range r.Tests {
		if math.IsNaN(t.MarginDB) {
			unseen = append(unseen, t.Name.Title())
		}
	}
	var reasons []string
	if unseen != nil {
		reasons = append(reasons, units.List(unseen, "and")+" could not be measured")
	}
	switch {
	case len(r.Tests) == 0:
		return "no limits apply"
	case unseen == nil || r.LeftOutPercent > 2:
		reasons = append(reasons, fmt.Sprintf("%.3g %% of the recording was left out", r.LeftOutPercent))
	}
	return strings.Join(reasons, "; ")
}

// Row is one test, as a table shows it.
type Row struct {
	Title, Value, Limit, Margin, Word string
	Verdict                           link.Verdict
}

// RowOf describes one of f's tests.
func RowOf(f link.Figures, t link.Test) Row {
	value, limit := fmt.Sprintf("%.2f %s", t.Value, t.Unit), fmt.Sprintf("at most %g %s", t.Limit, t.Unit)
	switch t.Name {
	case link.ACLR:
		value += fmt.Sprintf(" (lower %.1f, upper %.1f)", f.ACLRLowerDB, f.ACLRUpperDB)
		fallthrough
	case link.SecondACLR, link.UTRAACLR1, link.UTRAACLR2:
		limit = fmt.Sprintf("at least %g dB", t.Limit)
	case link.Spurious:
		if value += fmt.Sprintf(" in %s at %+.1f MHz", units.Hz(f.SpuriousWidthHz), f.SpuriousWorstHz/1e6); math.IsNaN(t.Limit) {
			limit = "by frequency"
		}
	case link.Bandwidth:
		value, limit = units.MHzOrKHz("%.4g", t.Value), "at most "+units.Hz(t.Limit)
	case link.EVM:
		value += fmt.Sprintf(" (early %.2f, late %.2f)", f.EVMEarlyPercent, f.EVMLatePercent)
	case link.Mask, link.MaskInView:
		value, limit = units.MHzOrKHz("worst at %+.2f", f.MaskWorstHz), "the mask"
	case link.OffEmission:
		value, limit = "outside the channel", "as in a burst"
	case link.InBand:
		if limit = "by distance"; f.InBandWorstRB != nil {
			value = fmt.Sprintf("worst in RB %d", *f.InBandWorstRB)
		}
	}
	margin := fmt.Sprintf("%+.2f dB", t.MarginDB)
	switch {
	case math.IsNaN(t.MarginDB):
		return Row{t.Name.Title(), "-", limit, "-", "not measured", link.Incomplete}
	case t.MarginDB < 0:
		return Row{t.Name.Title(), value, limit, margin, "FAIL", link.Fail}
	}
	return Row{t.Name.Title(), value, limit, margin, "pass", link.Pass}
}
