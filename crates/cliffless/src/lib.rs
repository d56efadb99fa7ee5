//! Pictures and cubes over a lossy one-way link of your own, without the FEC cliff.
//!
//! A [`Sender`] turns a picture into packets. A [`Receiver`] takes whichever of them arrive, in any
//! order, and gives the best picture that they allow. Neither does any I/O, and their packets are
//! those of the `cliffless` daemons.
//!
//! ```
//! use cliffless::{Bands, Raster, Receiver, Samples, Sender, psnr};
//!
//! let ramp = (0..128 * 128).map(|at| (at % 128 + at / 128) as u8).collect();
//! let picture = Raster::new(128, 128, Bands::Grey, Samples::U8(ramp));
//! let sender = Sender::new(64).expect("binomial:loss=30%")?;
//!
//! let mut receiver = Receiver::new();
//! for (number, packet) in sender.send(&picture, "ramp", 40)?.take(40).enumerate() {
//!     if number % 3 != 0 {
//!         receiver.push(&packet);
//!     }
//! }
//! let arrived = receiver.flush().pop().expect("enough packets for a picture");
//! assert!(psnr(&picture, &arrived.decode()?) > 35.0);
//! # Ok::<(), cliffless::Error>(())
//! ```

#![warn(missing_docs)]

mod error;
mod receiver;
mod sender;

use std::path::Path;

pub use cliffless_media::{Bands, Raster, Samples, psnr};
pub use cliffless_spiht::Effort;
pub use error::Error;
pub use receiver::{Delivery, Receiver};
pub use sender::{Packets, Sender};

/// Reads a picture or cube: PNG, JPEG, TIFF, PNM, WebP, BMP, FITS, ENVI or `.npy`.
pub fn read(path: impl AsRef<Path>) -> Result<Raster, Error> {
    cliffless_media::read(path, &cliffless_media::ReadOptions::default()).map_err(Error::new)
}

/// Replaces a file atomically, in the format that its extension names.
pub fn write(picture: &Raster, path: impl AsRef<Path>) -> Result<(), Error> {
    cliffless_media::write(picture, path).map_err(Error::new)
}
