package chart

import (
	"context"
	"encoding/csv"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/lowcrest/lowcrest/internal/outfile"
)

// SaveCSV writes every point of the figure, one a row: panel, series, x, y and the two
// axes' labels. A bar's category is its y.
func (f Figure) SaveCSV(ctx context.Context, path string) error {
	rows := [][]string{{"panel", "series", "x", "y", "x_axis", "y_axis"}}
	for _, p := range f.Panels {
		for _, s := range p.Series {
			for i, x := range s.X {
				var y string
				switch {
				case i < len(p.Categories):
					y = Text(p.Categories[i])
				case i < len(s.Y) && Number(x) != "" && Number(s.Y[i]) != "":
					y = Number(s.Y[i])
				default:
					continue
				}
				rows = append(rows, []string{Text(p.Title), Text(s.Name), Number(x), y, Text(p.X.Label), Text(p.Y.Label)})
			}
		}
	}
	return SaveTable(ctx, path, rows)
}

// SaveTable writes rows of cells, made by [Text] and [Number], as CSV. A failure leaves path as it was.
func SaveTable(ctx context.Context, path string, rows [][]string) error {
	return outfile.Write(ctx, path, func(w io.Writer) error { return csv.NewWriter(w).WriteAll(rows) })
}

// Text returns a cell that a spreadsheet shows as text, and never runs as a formula.
func Text(text string) string {
	text = plain(text)
	if first := strings.TrimSpace(text); first != "" && strings.ContainsAny(first[:1], "=+-@") {
		return "'" + text
	}
	return text
}

// Number returns a cell for v, which is empty if v is not finite.
func Number(v float64) string {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return ""
	}
	return strconv.FormatFloat(v, 'g', 7, 64)
}
