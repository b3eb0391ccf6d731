package chart

import (
	"context"
	"fmt"
	"image/color"
	"io"
	"strings"

	xfont "golang.org/x/image/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Ranking is a league table: a row for each entry, and a column of bars for each figure.
type Ranking struct {
	Title, Subtitle string
	Columns         []Column
	Kinds           []string // what each colour means
	Entries         []Entry
}

// Column is one figure of a Ranking.
type Column struct {
	Title, Note string
	Signed      bool // a value above 0 gets its plus
}

// Entry is one row of a Ranking.
type Entry struct {
	Name, Note string
	Group      string // a heading, drawn where it changes
	Kind       int
	Values     []float64 // one for each column
	Missing    []string  // what stands in place of each value that is not finite
}

const (
	rankingMargin = 16 // points, as are the rest
	rankingHead   = 92
	rankingFoot   = 34
	rowHeight     = 19
	groupHeight   = 28
	columnWidth   = 250
	columnGap     = 22
	figureWidth   = 34 // beside the end of a bar
)

var (
	kindColours = []color.Color{palette[0], color.RGBA{170, 184, 196, 255}}
	faint       = color.Gray{Y: 105}
)

// Save draws the ranking in the format that path's extension names. A failure leaves path as it was.
func (r Ranking) Save(ctx context.Context, path string) error { return save(ctx, path, r.write) }

func (r Ranking) write(w io.Writer, extension string) error {
	var names vg.Length
	height, group := vg.Length(rankingHead+rankingFoot), ""
	for _, e := range r.Entries {
		names = max(names, styled(labelSize, color.Black, true).Width(plain(e.Name))+styled(tickSize-1, faint, false).Width(plain("   "+e.Note)))
		if height += rowHeight; e.Group != group {
			height, group = height+groupHeight, e.Group
		}
	}
	width := 2*rankingMargin + names + vg.Length(len(r.Columns))*(columnGap+columnWidth)
	canvas, page := blankPage(extension, width, height)
	r.draw(page, names)
	_, err := canvas.WriteTo(w)
	return err
}

func styled(size vg.Length, colour color.Color, bold bool) draw.TextStyle {
	style := textStyle(size)
	style.Color, style.YAlign = colour, -0.42 // centres capitals, not the line with its descenders
	if bold {
		style.Font.Weight = xfont.WeightBold
	}
	return style
}

func box(c draw.Canvas, colour color.Color, left, right, middle, height vg.Length) {
	c.SetColor(colour)
	c.Fill(vg.Rectangle{Min: vg.Point{X: left, Y: middle - height/2}, Max: vg.Point{X: right, Y: middle + height/2}}.Path())
}

func (r Ranking) draw(c draw.Canvas, names vg.Length) {
	left, right, top := c.Min.X+rankingMargin, c.Max.X-rankingMargin, c.Max.Y
	c.FillText(styled(titleSize+3, color.Black, true), vg.Point{X: left, Y: top - 21}, plain(r.Title))
	c.FillText(styled(labelSize, faint, false), vg.Point{X: left, Y: top - 39}, plain(r.Subtitle))
	box(c, color.Black, left, right, top-rankingHead+3, 0.6)

	var middles []vg.Length
	y, group := top-rankingHead, ""
	for i, e := range r.Entries {
		if e.Group != group {
			y, group = y-groupHeight, e.Group
			c.FillText(styled(tickSize, faint, true), vg.Point{X: left, Y: y + 12}, plain(group))
			box(c, faint, left, right, y+3, 0.4)
		}
		middle := y - rowHeight/2
		if i%2 == 1 {
			box(c, color.Gray{Y: 246}, left, right, middle, rowHeight)
		}
		name := styled(labelSize, color.Black, e.Kind == 0)
		c.FillText(name, vg.Point{X: left + 2, Y: middle}, plain(e.Name))
		c.FillText(styled(tickSize-1, faint, false), vg.Point{X: left + 8 + name.Width(plain(e.Name)), Y: middle}, plain(e.Note))
		middles, y = append(middles, middle), y-rowHeight
	}
	for i, column := range r.Columns {
		x := left + names + columnGap + vg.Length(i)*(columnGap+columnWidth)
		c.FillText(styled(labelSize+1, color.Black, true), vg.Point{X: x, Y: top - 66}, plain(column.Title))
		c.FillText(styled(tickSize-0.5, faint, false), vg.Point{X: x, Y: top - 79}, plain(column.Note))
		r.drawBars(c, i, x, middles)
	}

	x, middle := left+2, c.Min.Y+rankingFoot/2
	for kind, meaning := range r.Kinds {
		style := styled(tickSize, color.Black, false)
		box(c, kindColours[kind%len(kindColours)], x, x+14, middle, 9)
		c.FillText(style, vg.Point{X: x + 19, Y: middle}, plain(meaning))
		x += 40 + style.Width(plain(meaning))
	}
}

func (r Ranking) drawBars(c draw.Canvas, column int, left vg.Length, middles []vg.Length) {
	values := []float64{0}
	for _, e := range r.Entries {
		values = append(values, e.Values[column])
	}
	low, high := extent(values, false)
	room := vg.Length(columnWidth - figureWidth)
	if low < 0 {
		left, room = left+figureWidth, room-figureWidth
	}
	toX := func(v float64) vg.Length { return left + room*vg.Length((v-low)/max(high-low, 0.1)) }
	for i, e := range r.Entries {
		v, style := e.Values[column], styled(tickSize, color.Black, e.Kind == 0)
		if !usable(v, false) {
			c.FillText(styled(tickSize, faint, false), vg.Point{X: toX(0) + 4, Y: middles[i]}, plain(e.Missing[column]))
			continue
		}
		box(c, kindColours[e.Kind%len(kindColours)], toX(0), toX(v), middles[i], rowHeight-7)
		box(c, faint, toX(0)-0.25, toX(0)+0.25, middles[i], rowHeight)
		text, gap := fmt.Sprintf("%.2f", v), vg.Length(4)
		switch {
		case strings.Trim(text, "-0.") == "":
			text, v = "0.00", max(v, 0)
		case v < 0:
			text, gap, style.XAlign = "−"+text[1:], -gap, draw.XRight
		case r.Columns[column].Signed:
			text = "+" + text
		}
		c.FillText(style, vg.Point{X: toX(v) + gap, Y: middles[i]}, text)
	}
}
