// A plugin for qemu-user 7 that counts the instructions which one thread of an arm64
// program executes between its two calls of getppid. At the second it prints a count
// and a function's name for each block of code that ran.
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

// Debian ships no qemu-plugin.h. This is the part of version 1 that is used here.
struct block;
struct instruction;
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t, void (*)(uint64_t, struct block *));
void qemu_plugin_register_vcpu_tb_exec_cb(struct block *, void (*)(unsigned, void *), int flags, void *);
void qemu_plugin_register_vcpu_syscall_ret_cb(uint64_t, void (*)(uint64_t, unsigned, int64_t, int64_t));
size_t qemu_plugin_tb_n_insns(const struct block *);
struct instruction *qemu_plugin_tb_get_insn(const struct block *, size_t);
const char *qemu_plugin_insn_symbol(const struct instruction *);
int qemu_plugin_version = 1;

enum { ARM64_GETPPID = 173 };

struct tally {
	struct tally *next;
	const char *function;
	uint64_t instructions, runs;
};

static __thread int counting;
static struct tally *ran; // Only the counting thread touches this and runs.

static void count_run(unsigned cpu, void *data) {
	struct tally *t = data;
	if (counting && t->runs++ == 0) {
		t->next = ran;
		ran = t;
	}
}

static void watch_block(uint64_t id, struct block *b) {
	struct tally *t = calloc(1, sizeof *t);
	if (!t)
		abort();
	t->function = qemu_plugin_insn_symbol(qemu_plugin_tb_get_insn(b, 0));
	t->instructions = qemu_plugin_tb_n_insns(b);
	qemu_plugin_register_vcpu_tb_exec_cb(b, count_run, 0, t);
}

static void watch_call(uint64_t id, unsigned cpu, int64_t number, int64_t result) {
	if (number != ARM64_GETPPID || (counting = !counting))
		return;
	for (struct tally *t = ran; t; t = t->next)
		printf("%" PRIu64 " %s\n", t->runs * t->instructions, t->function ? t->function : "?");
	fflush(stdout);
}

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv) {
	qemu_plugin_register_vcpu_tb_trans_cb(id, watch_block);
	qemu_plugin_register_vcpu_syscall_ret_cb(id, watch_call);
	return 0;
}
