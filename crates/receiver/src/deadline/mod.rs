//! The governor's flags and counts.

mod picture;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use cliffless_daemon::{Context, Share, catch_up};
use cliffless_link::Link;
use cliffless_protocol::prsb::{CpuLimits, Governor, Stage};
pub(crate) use picture::PictureWork;
use serde_json::{Map, Value, json};

use crate::Args;
use crate::clock::Clock;

/// The time allowed for decoding a picture, until one has been seen.
const FIRST_LEAD: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Switch {
    On,
    Off,
}

/// What the receiver may spend on repair.
#[derive(Clone, Debug, clap::Args)]
pub(crate) struct BypassArgs {
    /// The share of one core for repair. What has a deadline skips the excess, and the rest waits
    #[arg(long, value_name = "PERCENT", value_parser = cpu_share)]
    cpu_share: Option<Share>,

    /// Skip repairs that would miss the deadline or pass the CPU share; off is for comparison
    #[arg(long, value_name = "on|off", default_value = "on", hide_possible_values = true)]
    bypass: Switch,
}

fn cpu_share(text: &str) -> Result<Share, String> {
    Some(Share::chance(text)?).filter(|share| share.0 > 0.0).ok_or("expected more than 0%".into())
}

/// What the receiver's threads share to keep their deadlines.
#[derive(Clone)]
pub(crate) struct Timing {
    pub clock: Clock,
    pub governor: Governor,
    deadline: Option<Duration>,
    /// The work that all of the last picture took, or 0 before the first.
    picture_work: Arc<AtomicU64>,
}

impl Timing {
    pub fn new(args: &Args, context: &Context) -> Self {
        let clock = Clock::new(context.shutdown.clone());
        let bypass = args.bypass.bypass == Switch::On && !is_replay(args);
        let limits = CpuLimits { cpu_share: args.bypass.cpu_share.map(|share| share.0), bypass };
        let governor = Governor::new(limits, Arc::new(clock.clone()));
        governor.warm_up();
        let metrics = &context.metrics;
        let counters = [
            metrics.counter("recv_bypasses", "Jobs skipped or cut short to save time"),
            metrics.counter("recv_on_time", "Datagrams, frames and pictures out by their deadline"),
            metrics.counter("recv_missed_deadlines", "Datagrams, frames and pictures out after it"),
        ];
        let watched = governor.clone();
        metrics.before_scrape(move || {
            let counts = watched.counts();
            for (counter, total) in
                counters.iter().zip([counts.bypassed(), counts.on_time, counts.missed])
            {
                catch_up(counter, total);
            }
        });
        Self { clock, governor, deadline: args.deadline, picture_work: Arc::default() }
    }

    pub fn expect_pictures_of(&self, work: f64) {
        self.picture_work.store(work as u64, Relaxed);
    }

    /// How long before its deadline a picture stops waiting for packets: half of it at most.
    pub fn lead(&self) -> Duration {
        let Some(deadline) = self.deadline else { return Duration::ZERO };
        let decoding = match self.picture_work.load(Relaxed) {
            0 => FIRST_LEAD,
            work => self.governor.lead_time(Stage::Picture, work as f64),
        };
        (decoding + deadline / 10).min(deadline / 2)
    }

    /// Logs what the deadline cost, and gives the summary's fields.
    pub fn summarise(&self) -> Map<String, Value> {
        let counts = self.governor.counts();
        let (bypasses, on_time, missed) = (counts.bypassed(), counts.on_time, counts.missed);
        if bypasses + missed > 0 {
            tracing::info!("deadlines: {on_time} kept, {missed} missed; {bypasses} jobs bypassed");
        }
        let stages = Stage::ALL.iter().zip(counts.stages).map(|(stage, done)| {
            let cpu = done.cpu.as_secs_f64();
            (
                stage.name().into(),
                json!({"run": done.run, "bypassed": done.bypassed, "cpu_seconds": cpu}),
            )
        });
        Map::from_iter([
            ("bypasses".into(), bypasses.into()),
            ("on_time".into(), on_time.into()),
            ("missed_deadlines".into(), missed.into()),
            ("stages".into(), stages.collect::<Map<_, _>>().into()),
        ])
    }
}

/// Whether every input is a recording. That is played out in full, unless a deadline is asked for.
pub(crate) fn is_replay(args: &Args) -> bool {
    let is_recording = |link: &Link| link.path().is_some_and(|path| path.is_file());
    args.deadline.is_none() && args.from.iter().all(is_recording)
}
