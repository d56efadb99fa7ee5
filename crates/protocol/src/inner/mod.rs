//! The inner code: an RCPC code within each packet, for links that damage bits (Sachs 2000).
//!
//! ```text
//! full     sync(8)  interleaved code of:  sealed packet  guard(0 to 7 bits)   tail
//! compact           interleaved code of:  sealed packet  guard(8 to 15 bits)  tail
//! ```
//!
//! It wraps sealed packets and knows nothing of their bodies. An [`InnerCode`] makes frames, and
//! an [`Unwrapper`] finds and decodes them.

mod choice;
mod code;
mod symbols;
mod sync;
#[cfg(test)]
mod tests;
mod unwrapper;

pub use choice::Choice;
pub use code::{InnerCode, InnerCodeError, SYNC};
pub use symbols::{Slicer, Soft, antipodal, condition};
pub use sync::is_surely_sync;
pub use unwrapper::{Unwrapped, Unwrapper, UnwrapperSettings};

/// How many messages the decoder tries for a frame, as in Stanković et al.
pub const DEFAULT_LIST: usize = 100;
