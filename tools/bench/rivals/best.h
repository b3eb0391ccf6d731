#include <time.h>

static double cpu_us(void) {
	struct timespec now;
	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return now.tv_sec * 1e6 + now.tv_nsec / 1e3;
}

// best_us returns the CPU microseconds of one call of work, in the fastest of the batches.
static double best_us(void (*work)(void), int batches, int calls) {
	double best = 1e30;
	while (batches-- > 0) {
		double start = cpu_us();
		for (int i = 0; i < calls; i++) work();
		double each = (cpu_us() - start) / calls;
		if (each < best) best = each;
	}
	return best;
}
