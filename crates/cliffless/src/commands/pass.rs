//! What `plan` and `sim` share when they study a whole pass, and not one picture.

use std::path::PathBuf;
use std::time::Duration;

use cliffless_channel::Channel;
use cliffless_core::send::{Item, SendSettings};
use cliffless_daemon::Failure;
use cliffless_link::Link;
use cliffless_plan::Method;
use cliffless_proxy::ScheduleArgs;
use cliffless_sender::flags::{RadioArgs, shared_settings};
use cliffless_sender::items_at;
use cliffless_sim::PassFlight;

use super::study::StudyArgs;

/// Without --trials, about this many bytes go through the receiver, or the second many under an
/// inner code.
const BYTES_TRIED: usize = 50_000_000;
const CODED_BYTES_TRIED: usize = 2_000_000;

#[derive(clap::Args)]
#[group(skip)]
#[command(
    next_help_heading = "A pass: --time with a folder, several files or the proxy's schedule"
)]
pub struct PassArgs {
    #[command(flatten)]
    pub schedule: ScheduleArgs,
    /// The sender's link, as a callsign takes time on the air too. Nothing is sent to it
    #[arg(long, value_name = "LINK")]
    pub to: Option<Link>,
}

/// The items of a pass, and how to send them.
pub struct PassStudy {
    pub time: Duration,
    items: Vec<Item>,
    settings: SendSettings,
}

impl PassStudy {
    /// There is none if the flags speak of one picture alone.
    pub fn of(
        paths: &[PathBuf],
        study: &StudyArgs,
        pass: &PassArgs,
        radio: &RadioArgs,
    ) -> Result<Option<Self>, Failure> {
        let has_many = paths.len() > 1 || paths.iter().any(|path| path.is_dir());
        let has_ceiling = study.time.is_some() && study.budget.budget().is_some();
        if !(has_many || has_ceiling || pass.schedule.is_given() || pass.to.is_some()) {
            return Ok(None);
        }
        let cause = "a folder, several files, --to or a schedule make a pass, which needs --time";
        let time = study.time.ok_or_else(|| Failure::usage(cause))?;
        if study.pictures.is_some() {
            return Err(Failure::usage("--pictures is for one picture; a pass takes them all"));
        }
        let StudyArgs { framing, pacing, budget, planning, coding, .. } = study;
        let mut settings = shared_settings(framing, pacing, budget, planning, coding, radio)?;
        settings.time = Some(time);
        settings.link_overhead = pass.to.as_ref().map_or(0, Link::overhead);
        Ok(Some(Self { time, items: items_at(paths, coding)?, settings }))
    }

    /// The very packets that `send` would make, but for their ids.
    pub fn flight(&self, expect: &Channel, method: &Method) -> Result<PassFlight, Failure> {
        let mut settings = self.settings.clone();
        settings.expect = expect.clone();
        match method {
            Method::Optimise(optimiser) => settings.optimiser = *optimiser,
            Method::Profile(profile) => settings.profile = Some(profile.clone()),
        }
        PassFlight::new(&settings, &self.items).map_err(|error| Failure::new(error.to_string()))
    }

    /// As many trials as take a few seconds.
    pub fn usual_trials(&self, flight: &PassFlight) -> usize {
        let bytes = if self.settings.inner.is_some() { CODED_BYTES_TRIED } else { BYTES_TRIED };
        (bytes / flight.packets() / self.settings.packet_size).clamp(10, 400)
    }
}
