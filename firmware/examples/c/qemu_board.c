// QEMU's mps2-an386 as a board. The camera and the TNC are files of the host, by semihosting.
//
// Its arguments are: PICTURE OUT SEED WIDTH HEIGHT [TOKEN], with a size of 0 0 for a JPEG. At the
// end it prints what the program has used. It counts instructions only under `-icount shift=0`.

#include <stdlib.h>
#include <string.h>

#include "board.h"

enum { SYS_OPEN = 1, SYS_WRITE0 = 4, SYS_WRITE = 5, SYS_READ = 6, SYS_GET_CMDLINE = 0x15, SYS_EXIT = 0x18 };
enum { OPEN_TO_READ = 1, OPEN_TO_WRITE = 5, EXIT_WELL = 0x20026, EXIT_BADLY = 0x20023 };
enum { PICTURE, OUT, SEED, WIDTH, HEIGHT, TOKEN, ARGUMENTS };
// SysTick runs at 25 MHz, and QEMU makes each instruction last a nanosecond.
enum { INSTRUCTIONS_A_TICK = 40, TICK_MASK = 0xffffff, SYSTICK_ON = 5, FPU_ON = 0xf << 20 };
enum { STACK_PAINT = 0x5a, CALIBRATION_LOOPS = 500000 };

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define SYSTICK_CONTROL REGISTER(0xe000e010)
#define SYSTICK_RELOAD REGISTER(0xe000e014)
#define SYSTICK_VALUE REGISTER(0xe000e018)
#define COPROCESSOR_ACCESS REGISTER(0xe000ed88)

// From mps2.ld. Only their addresses mean anything.
extern uint8_t data_image[], data_start[], data_end[], bss_end[], stack_end[], stack_top[];

int main(void);

static uint8_t camera[8 << 20] BOARD_BUFFER;
static char command_line[256];
static const char *arguments[ARGUMENTS];
static uintptr_t out_file;
static uint32_t last_tick, all_ticks, most_ticks;

static uintptr_t semihost(uintptr_t operation, uintptr_t parameter) {
    register uintptr_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = parameter;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static uintptr_t semihost_with(uintptr_t operation, uintptr_t first, uintptr_t second, uintptr_t third) {
    uintptr_t block[] = {first, second, third};
    return semihost(operation, (uintptr_t)block);
}

static void fail(const char *why) {
    board_log(why);
    semihost(SYS_EXIT, EXIT_BADLY);
}

static uintptr_t open_file(const char *path, uintptr_t mode) {
    uintptr_t file = semihost_with(SYS_OPEN, (uintptr_t)path, mode, strlen(path));
    if (file == UINTPTR_MAX) {
        fail("cannot open a file");
    }
    return file;
}

static uint64_t number_in(int argument) {
    uint64_t number = 0;
    for (const char *digit = arguments[argument]; *digit; digit++) {
        number = 10 * number + (uint64_t)(*digit - '0');
    }
    return number;
}

board_picture camera_capture(void) {
    uintptr_t file = open_file(arguments[PICTURE], OPEN_TO_READ);
    size_t length = sizeof camera - semihost_with(SYS_READ, file, (uintptr_t)camera, sizeof camera);
    return (board_picture){camera, length, (uint16_t)number_in(WIDTH), (uint16_t)number_in(HEIGHT)};
}

uint64_t board_seed(void) { return number_in(SEED); }

const char *uplink_token(void) { return arguments[TOKEN]; }

void tnc_write(const uint8_t *bytes, size_t length) {
    semihost_with(SYS_WRITE, out_file, (uintptr_t)bytes, length);
}

// SysTick counts down, and comes round after 671 million instructions.
static uint32_t ticks_since_last_time(void) {
    uint32_t now = SYSTICK_VALUE, ticks = (last_tick - now) & TICK_MASK;
    last_tick = now;
    return ticks;
}

void watchdog_feed(void) {
    uint32_t ticks = ticks_since_last_time();
    all_ticks += ticks;
    most_ticks = ticks > most_ticks ? ticks : most_ticks;
}

void board_log(const char *line) {
    semihost(SYS_WRITE0, (uintptr_t)line);
    semihost(SYS_WRITE0, (uintptr_t) "\n");
}

static void report(const char *name, uint64_t value) {
    char text[24] = {0};
    char *digits = &text[sizeof text - 1];
    do {
        *--digits = (char)('0' + value % 10);
        value /= 10;
    } while (value > 0);
    semihost(SYS_WRITE0, (uintptr_t)name);
    board_log(digits);
}

static size_t distance(const void *from, const void *to) { return (uintptr_t)to - (uintptr_t)from; }

static void read_arguments(void) {
    semihost_with(SYS_GET_CMDLINE, (uintptr_t)command_line, sizeof command_line, 0);
    char *rest = command_line;
    for (int count = 0; rest && count < ARGUMENTS; count++) {
        arguments[count] = rest;
        if ((rest = strchr(rest, ' '))) {
            *rest++ = 0;
        }
    }
    if (!arguments[HEIGHT]) {
        fail("usage: PICTURE OUT SEED WIDTH HEIGHT [TOKEN]");
    }
}

// A loop of a known length shows that ticks are what they are taken for.
static void calibrate(void) {
    uint32_t loops = CALIBRATION_LOOPS;
    SYSTICK_RELOAD = TICK_MASK;
    SYSTICK_CONTROL = SYSTICK_ON;
    ticks_since_last_time();
    __asm__ volatile(".syntax unified\n1: subs %0, #1\nbne 1b" : "+l"(loops) : : "cc");
    if (abs((int)ticks_since_last_time() - 2 * CALIBRATION_LOOPS / INSTRUCTIONS_A_TICK) > 2) {
        fail("to count instructions, run QEMU with -icount shift=0");
    }
}

static void reset(void) {
    // The margin spares this function's own frame.
    const size_t paintable = distance(stack_end, stack_top) - 256;
    COPROCESSOR_ACCESS |= FPU_ON;
    memcpy(data_start, data_image, distance(data_start, data_end));
    memset(data_end, 0, distance(data_end, bss_end));
    memset(stack_end, STACK_PAINT, paintable);
    read_arguments();
    out_file = open_file(arguments[OUT], OPEN_TO_WRITE);
    calibrate();

    int status = main();

    watchdog_feed();
    size_t untouched = 0;
    while (untouched < paintable && stack_end[untouched] == STACK_PAINT) {
        untouched++;
    }
    report("static ", distance(data_start, bss_end));
    report("stack ", distance(stack_end, stack_top) - untouched);
    report("instructions ", (uint64_t)all_ticks * INSTRUCTIONS_A_TICK);
    report("longest_step ", (uint64_t)most_ticks * INSTRUCTIONS_A_TICK);
    semihost(SYS_EXIT, status == 0 ? EXIT_WELL : EXIT_BADLY);
}

static void fault(void) { fail("fault"); }

// The first stack pointer, and the handlers of reset, NMI and hard faults.
__attribute__((section(".vectors"), used)) static const uintptr_t vectors[] = {
    (uintptr_t)stack_top,
    (uintptr_t)reset,
    (uintptr_t)fault,
    (uintptr_t)fault,
};
