/* Prints the Mbit/s of payload that libfec's decode_rs_ccsds gets through on one
 * core, given code words without errors. */
#include <fec.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { DATA = 223, PARITY = 32, WORDS = 256 };

static unsigned char words[WORDS][DATA + PARITY];

static double now(void)
{
	struct timespec t;
	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec + t.tv_nsec / 1e9;
}

int main(int argc, char **argv)
{
	if (argc != 2) {
		fprintf(stderr, "usage: %s SECONDS\n", argv[0]);
		return 2;
	}
	for (int w = 0; w < WORDS; w++) {
		for (int i = 0; i < DATA; i++)
			words[w][i] = rand();
		encode_rs_ccsds(words[w], words[w] + DATA, 0);
	}

	double seconds = atof(argv[1]), start = now(), bytes = 0;
	do {
		for (int w = 0; w < WORDS; w++) {
			if (decode_rs_ccsds(words[w], NULL, 0, 0) != 0) {
				fprintf(stderr, "a clean code word did not decode\n");
				return 1;
			}
		}
		bytes += WORDS * DATA;
	} while (now() - start < seconds);
	printf("%f\n", bytes * 8 / 1e6 / (now() - start));
	return 0;
}
