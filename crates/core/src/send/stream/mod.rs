//! Live streams: MPEG-TS, other datagrams, or Y4M video.
//!
//! ```text
//! with a delay:  a feed for each stream ─▶ flows: the sliding-window code, at the link's rate
//!
//! without one:   input: its first bytes ─▶ transport: classes and windows ─▶ batches, each
//!                       tell its format └▶ frames: a job codes each ─────────┘ due at a time
//! ```

mod catch_up;
mod clock;
mod feed;
mod flow_warnings;
pub mod flows;
pub mod frame_coder;
mod frames;
pub mod inner;
pub mod input;
mod ranking;
mod transport;
mod tuning;
mod windows;

/// Bytes that are not datagrams are taken in pieces of this size, as players expect them.
const PIECE: usize = 7 * cliffless_media::ts::PACKET;
/// A file or pipe with so many bytes before its first transport packet is something else.
const MOST_JUNK: u64 = 1 << 20;
