//! A Cliffless sender for microcontrollers: a camera's picture in, protected packets out.
//!
//! It has no standard library, allocator or floats, and no input makes it panic. Its memory does
//! not depend on the size of the picture.
//!
//! ```text
//! Jpeg or Frame ─ Encoder ─▶ Coded ─ Plan ─▶ Packets ─ ax25, kiss ─▶ radio
//! ```
//!
//! ```
//! use cliffless_flight::{Encoder, Frame, Ids, PixelFormat, Plan, Settings, Workspace};
//!
//! # let (pixels, boot_count) = ([90; 160 * 120], 1);
//! # let (feed_watchdog, transmit) = (|| {}, |packet: &[u8]| assert_eq!(packet.len(), 128));
//! let plan = Plan::new(&Settings::new(128, 32))?;
//! let mut ids = Ids::new(boot_count, None);
//! let (mut workspace, mut buffer) = (Workspace::new(), [0; 128 * 32]);
//!
//! // A camera that gives JPEG has `Jpeg::new(file)?` here.
//! let source = Frame::new(160, 120, PixelFormat::Grey, &pixels[..])?;
//! let mut encoder = Encoder::new(source, &mut workspace, &mut buffer[..plan.capacity()]);
//! while !encoder.step()? {
//!     feed_watchdog();
//! }
//!
//! let packets = plan.packets(ids.take(), "horizon", encoder.coded()?)?;
//! for number in 0..32 {
//!     transmit(packets.write(number, &mut [0; 128])?);
//! }
//! # Ok::<(), cliffless_flight::Error>(())
//! ```
//!
//! `docs/guides/flight-computer.md` is the guide, and `firmware/` has the C interface and two examples.

#![no_std]
#![deny(missing_docs, clippy::float_arithmetic, clippy::unwrap_used, clippy::expect_used)]

mod encoder;
mod error;
mod frame;
mod jpeg;
mod plan;
mod source;
#[doc(hidden)]
pub mod tiny;
mod token;

pub use cliffless_wire::envelope::{Framing, Id, Ids, Key};
pub use cliffless_wire::group::{Level, ProfileView as Profile};
pub use encoder::{Encoder, Workspace};
pub use error::Error;
pub use frame::{Frame, FrameBuffer, PixelFormat};
pub use jpeg::Jpeg;
pub use plan::{Coded, Packets, Plan, Settings};
pub use source::Source;
pub use token::Token;

/// The header of an AX.25 UI frame, which any station's monitor can show.
pub mod ax25 {
    pub use cliffless_wire::ax25::{
        Ax25Header, Callsign, MOST_DIGIPEATERS, ParseCallsignError, header,
    };
}

/// The KISS frames that a TNC takes.
pub mod kiss {
    pub use cliffless_wire::kiss::{PORTS, write_frame};
}

/// The built-in profiles. Each is for a loss that is not known, but whose mean is.
pub mod profiles {
    pub use cliffless_wire::group::profiles::{GENERAL, HARSH, MILD};
}
