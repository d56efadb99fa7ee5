//! Pictures, cubes and video streams, to and from their file formats.

#![warn(missing_docs)]

mod bayer;
#[cfg(feature = "files")]
mod digest;
#[cfg(feature = "files")]
mod files;
mod importance;
mod loss;
mod nal;
mod orientation;
mod preview;
mod quality;
mod raster;
pub mod rtp;
mod samples;
pub mod ts;
pub mod y4m;

pub use bayer::BayerPattern;
#[cfg(feature = "files")]
pub use files::{
    Format, JpegSettings, ReadError, ReadOptions, ReadProblem, UnknownFormat, WriteError,
    WriteProblem, companions, file_bytes, is_cube_header, is_unread_picture, jpeg_bytes,
    preview_png, read, read_from, recognise, recognise_named, replace_file, view_jpeg, write,
};
pub use importance::Importance;
pub use loss::{LOSS_ENTRY, Loss};
pub use orientation::turn_upright;
pub use preview::{BandChoice, preview};
pub use quality::{decibels, mse, psnr};
pub use raster::{Bands, Raster, ReleasedMetadata, SourceJpeg, is_secondary};
pub use samples::{Sample, Samples};
