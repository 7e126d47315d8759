// SPDX-License-Identifier: GPL-2.0
/*
 * Reads PPM pictures of flipper's frames, and prints the lowest and the highest number in each.
 * Usage: numbers <PICTURES
 */
#include <err.h>
#include <stdio.h>

static unsigned int number(const unsigned char *rgb)
{
	return rgb[0] << 16 | rgb[1] << 8 | rgb[2];
}

int main(void)
{
	static unsigned char row[16384][3];
	static char buffer[1 << 20];
	unsigned int width, height;

	setvbuf(stdin, buffer, _IOFBF, sizeof(buffer));
	while (scanf("P6 %u %u 255", &width, &height) == 2 && getchar() == '\n') {
		unsigned int lowest = ~0, highest = 0;

		for (unsigned int y = 0; y < height; y++) {
			if (fread(row, sizeof(*row), width, stdin) != width)
				errx(1, "a picture is cut short");
			for (unsigned int x = 0; x < width; x += width - 1) {
				lowest = number(row[x]) < lowest ? number(row[x]) : lowest;
				highest = number(row[x]) > highest ? number(row[x]) : highest;
			}
		}
		dprintf(1, "%u %u\n", lowest, highest);
	}
}
