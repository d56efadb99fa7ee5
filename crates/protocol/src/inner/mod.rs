//! The inner code: an RCPC code within each packet, for links that damage bits (Sachs 2000).
//!
//! ```text
//! full     sync(8)  interleaved code of:  sealed packet  guard(0 to 7 bits)   tail
//! compact           interleaved code of:  sealed packet  guard(8 to 15 bits)  tail
//! ```
//!
//! It wraps sealed packets and knows nothing of their bodies. A [`Layout`] makes frames, an
//! [`Unwrapper`] finds and decodes them, and an [`Outlook`] tells a planner how many will survive.

mod choice;
mod layout;
mod outlook;
mod product;
mod symbols;
mod sync;
#[cfg(test)]
mod tests;
mod unwrapper;

pub use choice::Choice;
pub use layout::{Layout, LayoutError};
pub use outlook::{Decisions, Outlook};
pub use symbols::{Slicer, Soft, antipodal, condition};
pub use unwrapper::{Reception, Unwrapped, Unwrapper};

/// How many messages the decoder tries for a frame, as in Stanković et al.
pub const DEFAULT_LIST: usize = 100;
