// A qemu plugin that counts how often each translated block runs. At exit it
// logs a line for each: its address, its instructions and its runs.
//
// Debian ships no header for plugins, so this declares the little that it uses.
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

struct tb;
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*)(uint64_t, struct tb *));
void qemu_plugin_register_vcpu_tb_exec_cb(struct tb *, void (*)(unsigned, void *), int flags, void *data);
void qemu_plugin_register_atexit_cb(uint64_t id, void (*)(uint64_t, void *), void *data);
size_t qemu_plugin_tb_n_insns(const struct tb *);
uint64_t qemu_plugin_tb_vaddr(const struct tb *);
void qemu_plugin_outs(const char *);

int qemu_plugin_version = 1; // that of qemu 6 to 8

static struct block {
	uint64_t address, instructions, runs;
	struct block *next;
} *blocks;

static void ran(unsigned cpu, void *block) {
	__atomic_fetch_add(&((struct block *)block)->runs, 1, __ATOMIC_RELAXED);
}

static void translated(uint64_t id, struct tb *tb) {
	struct block *b = malloc(sizeof *b);
	if (!b) abort();
	*b = (struct block){qemu_plugin_tb_vaddr(tb), qemu_plugin_tb_n_insns(tb)};
	b->next = __atomic_exchange_n(&blocks, b, __ATOMIC_ACQ_REL);
	qemu_plugin_register_vcpu_tb_exec_cb(tb, ran, 0, b);
}

static void finished(uint64_t id, void *data) {
	for (struct block *b = blocks; b; b = b->next) {
		char line[64];
		snprintf(line, sizeof line, "%" PRIu64 " %" PRIu64 " %" PRIu64 "\n", b->address, b->instructions, b->runs);
		qemu_plugin_outs(line);
	}
}

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv) {
	qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
	qemu_plugin_register_atexit_cb(id, finished, NULL);
	return 0;
}
