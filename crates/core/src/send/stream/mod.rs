//! A live stream: MPEG-TS, other datagrams, or Y4M video.
//!
//! ```text
//! input: its first bytes ─▶ transport: classes and windows ─▶ batches, each due at a time
//!        tell its format └▶ frames: a job codes each ─────────┘
//! ```

mod clock;
pub mod frame_coder;
mod frames;
pub mod input;
mod transport;
mod windows;
