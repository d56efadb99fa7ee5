//! An embedded wavelet codec whose every prefix decodes.
//!
//! ```text
//! samples ─ spectral ─ wavelet ─▶ lanes ─ fixed_order or context ─ weave ─▶ stream
//! ```
//!
//! ```
//! use cliffless_media::{Bands, Raster, Samples};
//! use cliffless_codec::{Limits, Options, decode, encode};
//!
//! let ramp = Raster::new(16, 16, Bands::Grey, Samples::U8((0..=255).collect()));
//! let stream = encode(&ramp, &Options::default())?.bytes;
//! assert_eq!(decode(&stream, &Limits::default())?, ramp);
//! let rough = decode(&stream[..stream.len() / 2], &Limits::default())?;
//! assert_eq!((rough.width, rough.height), (16, 16));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod bits;
mod census;
mod chance;
mod chunks;
pub mod claim;
pub mod clf;
mod coefficients;
mod context;
mod curve;
mod decode;
mod describe;
mod encode;
mod error;
mod fixed_order;
mod focus;
mod header;
mod lane;
mod layout;
mod metadata;
mod mixer;
mod models;
mod options;
mod parallel;
mod prepare;
mod progress;
mod quality;
mod range;
mod restore;
mod samples;
mod size;
mod spans;
mod spectral;
mod synthesise;
mod system;
mod tiny;
#[doc(hidden)]
pub mod training;
mod transform;
pub mod trees;
mod varint;
mod wavelet;
mod weave;
mod zeros;

pub use decode::{decode, decode_marked};
pub use describe::{Info, describe};
pub use encode::{Embedded, encode};
pub use error::{DecodeError, EncodeError};
pub use focus::{Focus, Region};
pub use options::{Effort, Limits, Options, Spectral, Stop};
pub use progress::Progress;
pub use tiny::TinyCaveat;
