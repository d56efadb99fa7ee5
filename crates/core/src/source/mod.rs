//! Where the codec meets the protocol. A [`Sender`](crate::send::Sender), `plan` and `sim` all come
//! here, so one goal gives the same packets in each.
//!
//! ```text
//! Raster + Goal ─ Source::picture ─▶ Source ─ Protection::plan ─▶ Planned ─ Source::transmit ─▶ packets
//! ```

mod coded;
mod error;
mod goal;
pub mod independent;

pub use coded::Source;
pub use error::SourceError;
pub use goal::Goal;

/// The chance that the expected channel is wrong, unless the user says.
pub const DEFAULT_DOUBT: f64 = 0.01;
