// Prints Y, the CPU microseconds that single-precision FFTW needs for the bare
// transforms of a 20 MHz subframe at 4x: 12 of 1200 points and 14 of 8192.
// Then prints the microseconds of one forward transform of each size given.
#include <fftw3.h>
#include <stdio.h>
#include <stdlib.h>

#include "best.h"

static fftwf_plan precoder, symbol, single;

static fftwf_plan measured(int points, int sign) {
	fftwf_complex *in = fftwf_alloc_complex(points), *out = fftwf_alloc_complex(points);
	fftwf_plan plan = fftwf_plan_dft_1d(points, in, out, sign, FFTW_MEASURE);
	for (int i = 0; i < points; i++) in[i][0] = i % 3 - 1, in[i][1] = i % 5 - 2;
	return plan;
}

static void subframe(void) {
	for (int i = 0; i < 12; i++) fftwf_execute(precoder);
	for (int i = 0; i < 14; i++) fftwf_execute(symbol);
}

static void transform(void) { fftwf_execute(single); }

int main(int argc, char **argv) {
	precoder = measured(1200, FFTW_FORWARD);
	symbol = measured(8192, FFTW_BACKWARD);
	printf("%f\n", best_us(subframe, 40, 50));
	for (int i = 1; i < argc; i++) {
		single = measured(atoi(argv[i]), FFTW_FORWARD);
		printf("%f\n", best_us(transform, 100, 100));
	}
}
