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
	best results
}

func report(o options, best results, skipped []string) string {
	var text strings.Builder
	p := page{tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0), best}
	var paths []string
	for _, path := range slices.Backward(simd.All()) {
		paths = append(paths, path.String())
	}
	fmt.Fprintf(p, "%s/%s, %d CPUs, %s. Best of %d rounds of about %d subframes.\n",
		runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version(), o.rounds, o.subframes)
	y, haveY := best[yardstick]
	if haveY {
		fmt.Fprintf(p, "Y = %.1f µs: FFTW's 12 transforms of 1200 points and 14 of 8192.\n", y)
	} else {
		fmt.Fprintln(p, "Y needs FFTW, so times are in µs alone.")
	}

	p.heading("CPU time a subframe, one thread", paths)
	for _, w := range works {
		p.row(w.name, w.name, paths, func(_ string, us float64) string {
			if !haveY || w == narrow { // Y belongs to 20 MHz
				return fmt.Sprintf("%.0f µs", us)
			}
			return fmt.Sprintf("%.2f Y, %.0f µs", us/y, us)
		})
	}
	p.row("Two threads' speed-up, defaults", twoThreads, paths, func(path string, us float64) string {
		return fmt.Sprintf("%.2f", best[cell{oneThread, path}]/us)
	})

	senders := slices.Concat(paths, []string{liquid, gnuRadio})
	p.heading("MS/s a CPU second", senders)
	p.row(uncoded.name, uncoded.name, senders, func(_ string, us float64) string { return fmt.Sprintf("%.0f", samplesPerSubframe/us) })

	transformers := slices.Concat(paths, []string{fftw})
	p.heading("µs a forward FFT", transformers)
	for _, points := range transformSizes {
		p.row(transformName(points), transformName(points), transformers, func(_ string, us float64) string { return fmt.Sprintf("%.2f", us) })
	}

	fmt.Fprintln(p, "\nA subframe lasts 1000 µs. Times of lowcrest include start-up, with output to the null device:")
	for _, w := range works {
		fmt.Fprintf(p, "  %s\tlowcrest %s\n", w.name, w.command)
	}
	for _, why := range skipped {
		fmt.Fprintf(p, "\nSkipped %s\n", strings.ReplaceAll(why, "\n", "\n  "))
	}
	_ = p.Flush() // a strings.Builder never fails
	return text.String()
}

func (p page) heading(title string, columns []string) {
	fmt.Fprintf(p, "\n%s\t%s\n", title, strings.Join(columns, "\t"))
}

func (p page) row(title, work string, columns []string, format func(column string, us float64) string) {
	line := "  " + title
	for _, column := range columns {
		text := "skipped"
		if us, measured := p.best[cell{work, column}]; measured {
			text = format(column, us)
		}
		line += "\t" + text
	}
	fmt.Fprintln(p, line)
}
