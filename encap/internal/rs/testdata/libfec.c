/* Runs code words through libfec.
 *
 * In:  parity bytes, dual basis flag, length, then a word of that length.
 * Out: the word with fresh parity, the word decoded, and the number of bytes
 *      corrected, or 255 for a failure.
 */
#include <fec.h>
#include <stdio.h>
#include <string.h>

/* libfec's own tables between the two bases. */
extern unsigned char Taltab[], Tal1tab[];

static void convert(unsigned char *word, int length, const unsigned char *table)
{
	for (int i = 0; i < length; i++)
		word[i] = table[word[i]];
}

/* libfec has the dual basis built in only for 32 parity bytes. */
static int run_general(unsigned char *encoded, unsigned char *decoded, int parity, int dual, int length)
{
	void *rs = init_rs_char(8, 0x187, 128 - parity / 2, 11, parity, 255 - length);
	if (dual) {
		convert(encoded, length, Tal1tab);
		convert(decoded, length, Tal1tab);
	}
	encode_rs_char(rs, encoded, encoded + length - parity);
	int corrected = decode_rs_char(rs, decoded, NULL, 0);
	if (dual) {
		convert(encoded, length, Taltab);
		convert(decoded, length, Taltab);
	}
	free_rs_char(rs);
	return corrected;
}

int main(void)
{
	unsigned char header[3], encoded[255], decoded[255];

	while (fread(header, sizeof header, 1, stdin) == 1) {
		int parity = header[0], dual = header[1], length = header[2], corrected;
		if (fread(encoded, length, 1, stdin) != 1)
			return 1;
		memcpy(decoded, encoded, length);
		if (parity == 32 && dual) {
			encode_rs_ccsds(encoded, encoded + length - parity, 255 - length);
			corrected = decode_rs_ccsds(decoded, NULL, 0, 255 - length);
		} else {
			corrected = run_general(encoded, decoded, parity, dual, length);
		}
		fwrite(encoded, length, 1, stdout);
		fwrite(decoded, length, 1, stdout);
		putchar(corrected < 0 ? 255 : corrected);
	}
	return 0;
}
