//! Where the codec meets the protocol. The sender, the library, `plan` and `sim` all come here, so
//! one goal gives the same packets in each.
//!
//! ```text
//! Raster + Goal ─ Source::picture ─▶ Source ─ Protection::plan ─▶ Planned ─ Source::transmit ─▶ packets
//! ```

mod claim;
mod error;
mod goal;
pub mod independent;
mod source;

pub use claim::{SAMPLES_A_BYTE, sample_limit, tree_limit};
pub use error::SourceError;
pub use goal::Goal;
pub use source::Source;

/// The chance that the expected channel is wrong, unless the user says.
pub const DEFAULT_DOUBT: f64 = 0.01;
