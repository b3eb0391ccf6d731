/* ---- Vendor requests ---- */

static const struct {
	const char *name;
	int api; /* first USB API version that answers it */
} requests[256] = {
	[1] = {"set_mode", 0},          [6] = {"set_sample_rate", 0},
	[7] = {"set_filter", 0},        [14] = {"read_board_id", 0},
	[15] = {"read_version", 0},     [16] = {"set_frequency", 0},
	[17] = {"set_amp", 0},          [18] = {"read_serial", 0},
	[19] = {"set_lna_gain", 0},     [20] = {"set_vga_gain", 0},
	[21] = {"set_txvga_gain", 0},   [23] = {"set_bias_tee", 0},
	[24] = {"set_frequency_explicit", 0},
	[27] = {"read_operacakes", 0x102},    [29] = {"set_hw_sync", 0x102},
	[30] = {"reset", 0x102},              [32] = {"set_clkout", 0x103},
	[36] = {"read_cpld_checksum", 0x103}, [37] = {"set_ui", 0x104},
	[41] = {"read_m0_state", 0x106},      [42] = {"set_underrun_limit", 0x106},
	[43] = {"set_overrun_limit", 0x106},  [44] = {"read_clkin", 0x106},
	[45] = {"read_board_rev", 0x106},     [46] = {"read_platform", 0x106},
	[47] = {"set_leds", 0x107},
};

static const int filters_khz[] = {1750, 2500,  3500,  5000,  5500,  6000,  7000,  8000,
				  9000, 10000, 12000, 14000, 15000, 20000, 24000, 28000};

/*
 * Carries out one request. `data` holds its payload and receives its reply;
 * `*arg` becomes the argument for the log. Returns the reply's length, or -1
 * where the firmware stalls the request.
 */
static int serve(libusb_device *d, int number, int value, int index, uint8_t *data, int64_t *arg)
{
	uint32_t wide = (uint32_t)index << 16 | value;
	*arg = value;
	if (!requests[number].name || requests[number].api > cfg.api || number == cfg.refuse)
		return -1;

	switch (number) {
	case 1:
		if (value > TX)
			return -1;
		set_mode(d, value);
		return 0;
	case 6: {
		double divider = get_le(data + 4, 4);
		d->rate = divider ? get_le(data, 4) / divider : 0;
		*arg = d->rate + 0.5;
		return 0;
	}
	case 7:
		*arg = wide;
		for (size_t i = 0; i < COUNT(filters_khz); i++) {
			if (filters_khz[i] * 1000 >= *arg) {
				d->filter = filters_khz[i] * 1000;
				return 0;
			}
		}
		return -1;
	case 14:
		data[0] = cfg.board;
		return 1;
	case 15:
		return sprintf((char *)data, "virtual");
	case 16:
		*arg = get_le(data, 4) * 1000000 + get_le(data + 4, 4);
		if (*arg / 1000000 > 7250)
			return -1;
		d->frequency = *arg;
		return 0;
	case 17:
	case 23:
		if (value > 1)
			return -1;
		*(number == 17 ? &d->amp : &d->bias) = value;
		return 0;
	case 18:
		return put_words(data, (uint32_t[]){0xa000cb3c, 0, 0, 0, 0x0123abcd, d->index + 1}, 6);
	case 19:
	case 20:
	case 21: /* the reply says whether the gain is accepted; any TX gain is */
		*arg = index;
		data[0] = number == 19 ? index <= 40 && index % 8 == 0
			: number == 20 ? index <= 62 && index % 2 == 0 : true;
		if (data[0])
			*(number == 19 ? &d->lna : number == 20 ? &d->vga : &d->txvga) = index;
		return 1;
	case 24: {
		int64_t mid = get_le(data, 8), lo = get_le(data + 8, 8);
		int path = data[16]; /* bypass, low pass, high pass */
		if (mid < 2150000000 || mid > 2750000000 || path > 2 ||
		    (path && (lo < 84375000 || lo > 5400000000)))
			return -1;
		lo -= lo % 1000000;
		*arg = d->frequency = path == 0 ? mid : path == 1 ? llabs(mid - lo) : mid + lo;
		return 0;
	}
	case 27:
		memset(data, 0xff, 8); /* no antenna switch */
		return 8;
	case 29:
		d->wait_trigger = value;
		return 0;
	case 30:
		unplug(d);
		return 0;
	case 36:
		return put_words(data, (uint32_t[]){0}, 1);
	case 41:
		return put_words(data, (uint32_t[]){d->m0_requested, d->m0_mode, d->m0, d->m4,
			d->gaps + (d->gap > 0), MAX(d->longest_gap, d->gap), d->m0_limit, 0,
			d->m0_requested, d->m0_error}, 10);
	case 42:
	case 43:
		*arg = d->limit[number == 42 ? TX : RX] = wide;
		return 0;
	case 44: /* no external clock */
	case 45: /* a board older than r6 */
		data[0] = 0;
		return 1;
	case 46:
		memcpy(data, (uint8_t[]){0, 0, 0, 2}, 4); /* big-endian platform bits */
		return 4;
	default: /* accepted, with no effect on the stream */
		return 0;
	}
}

static void log_request(libusb_device *d, uint8_t number, int64_t value, bool ok)
{
	struct request *last = d->log_length ? &d->log[d->log_length - 1] : NULL;
	if (last && last->number == number && last->value == value && last->ok == ok) {
		last->count++;
		return;
	}
	d->log = must(realloc(d->log, (d->log_length + 1) * sizeof *d->log));
	d->log[d->log_length++] = (struct request){now() - epoch, value, d->on_air, 1, number, ok};
}
