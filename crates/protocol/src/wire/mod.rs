//! The envelope that every packet has, and the search for packets in what a link delivers.
//!
//! The envelope itself is defined in [`cliffless_wire::envelope`].

mod compact;
mod deframer;
mod foreign;
mod full;
mod soft;
#[cfg(test)]
mod tests;

pub use cliffless_wire::envelope::*;
pub use deframer::{Deframer, Found};
pub use foreign::ForeignFrames;
pub use soft::SoftDeframer;
