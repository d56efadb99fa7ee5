//! The Cliffless packet format, with no standard library, no allocation and no floating point.
//!
//! | Module | What it defines |
//! |---|---|
//! | [`envelope`] | What every packet has: a kind, an id, an optional tag and a checksum |
//! | [`group`] | The levels of an embedded object, and the headers of its packets |
//! | [`object`], [`manifest`], [`continuation`] | The bytes that those levels hold |
//! | [`file`](mod@file), [`frame`], [`stream`], [`sliding`] | The headers of the other kinds of packet |
//! | [`ax25`], [`kiss`] | What a TNC wants around a packet |
//! | [`crc`], [`varint`], [`gf256`], [`rs`] | The arithmetic under them |
//!
//! The `cliffless-flight` crate needs no other. A [`ShardEncoder`](group::ShardEncoder) makes any
//! Reed-Solomon packet of an object when it is asked for, from the coded bytes and a list of levels:
//!
//! ```
//! use cliffless_wire::envelope::{Framing, Id};
//! use cliffless_wire::group::{Geometry, Level, ShardEncoder};
//! use cliffless_wire::object::{Content, Object};
//!
//! let bytes = b"Hello, world!\n";
//! let object = Object { content: Content::Payload, name: "hi", bytes, check: None };
//! // Four packets of 22 bytes. Any two give the first level, and any three give both.
//! let geometry = Geometry::new(&Framing::FULL, 22, 4, false)?;
//! let levels = [Level { k: 2, rows: 3 }, Level { k: 3, rows: 5 }];
//! let encoder = ShardEncoder::new(Id(0x9f3a_61c2), Framing::FULL, geometry, &levels, &object)?;
//!
//! let mut buffer = [0; 22];
//! let packet = encoder.write_packet(3, &mut buffer);
//! assert_eq!(packet[10..18], [0xde, 0xa7, 0x56, 0x19, 0x28, 0x2d, 0x3a, 0x09]);
//! # Ok::<(), cliffless_wire::SendError>(())
//! ```
//!
//! # Features
//!
//! Both are on by default. A microcontroller sets `default-features = false`.
//!
//! - `fast-crc`: checksums by the processor's own instructions. It needs the standard library.
//! - `serde`: [`Level`](group::Level) and [`Content`](object::Content) can be serialised.

#![no_std]
#![deny(missing_docs, clippy::float_arithmetic)]

#[cfg(test)]
extern crate std;

pub mod ax25;
pub mod continuation;
pub mod crc;
pub mod envelope;
mod error;
pub mod file;
pub mod frame;
pub mod gf256;
pub mod group;
mod inline_bytes;
pub mod kiss;
pub mod manifest;
pub mod object;
pub mod rs;
pub mod sliding;
pub mod stream;
pub mod tunnel;
pub mod varint;

pub use error::SendError;
pub use inline_bytes::InlineBytes;
