//! What can change while streams run under the sliding-window code: the rate, and what sets parity.

use std::time::Duration;

use cliffless_protocol::sliding::{Airtime, LinkLoss, ParityPolicy};
use cliffless_protocol::stream::check_overhead;

use crate::send::error::SendSettingsError;
use crate::send::settings::SendSettings;

/// With no report for this long, the way back counts as lost, and the overhead holds again.
const REPORT_LIFE: Duration = Duration::from_secs(5);

#[derive(Clone, Copy)]
struct Report {
    loss: LinkLoss,
    heard: Duration,
}

pub struct Tuning {
    pub airtime: Airtime,
    overhead: f64,
    fills_link: bool,
    report: Option<Report>,
    /// The loss that an encoder is advised for, while there is no report and no fixed overhead.
    pub expected: LinkLoss,
}

impl Tuning {
    /// The settings are those within any inner code.
    pub fn new(settings: &SendSettings) -> Result<Self, SendSettingsError> {
        Ok(Self {
            airtime: settings.airtime(),
            overhead: checked_overhead(settings.overhead)?,
            fills_link: settings.fill_link,
            report: None,
            expected: LinkLoss { share: settings.expected_stream_loss(), burst: 1.0 },
        })
    }

    pub fn policy(&self) -> ParityPolicy {
        let reported = self.report.map(|report| report.loss);
        ParityPolicy { overhead: self.overhead, fills_link: self.fills_link, reported }
    }

    /// Takes the rate, the overhead and whether to fill the link, or else changes nothing.
    pub fn change(&mut self, settings: &SendSettings) -> Result<(), SendSettingsError> {
        settings.check_ranges()?;
        self.overhead = checked_overhead(settings.overhead)?;
        self.airtime.rate = settings.rate.unwrap_or(f64::INFINITY);
        self.fills_link = settings.fill_link;
        Ok(())
    }

    pub fn hear(&mut self, now: Duration, loss: LinkLoss) {
        self.report = Some(Report { loss, heard: now });
    }

    /// Forgets a report that is too old, and says whether it did.
    pub fn forget_report(&mut self, now: Duration) -> bool {
        self.report.take_if(|report| report.heard + REPORT_LIFE <= now).is_some()
    }
}

fn checked_overhead(overhead: f64) -> Result<f64, SendSettingsError> {
    check_overhead(overhead).map_err(|error| SendSettingsError::Stream(error.into()))?;
    Ok(overhead)
}
