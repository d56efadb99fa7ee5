//! Trials in virtual time, their statistics and plots, and the papers' experiments.

#![warn(missing_docs)]

mod advice;
mod air;
mod decoding;
mod early;
pub mod experiments;
mod flight;
mod pass;
mod plot;
mod radio;
mod report;
mod statistics;
mod sweep;
mod systems;
mod trials;
pub mod video;

pub use advice::{Advice, layout};
pub use air::Air;
use flight::{Flight, Landing};
pub use pass::{PassFlight, PassLink, PassTrials};
pub use plot::{Plot, Series};
pub use report::{Cell, Report, Table};
pub use statistics::Estimate;
pub use sweep::{Axis, INDEPENDENT, Sweep, SweepOutcome, scheme_named, scheme_names};
pub use trials::in_parallel;
