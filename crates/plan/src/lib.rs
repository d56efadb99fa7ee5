//! Optimisers that share parity among the bytes of a progressive payload.
//!
//! A [`Problem`] joins a payload's [`Curve`] to a channel's arrivals and a budget. An [`Optimiser`]
//! turns it into a [`Plan`], whose [`Forecast`] tells what the receiver will get.
//!
//! A sender starts from a [`Protection`], which sets up that problem for an object and a link. On
//! a link that may end at any time, it plans [`Stages`] instead of levels.
//! [`inner`] and [`independent`] choose the code within packets, for links that damage bits.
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
//! assert!(problem.forecast(&plan).psnr() > 30.0);
//! # Ok::<(), cliffless_plan::PlanError>(())
//! ```

#![warn(missing_docs)]

mod csv;
mod curve;
mod forecast;
pub mod independent;
pub mod inner;
mod optimisers;
pub mod pass;
mod planned;
mod problem;
mod profile;
mod protection;
mod score;
mod sizing;
mod stages;
mod stream;

pub use cliffless_protocol::group::{
    DESCRIPTOR_BYTES, Level, MAX_LEVEL_ROWS, Plan, StageSize, Stages,
};
pub use csv::CurveError;
pub use curve::{Curve, psnr};
pub use forecast::Forecast;
pub use optimisers::{Optimiser, whole_source_at};
pub use planned::Planned;
pub use problem::{Floor, Objective, PlanError, Problem};
pub use profile::{Profile, ProfileError};
pub use protection::{Budget, CONFIDENCE, Expectation, Method, Protection};
pub use sizing::{best_payload_bits, estimate_bandwidth, least_packets};
pub use stream::median_loss;
