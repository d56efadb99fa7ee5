//! `--stream`. With `--delay`, `flows` joins the driver of items. Without it, `windowed` is the driver.

mod args;
mod control;
mod dispatch;
mod flows;
mod input;
mod reading;
mod windowed;

pub(crate) use args::{StreamArgs, check};
use cliffless_core::send::StreamInputError;
use cliffless_daemon::Failure;
use cliffless_link::Link;
pub(crate) use control::ControlRequest;
pub(crate) use flows::Flows;
pub(crate) use reading::StreamBatch;
pub(crate) use windowed::send;

/// A stream's error, with its link where the fault is in that, and its exit status.
fn failure_of(error: StreamInputError, link: &Link) -> Failure {
    match error {
        StreamInputError::UnknownFormat => Failure::new(format!("{link} is {error}")),
        StreamInputError::Y4m(_) => Failure::from(error).context(link),
        _ if error.is_usage() => Failure::usage(error),
        _ => Failure::from(error),
    }
}
