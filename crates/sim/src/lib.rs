//! Trials in virtual time, their statistics and plots, and the papers' experiments.

mod advice;
mod air;
mod axis;
pub mod experiments;
mod flight;
mod plot;
mod radio;
mod report;
mod source;
mod statistics;
mod sweep;
mod systems;
mod tail;
mod trials;
pub mod video;

pub use advice::{Advice, layout};
pub use air::{Air, Inner};
pub use axis::Axis;
pub use flight::{Flight, Landing};
pub use plot::{Plot, Series};
pub use report::{Cell, Report, Table};
pub use source::Source;
pub use statistics::Estimate;
pub use sweep::{INDEPENDENT, Outcome, Sweep};
pub use trials::in_parallel;
