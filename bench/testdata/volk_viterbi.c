/* Prints the Mbit/s of data that VOLK's volk_8u_x4_conv_k7_r2_8u decodes on one core,
 * with a traceback that packs the bits. It runs the fastest kernel that VOLK has for x86. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define LV_HAVE_SSE3 1
#include <volk/volk_common.h>
#include <volk/volk_8u_x4_conv_k7_r2_8u.h>

enum { STATES = 64, TAIL = 6, BYTES = 1279, BITS = 8 * BYTES, STEPS = BITS + TAIL, FRAMES = 64 };

static const int polynomials[2] = {79, 109};
static unsigned char sent[FRAMES][BYTES], symbols[FRAMES][2 * STEPS], decoded[BYTES];
static _Alignas(64) unsigned char metrics[2][STATES], branches[2][STATES / 2];
static _Alignas(64) uint64_t decisions[STEPS];

static double now(void)
{
	struct timespec t;
	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec + t.tv_nsec / 1e9;
}

static void make_frame(int f)
{
	unsigned shifter = 0;
	for (int i = 0; i < BYTES; i++)
		sent[f][i] = rand();
	for (int i = 0; i < STEPS; i++) {
		shifter = shifter << 1 | (i < BITS && sent[f][i / 8] >> (7 - i % 8) & 1);
		for (int s = 0; s < 2; s++)
			symbols[f][2 * i + s] = (__builtin_parity(shifter & polynomials[s]) ? 160 : 32) + rand() % 64;
	}
}

static void decode_frame(int f)
{
	memset(metrics[0], 31, STATES);
	metrics[0][0] = 0;
	volk_8u_x4_conv_k7_r2_8u_spiral(metrics[1], metrics[0], symbols[f], (unsigned char *)decisions, BITS, TAIL,
					(unsigned char *)branches);
	unsigned path = 0; /* the state is its top six bits of eight */
	for (int i = BITS - 1; i >= 0; i--) {
		path = path >> 1 | (decisions[i + TAIL] >> (path >> 2) & 1) << 7;
		decoded[i / 8] = path;
	}
}

int main(int argc, char **argv)
{
	if (argc != 2) {
		fprintf(stderr, "usage: %s SECONDS\n", argv[0]);
		return 2;
	}
	for (int s = 0; s < 2; s++)
		for (int state = 0; state < STATES / 2; state++)
			branches[s][state] = __builtin_parity(2 * state & polynomials[s]) ? 255 : 0;
	for (int f = 0; f < FRAMES; f++)
		make_frame(f);

	double seconds = atof(argv[1]), start = now(), bits = 0;
	do {
		for (int f = 0; f < FRAMES; f++) {
			decode_frame(f);
			if (memcmp(decoded, sent[f], BYTES) != 0) {
				fprintf(stderr, "frame %d did not decode\n", f);
				return 1;
			}
		}
		bits += FRAMES * BITS;
	} while (now() - start < seconds);
	printf("%f\n", bits / 1e6 / (now() - start));
	return 0;
}
