package chart

import (
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// palette is Okabe and Ito's, which colour-blind readers can tell apart, less its pale yellow.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {60, 60, 60, 255},
}

// Once the colours run out, they come round again with other dashes.
var (
	dashes = [][]vg.Length{nil, {6, 2}, {1.5, 1.5}, {6, 2, 1.5, 2}}
	shapes = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.SquareGlyph{}}
)

type drawing interface {
	plot.Plotter
	plot.Thumbnailer
}

// look is a series' line and mark; either may have no size.
type look struct {
	colour color.Color
	line   draw.LineStyle
	mark   draw.GlyphStyle
}

func looks(series []Series) []look {
	var all []look
	n := 0
	for _, s := range series {
		l := look{colour: palette[n%len(palette)], mark: draw.GlyphStyle{Shape: shapes[n%len(shapes)]}}
		l.line = draw.LineStyle{Width: 1.2, Dashes: dashes[n/len(palette)%len(dashes)]}
		switch s.Style {
		case Limit:
			l.colour, l.line.Dashes = color.Black, nil
		case Theory:
			l.colour, l.line.Dashes = color.Gray{Y: 110}, []vg.Length{4, 3}
		case Twin:
			l.colour, l.line.Dashes = palette[max(n-1, 0)%len(palette)], []vg.Length{4, 3}
		case Marked:
			l.mark.Radius = 2.2
		case Marks:
			l.mark.Radius, l.line.Width = 3.2, 0
		case Cloud:
			l.mark.Radius, l.mark.Shape, l.line.Width = 0.7, draw.CircleGlyph{}, 0
		}
		if s.Style < Limit {
			n++
		}
		l.line.Color, l.mark.Color = l.colour, l.colour
		all = append(all, l)
	}
	return all
}

type curve struct {
	Series
	look
	logX, logY bool
}

func (s curve) Plot(c draw.Canvas, frame *plot.Plot) {
	toX, toY := frame.Transforms(&c)
	lines := [][]vg.Point{nil}
	for i := range min(len(s.X), len(s.Y)) {
		last := len(lines) - 1
		if !usable(s.X[i], s.logX) || !usable(s.Y[i], s.logY) {
			lines = append(lines, nil)
			continue
		}
		at := vg.Point{X: toX(s.X[i]), Y: toY(s.Y[i])}
		lines[last] = append(lines[last], at)
		if s.mark.Radius > 0 {
			c.DrawGlyph(s.mark, at)
		}
		if i < min(len(s.Low), len(s.High)) && !math.IsNaN(s.Low[i]+s.High[i]) {
			end := func(y float64) vg.Point { return vg.Point{X: at.X, Y: toY(min(max(y, frame.Y.Min), frame.Y.Max))} }
			c.StrokeLines(draw.LineStyle{Color: s.colour, Width: 0.6}, c.ClipLinesXY([]vg.Point{end(s.Low[i]), end(s.High[i])})...)
		}
	}
	if s.line.Width > 0 {
		c.StrokeLines(s.line, c.ClipLinesXY(lines...)...)
	}
}

func (s curve) Thumbnail(c *draw.Canvas) {
	if s.line.Width > 0 {
		c.StrokeLine2(s.line, c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
	}
	if mark := s.mark; mark.Radius > 0 {
		mark.Radius = max(mark.Radius, 2)
		c.DrawGlyph(mark, c.Center())
	}
}

// bars is one series' bar in each category, with its figure at the end.
type bars struct {
	values                []float64
	colour                color.Color
	place, of, categories int
}

func (b bars) Plot(c draw.Canvas, frame *plot.Plot) {
	toX, toY := frame.Transforms(&c)
	thickness := 0.76 / float64(b.of)
	within := func(x float64) vg.Length { return toX(min(max(x, frame.X.Min), frame.X.Max)) }
	for i, v := range b.values[:min(len(b.values), b.categories)] {
		top := float64(b.categories-1-i) + 0.38 - float64(b.place)*thickness
		label := textStyle(tickSize - 1)
		label.YAlign = draw.YCenter
		text, gap := "none", vg.Length(3)
		if usable(v, false) {
			text = strconv.FormatFloat(v, 'f', 2, 64)
		} else {
			v = 0
		}
		if v < 0 {
			label.XAlign, gap = draw.XRight, -gap
		}
		bar := vg.Rectangle{Min: vg.Point{X: within(0), Y: toY(top - thickness)}, Max: vg.Point{X: within(v), Y: toY(top)}}
		c.SetColor(b.colour)
		c.Fill(bar.Path())
		c.FillText(label, vg.Point{X: bar.Max.X + gap, Y: toY(top - thickness/2)}, text)
	}
}

func (b bars) Thumbnail(c *draw.Canvas) {
	c.SetColor(b.colour)
	c.Fill(draw.Crop(*c, 4, 0, 1, -1).Path())
}
