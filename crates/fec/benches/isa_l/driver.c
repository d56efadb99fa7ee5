/* Times ISA-L on a matrix and shards from standard input: driver INPUTS OUTPUTS LENGTH.
 * Writes the output shards to standard output, and the seconds for one run to standard error. */

#include <isa-l/erasure_code.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { MAX_SHARDS = 256, MAX_LENGTH = 2048, ROUNDS = 2, REPEATS = 20 };

static unsigned char matrix[MAX_SHARDS * MAX_SHARDS];
static _Alignas(64) unsigned char tables[32 * MAX_SHARDS * MAX_SHARDS];
static _Alignas(64) unsigned char bytes[MAX_SHARDS * MAX_LENGTH];

static double cpu_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

int main(int argc, char **argv) {
    if (argc != 4) return 2;
    const int inputs = atoi(argv[1]), outputs = atoi(argv[2]), length = atoi(argv[3]);
    if (inputs + outputs > MAX_SHARDS || length > MAX_LENGTH) return 2;
    if (fread(matrix, inputs * outputs, 1, stdin) != 1) return 1;
    if (fread(bytes, inputs * length, 1, stdin) != 1) return 1;
    unsigned char *shards[MAX_SHARDS];
    for (int shard = 0; shard < MAX_SHARDS; shard++) shards[shard] = bytes + shard * length;

    double fastest = 1e9;
    for (int round = 0; round < ROUNDS; round++) {
        const double start = cpu_seconds();
        for (int repeat = 0; repeat < REPEATS; repeat++) {
            ec_init_tables(inputs, outputs, matrix, tables);
            ec_encode_data(length, inputs, outputs, tables, shards, shards + inputs);
        }
        const double seconds = (cpu_seconds() - start) / REPEATS;
        if (seconds < fastest) fastest = seconds;
    }
    fprintf(stderr, "%.12f", fastest);
    return fwrite(shards[inputs], outputs * length, 1, stdout) != 1;
}
