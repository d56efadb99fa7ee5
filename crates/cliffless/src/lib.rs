//! Pictures, cubes, files and live video over a lossy one-way link of your own, without the FEC
//! cliff.
//!
//! For every mode, drive a [`send::Sender`] and a [`receive::Receiver`], which keep what must survive
//! a restart in a [`storage::Storage`]. Turn off the default `cli` feature to leave out the program
//! and all that only it needs.
//!
//! # Pictures, the short way
//!
//! A [`Sender`] turns a picture into packets. A [`Receiver`] takes whichever of them arrive, in any
//! order, and gives the best picture that they allow. Neither touches a link or a clock, and their
//! packets are those of the `cliffless` daemons.
//!
//! ```
//! use cliffless::{Bands, Budget, Picture, Receiver, Samples, Sender};
//!
//! let ramp: Vec<u8> = (0..128 * 128).map(|at| (at % 128 + at / 128) as u8).collect();
//! let picture = Picture::new(128, 128, Bands::Grey, Samples::U8(&ramp))?;
//! let sender = Sender::new(64).with_channel("binomial:loss=30%")?;
//! let mut transmission = sender.encode(&picture, "ramp", Budget::Packets(40))?;
//!
//! let mut receiver = Receiver::new();
//! for (number, packet) in transmission.packets().enumerate() {
//!     if number % 3 != 0 {
//!         receiver.push(&packet);
//!     }
//! }
//! let arrived = receiver.flush().pop().expect("enough packets for a picture");
//! assert!(picture.psnr(&arrived.decode()?)? > 35.0);
//! # Ok::<(), cliffless::Error>(())
//! ```

// Only what is named here is promised, so the rest of the crates behind it is free to change.
#![warn(missing_docs, missing_debug_implementations, clippy::exhaustive_enums)]

mod error;
mod picture;
pub mod receive;
mod receiver;
pub mod send;
mod sender;
pub mod storage;
#[cfg(test)]
mod tests;

pub use cliffless_protocol::refine::Bookmark;
pub use cliffless_protocol::wire::{Header, Id, Key};
pub use error::Error;
pub use picture::{Bands, Picture, Samples};
pub use receiver::{Delivery, Receiver};
pub use sender::{Budget, Effort, Sender, Transmission};
