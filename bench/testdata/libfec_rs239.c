/* Prints the Mbit/s of payload that libfec's RS(255,239) encodes, or decodes
 * without errors, on one core. The code is OISL's: field 0x187, roots 11*(120..135). */
#include <fec.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { DATA = 239, PARITY = 16, WORDS = 256 };

static unsigned char words[WORDS][DATA + PARITY];

static double now(void)
{
	struct timespec t;
	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec + t.tv_nsec / 1e9;
}

int main(int argc, char **argv)
{
	void *rs = init_rs_char(8, 0x187, 120, 11, PARITY, 0);
	if (argc != 3 || !rs) {
		fprintf(stderr, "usage: %s SECONDS encode|decode\n", argv[0]);
		return 2;
	}
	double seconds = atof(argv[1]);
	int decode = strcmp(argv[2], "decode") == 0;
	for (int w = 0; w < WORDS; w++) {
		for (int i = 0; i < DATA; i++)
			words[w][i] = rand();
		encode_rs_char(rs, words[w], words[w] + DATA);
	}

	double start = now(), bytes = 0;
	do {
		for (int w = 0; w < WORDS; w++) {
			if (!decode) {
				encode_rs_char(rs, words[w], words[w] + DATA);
			} else if (decode_rs_char(rs, words[w], NULL, 0) != 0) {
				fprintf(stderr, "a clean code word did not decode\n");
				return 1;
			}
		}
		bytes += WORDS * DATA;
	} while (now() - start < seconds);
	printf("%f\n", bytes * 8 / 1e6 / (now() - start));
	return 0;
}
