// Sends one picture from a camera, as 96 packets of 256 bytes, through a KISS TNC.
//
// On a desktop, this makes the same bytes:
//
//     cliffless send picture.jpg --effort tiny --profile general --packets 96 --packet-size 256
//         --seed SEED --to 'kiss+file:out.kiss?callsign=N0CALL-11'

#include <string.h>

#include "board.h"
#include "cliffless.h"

enum { PACKETS = 96, PACKET_SIZE = 256, AX25_HEADER_SIZE = 16 };

static cliffless_sender sender;
static uint8_t coded[PACKETS * PACKET_SIZE] BOARD_BUFFER;
static uint8_t frame[AX25_HEADER_SIZE + PACKET_SIZE];
static uint8_t kiss[2 * sizeof frame + 4];

// A frame buffer in external memory would be read over SPI here.
static bool read_pixels(void *context, size_t offset, uint8_t *out, size_t count) {
    const board_picture *picture = context;
    if (offset + count > picture->length) {
        return false;
    }
    memcpy(out, picture->bytes + offset, count);
    return true;
}

static int32_t start(board_picture *picture) {
    if (picture->width == 0) {
        return cliffless_start_jpeg(&sender, "picture", picture->bytes, picture->length,
                                    uplink_token(), coded, sizeof coded);
    }
    const cliffless_frame pixels = {
        .width = picture->width,
        .height = picture->height,
        .format = CLIFFLESS_RGB888,
        .read = read_pixels,
        .context = picture,
    };
    return cliffless_start_frame(&sender, "picture", &pixels, uplink_token(), coded, sizeof coded);
}

static int32_t send_packet(uint32_t number) {
    int32_t status = cliffless_packet(&sender, number, frame + AX25_HEADER_SIZE, PACKET_SIZE);
    if (status >= 0) {
        status = cliffless_kiss_frame(0, frame, sizeof frame, kiss, sizeof kiss);
    }
    if (status >= 0) {
        tnc_write(kiss, (size_t)status);
    }
    return status;
}

static int32_t send_picture(board_picture *picture) {
    int32_t status = start(picture);
    while (status >= 0 && (status = cliffless_step(&sender)) > 0) {
        watchdog_feed();
    }
    // The camera's memory is free again from here on.
    for (uint32_t number = 0; status >= 0 && number < PACKETS; number++) {
        status = send_packet(number);
        watchdog_feed();
    }
    return status;
}

int main(void) {
    const cliffless_settings settings = {
        .packet_size = PACKET_SIZE,
        .packets = PACKETS,
        .profile = &CLIFFLESS_PROFILE_GENERAL,
        .seed = board_seed(),
    };
    int32_t status = cliffless_init(&sender, &settings);
    if (status >= 0) {
        status = cliffless_ax25_header("N0CALL-11", NULL, NULL, frame, AX25_HEADER_SIZE);
    }
    if (status >= 0) {
        board_picture picture = camera_capture();
        status = send_picture(&picture);
    }
    if (status < 0) {
        board_log(cliffless_error_text(status));
    }
    return status < 0;
}
