//! The envelope that every packet has, and the search for packets in what a link delivers.
//!
//! The envelope itself is defined in [`cliffless_wire::envelope`].

mod deframer;

pub use cliffless_wire::envelope::*;
pub use deframer::{Deframer, Found};
