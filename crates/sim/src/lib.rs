//! Trials in virtual time, their statistics and plots, and the papers' experiments.

pub mod experiments;
mod plot;
mod report;
mod statistics;
mod trials;

pub use plot::{Plot, Series};
pub use report::{Cell, Report, Table};
pub use statistics::Estimate;
pub use trials::in_parallel;
