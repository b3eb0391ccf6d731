"""Prints the CPU microseconds, over all threads, that GNU Radio needs for 1 ms of
uncoded 16QAM OFDM: 1200 carriers in 8192 points with a prefix, at 122.88 MS/s."""

import random
import time

from gnuradio import blocks, digital, fft, gr

POINTS, PREFIX, CARRIERS, SAMPLES_PER_MS = 8192, 576, 1200, 122880
SYMBOLS = 7000

payload = list(random.Random(1).randbytes(14 * CARRIERS // 2))
graph = gr.top_block()
graph.connect(
    blocks.vector_source_b(payload, True),
    blocks.head(gr.sizeof_char, SYMBOLS * CARRIERS // 2),
    blocks.repack_bits_bb(8, 4),
    digital.chunks_to_symbols_bc(digital.constellation_16qam().points()),
    blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, CARRIERS, "length"),
    digital.ofdm_carrier_allocator_cvc(
        POINTS, [list(range(-CARRIERS // 2, CARRIERS // 2))], [[]], [[]], [], "length", False
    ),
    fft.fft_vcc(POINTS, False, [], False),
    digital.ofdm_cyclic_prefixer(POINTS, POINTS + PREFIX, 0, ""),
    sink := blocks.null_sink(gr.sizeof_gr_complex),
)
start = time.process_time()
graph.run()
print((time.process_time() - start) * 1e6 * SAMPLES_PER_MS / sink.nitems_read(0))
