//! Seeded models of packet loss, bit errors and fading.
//!
//! A [`Channel`] is read from its notation. An [`Emulator`] applies it to packets, and
//! [`Channel::arrivals`] gives the planner its statistics.
//!
//! ```
//! use cliffless_channel::{Channel, Emulator};
//!
//! let channel: Channel = "gilbert:loss=10%,burst=8".parse()?;
//! assert!((channel.arrivals(100, 1, 256).mean() - 90.0).abs() < 1e-9);
//!
//! let mut link = Emulator::new(&[channel], 7);
//! let arrived = (0..10_000).filter(|_| link.passes(256)).count();
//! assert!((8_500..9_500).contains(&arrived));
//! # Ok::<(), cliffless_channel::ParseChannelError>(())
//! ```

#![warn(missing_docs)]

mod arrivals;
mod bit_errors;
mod channel;
mod course;
mod emulator;
mod fading;
mod fit;
mod markov;
mod math;
mod model;
mod models;
mod notation;
mod sampled;
pub mod table;

pub use arrivals::Arrivals;
pub use channel::Channel;
pub use emulator::{Emulator, Fate};
pub use fading::Fading;
pub use fit::{Fit, fit};
pub use math::{bpsk_bit_error_rate, derive_seed};
pub use model::{Noise, Regime};
pub use notation::ParseChannelError;
