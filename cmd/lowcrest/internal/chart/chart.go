// Package chart draws figures as PNG, SVG or PDF, and writes their curves as CSV.
package chart

import (
	"context"
	"fmt"
	"image/color"
	"io"
	"path/filepath"
	"strings"
	"unicode"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/lowcrest/lowcrest/internal/outfile"
)

const (
	panelWidth  = 13 * vg.Centimeter
	panelHeight = 9.5 * vg.Centimeter
	margin      = 3 * vg.Millimeter
	titleSize   = 12
	pngDPI      = 150
	maxLabel    = 140 // runes
)

// Figure is a grid of panels.
type Figure struct {
	Title   string
	Columns int // 0 means up to 2
	Panels  []Panel
}

// Panel is one pair of axes. With Categories it is a chart of horizontal bars: each
// series has one X for each category, top to bottom, and no Y.
type Panel struct {
	Title      string
	X, Y       Axis
	Series     []Series
	Categories []string
	Legend     Corner
	Square     bool // for a constellation
}

// Axis is a scale. Its label carries the unit. Unless Min is under Max it fits the data.
type Axis struct {
	Label    string
	Log      bool
	Min, Max float64
}

// Corner places a legend.
type Corner int

// The corners. Beside is outside the axes, for a legend of many series.
const (
	TopRight Corner = iota
	TopLeft
	BottomLeft
	BottomRight
	Beside
)

// Style is how a series is drawn.
type Style int

// The styles.
const (
	Line   Style = iota
	Marked       // a line with a mark at each point
	Marks        // marks alone
	Cloud        // many small dots
	Limit        // a black line, such as a mask
	Theory       // a dashed grey line
	Twin         // a dashed line in the colour of the series before it
)

// Series is one curve. A point that is not finite, or not positive on a log axis, breaks the line.
type Series struct {
	Name      string // for the legend and the CSV; may be empty
	Legend    string // in place of Name, whose spelling scripts rely on
	X, Y      []float64
	Low, High []float64 // an optional interval round each Y
	Style     Style
}

// CheckPath refuses a path whose extension is not that of a picture format.
func CheckPath(path string) error {
	switch extension(path) {
	case ".png", ".svg", ".pdf":
		return nil
	}
	return fmt.Errorf("%q does not end in .png, .svg or .pdf", path)
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// Save draws the figure in the format that path's extension names. A failure leaves path as it was.
func (f Figure) Save(ctx context.Context, path string) error { return save(ctx, path, f.write) }

func save(ctx context.Context, path string, write func(w io.Writer, extension string) error) error {
	if err := CheckPath(path); err != nil {
		return err
	}
	return outfile.Write(ctx, path, func(w io.Writer) error { return write(w, extension(path)) })
}

func (f Figure) write(w io.Writer, extension string) error {
	columns := f.Columns
	if columns <= 0 {
		columns = max(min(len(f.Panels), 2), 1)
	}
	rows := max((len(f.Panels)+columns-1)/columns, 1)
	width, height := panelWidth, panelHeight
	for _, p := range f.Panels {
		w, h := p.size()
		width, height = max(width, w), max(height, h)
	}
	width, height = width*vg.Length(columns), height*vg.Length(rows)
	var heading vg.Length
	if f.Title != "" {
		heading = 2 * titleSize
	}
	canvas, page := blankPage(extension, width, height+heading)
	title := textStyle(titleSize)
	title.XAlign, title.YAlign = draw.XCenter, draw.YTop
	if long := title.Width(plain(f.Title)); long > width-2*margin {
		title.Font.Size *= (width - 2*margin) / long
	}
	page.FillText(title, vg.Point{X: width / 2, Y: height + heading - margin}, plain(f.Title))
	tiles := draw.Tiles{Rows: rows, Cols: columns, PadTop: heading + margin, PadBottom: margin,
		PadLeft: margin, PadRight: 2 * margin, PadX: 3 * margin, PadY: 2 * margin}
	for i, p := range f.Panels {
		p.draw(tiles.At(page, i%columns, i/columns))
	}
	_, err := canvas.WriteTo(w)
	return err
}

func blankPage(extension string, width, height vg.Length) (vg.CanvasWriterTo, draw.Canvas) {
	canvas := newCanvas(extension, width, height)
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	return canvas, page
}

func newCanvas(extension string, width, height vg.Length) vg.CanvasWriterTo {
	switch extension {
	case ".svg":
		return vgsvg.New(width, height)
	case ".pdf":
		return pdfCanvas{vgpdf.New(width, height)}
	}
	return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(pngDPI))}
}

// pdfCanvas encodes text for the PDF writer, which takes bytes as Windows-1252.
type pdfCanvas struct{ *vgpdf.Canvas }

var spelt = strings.NewReplacer("π", "pi", "μ", "µ", "−", "-", "≤", "<=", "≥", ">=")

func (c pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	var encoded []byte
	for _, r := range spelt.Replace(text) {
		b, ok := charmap.Windows1252.EncodeRune(r)
		if !ok {
			b = '?'
		}
		encoded = append(encoded, b)
	}
	c.Canvas.FillString(face, at, string(encoded))
}

func textStyle(size vg.Length) draw.TextStyle {
	return draw.TextStyle{
		Color: color.Black, Handler: plot.DefaultTextHandler,
		Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
	}
}

// plain makes one short line of any text; XML has no way to write a control character.
func plain(text string) string {
	runes := []rune(text)
	if len(runes) > maxLabel {
		runes = append(runes[:maxLabel-1], '…')
	}
	for i, r := range runes {
		if !unicode.IsGraphic(r) {
			runes[i] = ' '
		}
	}
	return string(runes)
}
