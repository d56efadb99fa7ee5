//! The flags of a schedule, which `plan` and `sim` share with the proxy.

use std::path::PathBuf;
use std::time::Duration;

use cliffless_channel::Channel;
use cliffless_daemon::{Failure, ResultExt};

use crate::emulation::{Conditions, Schedule, ScheduledChange, parse_time};

/// How a link changes over time.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
pub struct ScheduleArgs {
    /// A change at a time after the first packet, such as '30s loss=40% delay=1s' or '2min outage=on'
    #[arg(long, value_name = "STEP", conflicts_with = "schedule")]
    at: Vec<ScheduledChange>,

    /// A file of such steps, one a line
    #[arg(long, value_name = "FILE")]
    schedule: Option<PathBuf>,

    /// Start the steps again after this long
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    repeat: Option<Duration>,
}

impl ScheduleArgs {
    /// Whether there are any steps.
    pub fn is_given(&self) -> bool {
        !self.at.is_empty() || self.schedule.is_some()
    }

    /// Each time before `end` from which the link has another channel, or none in an outage.
    pub fn channels(
        &self,
        first: &Channel,
        end: Duration,
    ) -> Result<Vec<(Duration, Option<Channel>)>, Failure> {
        let mut schedule = self.schedule()?;
        let mut conditions = Conditions::of(first.clone());
        schedule.rehearse(&conditions).map_err(Failure::usage)?;
        schedule.start(Duration::ZERO);
        let mut channels = vec![(Duration::ZERO, Some(first.clone()))];
        while let Some(time) = schedule.next_time().filter(|&time| time < end)
            && let Some(change) = schedule.poll(time)
        {
            conditions = conditions.with(&change).map_err(Failure::usage)?;
            channels.push((time, (!conditions.outage).then(|| conditions.channel.clone())));
        }
        Ok(channels)
    }

    pub(crate) fn schedule(&self) -> Result<Schedule, Failure> {
        let steps = match &self.schedule {
            None => self.at.clone(),
            Some(path) => cliffless_channel::table::read_text(path)
                .map_err(Failure::from)
                .and_then(|text| ScheduledChange::parse_lines(&text).map_err(Failure::usage))
                .with_context(|| format!("schedule {}", path.display()))?,
        };
        Schedule::new(steps, self.repeat).map_err(Failure::usage)
    }
}
