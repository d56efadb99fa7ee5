//! Optimisers that share parity among the bytes of a progressive payload.
//!
//! A [`Problem`] joins a payload's [`Curve`] to a channel's arrivals and a budget. An [`Optimiser`]
//! turns it into a [`Plan`], whose [`Forecast`] tells what the receiver will get.
//!
//! ```
//! use cliffless_channel::Arrivals;
//! use cliffless_plan::{Curve, Optimiser, Problem};
//!
//! let curve = Curve::new(vec![(0, 4000.0), (500, 400.0), (5000, 60.0), (25_000, 15.0)], 255.0);
//! let arrivals = Arrivals::independent(96, 1, 0.1).with_doubt(0.01);
//! let problem = Problem::new(&curve, &arrivals, 240, 1);
//! let plan = Optimiser::default().plan(&problem)?;
//! assert!(plan.levels[0].k < plan.levels[plan.levels.len() - 1].k);
//! assert!(plan.forecast(&problem).psnr() > 30.0);
//! # Ok::<(), cliffless_plan::PlanError>(())
//! ```

mod csv;
mod curve;
mod forecast;
mod optimisers;
mod plan;
mod problem;
mod profile;
mod score;
mod sizing;

pub use csv::CurveError;
pub use curve::{Curve, psnr};
pub use forecast::Forecast;
pub use optimisers::{Optimiser, whole_source_at};
pub use plan::{DESCRIPTOR_BYTES, Level, MAX_LEVEL_ROWS, Plan};
pub use problem::{Floor, Objective, PlanError, Problem};
pub use profile::{Profile, ProfileError};
pub use sizing::{best_payload_bits, estimate_bandwidth, least_packets};
