// Prints the CPU microseconds that liquid-dsp needs for 1 ms of uncoded 16QAM
// OFDM: 1200 carriers in 8192 points with a prefix, at 122.88 MS/s.
#include <complex.h>
#include <liquid/liquid.h>
#include <stdio.h>
#include <stdlib.h>

#include "best.h"

enum { POINTS = 8192, PREFIX = 576, CARRIERS = 1200, SAMPLES_PER_MS = 122880 };

static modemcf mapper;
static ofdmframegen generator;
static unsigned char payload[CARRIERS / 2], kinds[POINTS];
static float complex bins[POINTS], samples[POINTS + PREFIX];

static int bin(int carrier) { return (carrier - CARRIERS / 2 + POINTS) % POINTS; }

static void symbol(void) {
	for (int i = 0; i < CARRIERS; i++)
		modemcf_modulate(mapper, payload[i / 2] >> (i % 2 * 4) & 15, &bins[bin(i)]);
	ofdmframegen_writesymbol(generator, bins, samples);
}

int main(void) {
	for (int i = 0; i < CARRIERS; i++) {
		payload[i / 2] = rand();
		kinds[bin(i)] = i < 2 ? OFDMFRAME_SCTYPE_PILOT : OFDMFRAME_SCTYPE_DATA; // it insists on two pilots
	}
	mapper = modemcf_create(LIQUID_MODEM_QAM16);
	generator = ofdmframegen_create(POINTS, PREFIX, 0, kinds);
	if (!mapper || !generator) return 1;
	printf("%f\n", best_us(symbol, 20, 140) * SAMPLES_PER_MS / (POINTS + PREFIX));
}
