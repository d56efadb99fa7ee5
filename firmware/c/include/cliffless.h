// The Cliffless sender for microcontrollers. docs/guides/flight-computer.md is the guide.
//
// A function that returns int32_t gives a negative CLIFFLESS_ERROR_ code when it fails. None
// allocates, waits or keeps any global state.

#pragma once

// Generated from the Rust source. To update it: CLIFFLESS_BLESS=1 cargo test

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// One byte of brightness.
#define CLIFFLESS_GREY 0

// Red, green and blue, a byte each.
#define CLIFFLESS_RGB888 1

// Five bits of red, six of green and five of blue, with the high byte first.
#define CLIFFLESS_RGB565_BIG_ENDIAN 2

// The same with the low byte first.
#define CLIFFLESS_RGB565_LITTLE_ENDIAN 3

// Y, Cb, Y and Cr for each two pixels, with JFIF's full range.
#define CLIFFLESS_YUYV 4

// The same as Cb, Y, Cr and Y.
#define CLIFFLESS_UYVY 5

// Why a call failed. The numbers are the C interface's error codes, and never change.
enum cliffless_error
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // The bytes have no start-of-image marker near their start.
  CLIFFLESS_ERROR_NOT_JPEG = -1,
  // Only baseline JPEG can be read a few blocks at a time.
  CLIFFLESS_ERROR_NOT_BASELINE = -2,
  // It is CMYK or RGB.
  CLIFFLESS_ERROR_JPEG_COLOURS = -3,
  // A segment or a Huffman code is impossible, or a table is missing.
  CLIFFLESS_ERROR_JPEG_DAMAGED = -4,
  // The data ends before the last block.
  CLIFFLESS_ERROR_JPEG_CUT_SHORT = -5,
  // A side is 0, or the rows overlap or cannot be addressed.
  CLIFFLESS_ERROR_PICTURE_SIZE = -6,
  // The frame buffer's callback said so.
  CLIFFLESS_ERROR_READ = -7,
  // The two readings of the picture differed.
  CLIFFLESS_ERROR_PICTURE_CHANGED = -8,
  // The packet is too small for its headers, or larger than 65,507 bytes.
  CLIFFLESS_ERROR_PACKET_SIZE = -9,
  // The packets, or the buffer, would hold nothing of use.
  CLIFFLESS_ERROR_BUDGET_TOO_SMALL = -10,
  // The header cannot count so many. The compact one allows 255.
  CLIFFLESS_ERROR_TOO_MANY_PACKETS = -11,
  // The profile breaks the format's rules, or comes to too many levels.
  CLIFFLESS_ERROR_PROFILE = -12,
  // What was to be written does not fit.
  CLIFFLESS_ERROR_BUFFER_TOO_SMALL = -13,
  // The text is no token.
  CLIFFLESS_ERROR_TOKEN = -14,
  // The token's checksum is not that of this picture's bytes.
  CLIFFLESS_ERROR_OTHER_PICTURE = -15,
  // The stream ends at or before the token's byte.
  CLIFFLESS_ERROR_NOTHING_TO_CONTINUE = -16,
  // The text is no callsign.
  CLIFFLESS_ERROR_CALLSIGN = -17,
  // Packets were asked for before the last step.
  CLIFFLESS_ERROR_NOT_READY = -18,
  // A value is out of its range, or two settings do not go together.
  CLIFFLESS_ERROR_SETTING = -19,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum cliffless_error cliffless_error;
#else
typedef int32_t cliffless_error;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// All the memory of one sender. Make it static, and never copy or move it.
typedef struct {
  // Private.
  uint64_t words[1760];
  // Private.
  size_t pointers[512];
} cliffless_sender;

// Some rows of every packet, which any `k` packets of a group repair.
typedef struct {
  // The strength: how many packets of a group it takes to repair the level.
  size_t k;
  // The width: how many bytes of each packet the level takes.
  size_t rows;
} cliffless_level;

// How many levels of protection there are, and how strong. `cliffless train --save NAME.h` writes one.
typedef struct {
  // The size of the group that the levels were planned for. They are scaled to any other.
  size_t packets;
  // The strongest first.
  const cliffless_level *levels;
  // How many they are.
  size_t level_count;
} cliffless_profile;

// The shape of every transmission. Each field is a flag of `cliffless send`, and all but the
// first two may be left zero.
typedef struct {
  // `--packet-size`: a packet's bytes, without any AX.25 or KISS around it.
  size_t packet_size;
  // `--packets`: the budget of each picture, with headers and parity.
  size_t packets;
  // `--profile`. NULL is the general one.
  const cliffless_profile *profile;
  // `--key-file`: the 32 bytes that sign each packet, or NULL. It needs the full header.
  const uint8_t *key;
  // `--seed`, from which the ids come. A receiver takes packets with one id for one picture, so
  // it must differ at each start: use a random number, the time or a count of boots.
  uint64_t seed;
  // `--header compact`.
  bool compact_header;
  // `--repair`: whether packets will follow the budget. It matters only past 255 packets.
  bool will_repair;
} cliffless_settings;

