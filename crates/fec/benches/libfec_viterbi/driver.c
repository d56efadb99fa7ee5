/* Decodes blocks with libfec's K=7 decoder: driver MESSAGE_BITS < symbols > messages.
 * Prints the decoder's CPU time in seconds to standard error. */
#include <fec.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double cpu_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

int main(int argc, char **argv) {
    static unsigned char symbols[1 << 17], message[1 << 13];
    int polynomials[2] = {0117, 0155};
    int bits = argc == 2 ? atoi(argv[1]) : 0;
    if (bits < 1 || bits > 60000) return 2;
    set_viterbi27_polynomial(polynomials);
    void *decoder = create_viterbi27(bits);
    double spent = 0;
    while (fread(symbols, 2 * (size_t)(bits + 6), 1, stdin) == 1) {
        double start = cpu_seconds();
        init_viterbi27(decoder, 0);
        update_viterbi27_blk(decoder, symbols, bits + 6);
        chainback_viterbi27(decoder, message, (unsigned)bits, 0);
        spent += cpu_seconds() - start;
        fwrite(message, (size_t)(bits + 7) / 8, 1, stdout);
    }
    delete_viterbi27(decoder);
    fprintf(stderr, "%f", spent);
    return 0;
}
