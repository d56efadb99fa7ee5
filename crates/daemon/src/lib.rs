//! What the three daemons share: flags and config files, logs, events, metrics, HTTP and shutdown.
//!
//! A binary calls [`parse`], hands its work to [`run`], and ends with [`exit_code`].

#![warn(missing_docs)]

mod change;
mod config;
mod events;
mod failure;
mod flags;
mod framing;
pub mod http;
mod logs;
mod metrics;
mod outlet;
mod runtime;
mod switches;
mod system;
mod units;

pub use change::Change;
pub use config::{parse, parse_from};
pub use events::Events;
pub use failure::{Failure, ResultExt, exit_code};
pub use flags::CommonArgs;
pub use framing::FramingArgs;
pub use logs::WarningLog;
pub use metrics::{Counter, Gauge, Metrics, catch_up};
pub use runtime::{Context, run};
pub use tokio_util::sync::CancellationToken;
pub use units::{Share, Size, positive};