// A picture in a frame buffer, which may be in external memory.
typedef struct {
  // Pixels in a row.
  uint16_t width;
  // The number of rows.
  uint16_t height;
  // CLIFFLESS_GREY, or another of those formats.
  uint32_t format;
  // The bytes from the start of one row to the start of the next, or 0 if there is no gap.
  size_t stride;
  // Copies `count` bytes, at most 32, from `offset` in the frame buffer to `out`, and says
  // whether it could. It must not call the sender.
  bool (*read)(void *context, size_t offset, uint8_t *out, size_t count);
  // Given to `read` as it is.
  void *context;
} cliffless_frame;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// For a loss that is not known, with a mean of 5%. It is `--profile mild`.
extern const cliffless_profile CLIFFLESS_PROFILE_MILD;

// The same for 15%: `--profile general`.
extern const cliffless_profile CLIFFLESS_PROFILE_GENERAL;

// The same for 30%: `--profile harsh`.
extern const cliffless_profile CLIFFLESS_PROFILE_HARSH;

// What an error code means, in English. It is never NULL.
const char *cliffless_error_text(int32_t code);

// Writes the header of an AX.25 UI frame, which goes right before each packet, and gives its
// length: 16 bytes, and 7 more for each digipeater.
//
// A callsign is such as "N0CALL-11". A `destination` of NULL is CQ. `via` is NULL, or up to 8
// callsigns with commas between them.
//
// # Safety
// As for `cliffless_init`.
int32_t cliffless_ax25_header(const char *source,
                              const char *destination,
                              const char *via,
                              uint8_t *out,
                              size_t out_length);

// Writes a KISS data frame for a TNC's `port`, from 0 to 15, and gives its length. That is at most
// twice `length`, plus 4.
//
// # Safety
// `out` does not overlap `bytes`.
int32_t cliffless_kiss_frame(uint8_t port,
                             const uint8_t *bytes,
                             size_t length,
                             uint8_t *out,
                             size_t out_length);

// Sets a sender up, and gives 0. It keeps no pointer of `settings`.
//
// # Safety
// Each pointer, here and in all other calls, is NULL or points to as much as its comment says. No
// two calls use one sender at once.
int32_t cliffless_init(cliffless_sender *sender, const cliffless_settings *settings);

// The bytes of buffer that a picture needs, which is less than the packets take together.
//
// # Safety
// As for `cliffless_init`.
int32_t cliffless_capacity(const cliffless_sender *sender);

// Starts on a baseline JPEG, under the next id, and gives 0. The last picture's packets are over.
//
// `name` is UTF-8 with no extension, or NULL. `token` is the `continue` value that the receiver
// reported for this picture, or NULL to send it from its start. `buffer` has at least
// `cliffless_capacity` bytes.
//
// # Safety
// The JPEG must not change until the last step, nor `name` and `buffer` until the last packet.
int32_t cliffless_start_jpeg(cliffless_sender *sender,
                             const char *name,
                             const uint8_t *jpeg,
                             size_t jpeg_length,
                             const char *token,
                             uint8_t *buffer,
                             size_t buffer_length);

// The same for a frame buffer.
//
// # Safety
// Its pixels must not change until the last step, nor `name` and `buffer` until the last packet.
int32_t cliffless_start_frame(cliffless_sender *sender,
                              const char *name,
                              const cliffless_frame *frame,
                              const char *token,
                              uint8_t *buffer,
                              size_t buffer_length);

// Protects bytes of your own, the most important first, under the next id. They need no steps.
// It gives how many of them fit the packets.
//
// # Safety
// `name` and `bytes` must not change until the last packet.
int32_t cliffless_start_payload(cliffless_sender *sender,
                                const char *name,
                                const uint8_t *bytes,
                                size_t length);

// Does a little of the coding. It gives 1 while there is more, and 0 once packets can be made.
//
// # Safety
// As for `cliffless_init`.
int32_t cliffless_step(cliffless_sender *sender);

// Makes any packet of the present picture or payload, and gives its length.
//
// They are numbered from 0. Those past the budget are repair, and after 255 for each group of the
// budget they repeat.
//
// # Safety
// `out` overlaps neither the picture's buffer nor the payload.
int32_t cliffless_packet(const cliffless_sender *sender,
                         uint32_t number,
                         uint8_t *out,
                         size_t out_length);

// The id of the present transmission, or 0 before the first. With the full header, the receiver
// shows it in hexadecimal, and the picture's token begins with it.
//
// # Safety
// As for `cliffless_init`.
uint32_t cliffless_id(const cliffless_sender *sender);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus
