package main

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// samplesPerSubframe is the length of a 20 MHz subframe at 4x.
const samplesPerSubframe = 122880

// page is a report being written.
type page struct {
	*tabwriter.Writer
	all results
}

func report(o options, all results, skipped []string) string {
	var text strings.Builder
	p := page{tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0), all}
	var paths []string
	for _, path := range slices.Backward(simd.All()) {
		paths = append(paths, path.String())
	}
	fmt.Fprintf(p, "%s/%s, %d CPUs, %s. Medians of %d rounds of about %d subframes.\n",
		runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version(), o.rounds, o.subframes)
	if y, measured := all.median(yardstick); measured {
		fmt.Fprintf(p, "Y = %.1f µs, from %.1f to %.1f: FFTW's 12 transforms of 1200 points and 14 of 8192.\n",
			y, slices.Min(all[yardstick]), slices.Max(all[yardstick]))
		fmt.Fprintln(p, "Each time is set against the Y measured just before and after it.")
	} else {
		fmt.Fprintln(p, "Y needs FFTW, so times are in µs alone.")
	}
	p.product(paths)
	p.rivals(paths)

	fmt.Fprintln(p, "\nA subframe lasts 1000 µs. Output goes to the null device. Times of lowcrest include start-up,")
	fmt.Fprintln(p, "but the fit's are a long run less a short one, which leaves out its search.")
	for _, w := range slices.Concat(works, []work{verdict}) {
		fmt.Fprintf(p, "  %s\tlowcrest %s\n", w.name, w.command)
	}
	for _, why := range skipped {
		fmt.Fprintf(p, "\nSkipped %s\n", strings.ReplaceAll(why, "\n", "\n  "))
	}
	_ = p.Flush() // a strings.Builder never fails
	return text.String()
}

func (p page) product(paths []string) {
	p.heading("CPU time a subframe, one thread", paths)
	for _, w := range works {
		p.row(w.name, w.name, paths, func(path string, us float64) string {
			if y, measured := p.all.median(cell{w.name + inY, path}); measured {
				return fmt.Sprintf("%.2f Y, %.0f µs", y, us)
			}
			return fmt.Sprintf("%.0f µs", us)
		})
	}
	p.heading("Start-up within those, CPU time", paths)
	for _, w := range works {
		if w.transmits() && w != liveFit {
			p.row(w.name, w.name+startUp, paths, printed("%.0f ms"))
		}
	}
	p.heading("Two threads' speed-up, after start-up", paths)
	for _, w := range works {
		if w.transmits() {
			p.row(w.name, w.name+speedUp, paths, printed("%.2f"))
		}
	}
	p.heading("On all cores", paths)
	p.row(firstSample, firstSample, paths, printed("%.2f s"))
	p.row(verdict.name, verdict.name, paths, printed("%.2f × real time"))
}

func (p page) rivals(paths []string) {
	senders := slices.Concat(paths, []string{liquid, gnuRadio})
	p.heading("MS/s a CPU second", senders)
	p.row(uncoded.name, uncoded.name, senders, func(_ string, us float64) string { return fmt.Sprintf("%.0f", samplesPerSubframe/us) })

	transformers := slices.Concat(paths, []string{fftw})
	p.heading("µs a forward FFT", transformers)
	for _, points := range transformSizes {
		p.row(transformName(points), transformName(points), transformers, printed("%.2f"))
	}
}

// printed formats a row's figures as they are.
func printed(format string) func(string, float64) string {
	return func(_ string, figure float64) string { return fmt.Sprintf(format, figure) }
}

func (p page) heading(title string, columns []string) {
	fmt.Fprintf(p, "\n%s\t%s\n", title, strings.Join(columns, "\t"))
}

func (p page) row(title, work string, columns []string, format func(column string, figure float64) string) {
	line := "  " + title
	for _, column := range columns {
		text := "skipped"
		if figure, measured := p.all.median(cell{work, column}); measured {
			text = format(column, figure)
		}
		line += "\t" + text
	}
	fmt.Fprintln(p, line)
}
