package sheet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

var (
	curve = []Column{
		{Name: "input", Words: []string{"in", "pin", "input"}, Units: Decibels},
		{Name: "output", Words: []string{"out", "pout", "output"}, Units: Decibels},
		{Name: "phase", Words: []string{"phase"}, Units: Degrees, Optional: true},
	}
	mask = []Column{
		{Name: "offset", Words: []string{"offset"}, Units: Hertz},
		{Name: "limit", Words: []string{"limit"}, Units: DBm},
	}
)

// mismatch reads text, and says how its values, row after row, differ from want.
func mismatch(text string, columns []Column, want ...float64) error {
	rows, err := Read(strings.NewReader(text), columns)
	if err != nil {
		return err
	}
	var got []float64
	for _, row := range rows {
		got = append(got, row.Values...)
	}
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-12*math.Abs(b) }) {
		return fmt.Errorf("read %v, want %v", got, want)
	}
	return nil
}

func inUTF16(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestOneTableInManyForms(t *testing.T) {
	const withUnits = "Pin\tPout\tPhase\r\n−10.5 dBm\t19.25 dBm\t1°\r\n0 dBm\t27 dBm\t−4.5°\r\n"
	for name, text := range map[string]string{
		"commas":                        "-10.5,19.25,1\n0,27,-4.5",
		"spaces":                        "  -10.5   19.25 1\n 0 27 -4.5\n",
		"bars and old line ends":        "|-10.5|19.25|1|\r|0|27|-4.5|\r",
		"semicolons and decimal commas": "-10,5;19,25;1\n0;27;-4,5\n",
		"quoted decimal commas":         `"-10,5","19,25","1"` + "\n" + `"0","27","-4,5"`,
		"exponents":                     "-1.05E+01,+1.925e1,1e0\n0,2.7E1,-.45e1\n",
		"a header in another order":     "#,Output phase,Gain,Pout (dBm),Pin (dBm)\n1,1,29.75,19.25,-10.5\n2,-4.5,27,27,0\n",
		"units joined to the names":     "inputDb,outputDb,phaseDeg\n-10.5,19.25,1\n0,27,-4.5\n",
		"a row of units":                "in,out,phase\ndBm,dBm,deg\n-10.5,19.25,1\n0,27,-4.5\n",
		"a preamble and a footer":       "Sweep\n2400,25\nin,out,phase\n-10.5,19.25,1\n0,27,-4.5\nEnd of data\n",
		"comments and a second header":  "! 1,2,3\nin,out,phase\n-10.5,19.25,1\n\n% 4,5,6\nin,out,phase\n// 7,8,9\n0,27,-4.5\n",
		"UTF-8 with a mark":             "\ufeff" + withUnits,
		"UTF-16LE with a mark":          inUTF16("\ufeff"+withUnits, binary.LittleEndian),
		"UTF-16BE with a mark":          inUTF16("\ufeff"+withUnits, binary.BigEndian),
		"UTF-16LE":                      inUTF16(withUnits, binary.LittleEndian),
		"UTF-16BE":                      inUTF16(withUnits, binary.BigEndian),
		"Windows-1252":                  "\x9610,5;19,25;1\xb0\n0;27\xa0dBm;\x964,5\xb0\n",
	} {
		if err := mismatch(text, curve, -10.5, 19.25, 1, 0, 27, -4.5); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestUnitsAndThousands(t *testing.T) {
	for _, c := range []struct {
		text    string
		columns []Column
		want    []float64
	}{
		{"1,2\n3,4", curve, []float64{1, 2, 0, 3, 4, 0}},
		{"in,out,phase\n1,2,\n3,4,", curve, []float64{1, 2, 0, 3, 4, 0}},
		{"in,out,phase in rad\n1,2,0.5\n3,4,7 deg", curve, []float64{1, 2, 90 / math.Pi, 3, 4, 7}},
		{"offset (MHz),limit\n2.5,-10\n30 kHz,-13\n1G,-25dBm", mask, []float64{2.5e6, -10, 30e3, -13, 1e9, -25}},
		{"offset,limit\nkHz,dBm\n15,-10", mask, []float64{15e3, -10}},
		{"1,000,000;-10\n30,000;-13", mask, []float64{1e6, -10, 30e3, -13}},
		{"1.000.000;-10,5\n30.000;-13", mask, []float64{1e6, -10.5, 30e3, -13}},
		{"1 000 000;-10\n30'000;-13", mask, []float64{1e6, -10, 30e3, -13}},
		{"offset MHz;limit\n1,250;-10", mask, []float64{1.25e6, -10}},
		{"offset kHz;limit\n1,250;-10,5", mask, []float64{1250, -10.5}},
	} {
		if err := mismatch(c.text, c.columns, c.want...); err != nil {
			t.Errorf("%q: %v", c.text, err)
		}
	}
}

func TestErrorsNameTheRowAndTheCause(t *testing.T) {
	for _, c := range []struct {
		text    string
		columns []Column
		want    string
	}{
		{"", curve, "no row of numbers found; the columns are input, output, phase"},
		{"PK\x03\x04", curve, "save the sheet as CSV"},
		{"# title\n\n1,2\n3,x\n5,6", curve, `row 4: output: "x" is not a number in dB or dBm`},
		{"1,2\n3,4 W", curve, `row 2: output: "4 W" is not a number`},
		{"1,2\n3,4.5.6", curve, `row 2: output: "4.5.6" is not a number`},
		{"1,2\n#DIV/0!,4", curve, `row 2: input: "#DIV/0!" is not a number`},
		{"NaN,2\n3,4", curve, `row 1: input: "NaN" is not a number`},
		{"1,2\n3,4\n5", curve, "row 3: output: the cell is empty"},
		{"1,5,2,5\n3,5,4,5", curve, "row 1 has 4 columns"},
		{"in,out\n1,2\n3,5,4", curve, "row 3 has 3 cells under a header of 2"},
		{"title\nPin (mW),Pout (W)\n1,2", curve, `row 2: input: "Pin (mW)" is not in dB or dBm`},
		{"Pin,Gain\n1,2", curve, `row 1: "Gain" stands where output is expected`},
		{"offset,limit (dBc)\n1,2", mask, `row 1: limit: "limit (dBc)" is not in dBm`},
		{"5;-10\n30,000;-13", mask, `row 2: offset: the mark in "30,000" may part decimals or thousands`},
	} {
		if _, err := Read(strings.NewReader(c.text), c.columns); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: the error is %v, want %s", c.text, err, c.want)
		}
	}
	broken := errors.New("broken")
	if _, err := Read(iotest.ErrReader(broken), curve); !errors.Is(err, broken) {
		t.Errorf("a reader's error became %v", err)
	}
}

func TestSizeLimit(t *testing.T) {
	full := "1,2\n#" + strings.Repeat("x", 1<<20-5)
	if err := mismatch(full, curve, 1, 2, 0); err != nil {
		t.Errorf("1 MB: %v", err)
	}
	if _, err := Read(strings.NewReader(full+"x"), curve); err == nil || !strings.Contains(err.Error(), "over 1 MB") {
		t.Errorf("a byte more: the error is %v", err)
	}
}

func TestAnyTableReadsBack(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		pick := func(label string, choices ...string) string { return rapid.SampledFrom(choices).Draw(t, label) }
		separator, mark := pick("separator", ",", ";", "\t", "|", " "), pick("decimal mark", ".", ",")
		quote, lineEnd := pick("quote", "", `"`), pick("line end", "\n", "\r\n", "\r")
		// Bare decimal commas need another separator.
		if mark == "," && separator == "," {
			quote = `"`
		}
		var lines []string
		write := func(cells ...string) {
			lines = append(lines, quote+strings.Join(cells, quote+separator+quote)+quote)
		}
		order := []int{0, 1, 2}
		if rapid.Bool().Draw(t, "header") {
			order = rapid.Permutation(order).Draw(t, "order")
			write(curve[order[0]].Name, curve[order[1]].Name, curve[order[2]].Name)
		}
		var want []Row
		for range rapid.IntRange(1, 6).Draw(t, "rows") {
			if rapid.Bool().Draw(t, "gap") {
				lines = append(lines, pick("filler", "", "# 1, 2, 3"))
			}
			values, cells := make([]float64, 3), make([]string, 3)
			for i, column := range order {
				values[column] = float64(rapid.IntRange(-99999, 99999).Draw(t, "thousandths")) / 1000
				cells[i] = strings.Replace(fmt.Sprint(values[column]), ".", mark, 1)
			}
			write(cells...)
			want = append(want, Row{Line: len(lines), Values: values})
		}
		text := strings.Join(lines, lineEnd)
		if rapid.Bool().Draw(t, "UTF-16") {
			text = inUTF16("\ufeff"+text, binary.LittleEndian)
		}
		got, err := Read(strings.NewReader(text), curve)
		if err != nil || !slices.EqualFunc(got, want, func(a, b Row) bool { return a.Line == b.Line && slices.Equal(a.Values, b.Values) }) {
			t.Fatalf("%q: read %v, %v; want %v", text, got, err, want)
		}
	})
}
