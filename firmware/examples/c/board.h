// What the example needs of a board. qemu_board.c has it for QEMU's mps2-an386.
#pragma once

#include <stddef.h>
#include <stdint.h>

// Memory that the sender does not count as its own: the camera's, and the budget's.
#define BOARD_BUFFER __attribute__((section(".buffers")))

typedef struct {
    const uint8_t *bytes;
    size_t length;
    // Those of a frame buffer in RGB888. They are 0 for a JPEG.
    uint16_t width, height;
} board_picture;

board_picture camera_capture(void);
// A number that differs at each start.
uint64_t board_seed(void);
// The `continue` value that the ground has sent up, or NULL.
const char *uplink_token(void);
void tnc_write(const uint8_t *bytes, size_t length);
void watchdog_feed(void);
void board_log(const char *line);
