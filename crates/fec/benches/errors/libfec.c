/* Prints the CPU seconds that libfec takes to decode RS(255,223): libfec WORDS ERRORS ERASURES. */
#include <fec.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

int main(int argc, char **argv) {
    if (argc != 4) return 2;
    int words = atoi(argv[1]), errors = atoi(argv[2]), erasures = atoi(argv[3]);
    unsigned char(*sent)[255] = calloc(2 * (size_t)words, 255);
    if (!sent) return 2;
    unsigned char(*heard)[255] = sent + words;
    for (int word = 0; word < words; word++) {
        for (int at = 0; at < 223; at++) sent[word][at] = (unsigned char)rand();
        encode_rs_8(sent[word], sent[word] + 223, 0);
        memcpy(heard[word] + erasures, sent[word] + erasures, 255 - (size_t)erasures);
        for (int left = errors; left > 0;) {
            int at = erasures + rand() % (255 - erasures);
            if (heard[word][at] != sent[word][at]) continue;
            heard[word][at] ^= (unsigned char)(1 + rand() % 255);
            left--;
        }
    }
    clock_t start = clock();
    for (int word = 0; word < words; word++) {
        int erased[32];
        for (int at = 0; at < erasures; at++) erased[at] = at;
        decode_rs_8(heard[word], erased, erasures, 0);
    }
    printf("%f", (double)(clock() - start) / CLOCKS_PER_SEC);
    int wrong = memcmp(sent, heard, 255 * (size_t)words) != 0;
    free(sent);
    return wrong;
}
