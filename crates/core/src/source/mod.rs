//! Where the codec meets the protocol. A [`Sender`](crate::send::Sender), `plan` and `sim` all come
//! here, so one goal gives the same packets in each.
//!
//! ```text
//! Raster + Goal ─ Source::picture ─▶ Source ─ Planner::plan ─▶ Planned ─ Source::transmit ─▶ packets
//! Raster + packets ─ Planner::pack ─▶ Packing ─ independent::seal ─▶ packets
//! ```

mod coded;
mod error;
mod goal;
pub mod independent;
mod packing;
mod parity_cost;
mod planner;

pub(crate) use coded::stop_within;
pub use coded::{Source, coding_options};
pub use error::SourceError;
pub use goal::{Goal, PictureBudget};
pub use packing::{Packing, PackingErrors};
pub(crate) use parity_cost::{ParityCause, ParityCost};
pub use planner::{InnerOptions, Planner};

/// The chance that the expected channel is wrong, unless the user says.
pub const DEFAULT_DOUBT: f64 = 0.01;
