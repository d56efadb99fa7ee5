//! Logs on standard error. Each `warn!` in the source has a rate limit of its own, so that nothing
//! that arrives from a link can flood the log.

use std::collections::HashMap;
use std::fmt::Display;
use std::io::{self, IsTerminal};
use std::mem::{Discriminant, discriminant};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use tracing::callsite::Identifier;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::outlet::Outlet;
use crate::system;

const BURST: u32 = 10;
const INTERVAL: Duration = Duration::from_secs(10);
/// The target of warnings that have passed a rate limit already, or that no link can cause.
const UNTHROTTLED: &str = "unthrottled";

pub(crate) fn start(level: LevelFilter) -> io::Result<Outlet> {
    let outlet = Outlet::spawn(io::stderr(), |count| format!("({count} log lines dropped)\n"))?;
    let writer = outlet.clone();
    let wants_colours = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let subscriber = tracing_subscriber::fmt()
        .with_max_level(level)
        .with_target(false)
        .with_ansi(wants_colours && system::terminal_has_colours())
        .with_writer(move || writer.clone())
        .finish()
        .with(Throttle { sites: Mutex::default(), outlet: outlet.clone() });
    // A program that embeds a daemon keeps its own subscriber.
    let _ = tracing::subscriber::set_global_default(subscriber);
    Ok(outlet)
}

struct Throttle {
    sites: Mutex<HashMap<Identifier, LogAllowance>>,
    outlet: Outlet,
}

impl<S: Subscriber> Layer<S> for Throttle {
    fn event_enabled(&self, event: &Event<'_>, _: Context<'_, S>) -> bool {
        if *event.metadata().level() != Level::WARN || event.metadata().target() == UNTHROTTLED {
            return true;
        }
        let now = Instant::now();
        let mut sites = self.sites.lock().expect("the throttle does not panic");
        let site = sites.entry(event.metadata().callsite()).or_insert(LogAllowance::new(now));
        let skipped = site.admit(now);
        if let Some(count @ 1..) = skipped {
            self.outlet
                .push(format!("({count} warnings like the next were left out)\n").as_bytes());
        }
        skipped.is_some()
    }
}

/// Logs the core's warnings. Each variant has its own rate limit, so a flood of one hides no other.
pub struct WarningLog<W> {
    variants: HashMap<Discriminant<W>, LogAllowance>,
}

impl<W> Default for WarningLog<W> {
    fn default() -> Self {
        Self { variants: HashMap::new() }
    }
}

impl<W: Display> WarningLog<W> {
    /// Logs a warning, or counts it if too many of its variant have come.
    pub fn warn(&mut self, warning: &W) {
        let now = Instant::now();
        let allowance =
            self.variants.entry(discriminant(warning)).or_insert(LogAllowance::new(now));
        match allowance.admit(now) {
            None => {}
            Some(0) => tracing::warn!(target: UNTHROTTLED, "{warning}"),
            Some(count) => {
                tracing::warn!(target: UNTHROTTLED, "{warning} ({count} like it were left out)");
            }
        }
    }
}

/// Admits `BURST` lines at once, and then one each `INTERVAL`.
struct LogAllowance {
    paid_until: Instant,
    skipped: u64,
}

impl LogAllowance {
    fn new(now: Instant) -> Self {
        Self { paid_until: now, skipped: 0 }
    }

    /// If the line may be logged, how many were skipped before it.
    fn admit(&mut self, now: Instant) -> Option<u64> {
        if self.paid_until > now + INTERVAL * (BURST - 1) {
            self.skipped += 1;
            return None;
        }
        self.paid_until = self.paid_until.max(now) + INTERVAL;
        Some(std::mem::take(&mut self.skipped))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_is_cut_to_a_burst_and_then_a_trickle() {
        let start = Instant::now();
        let mut allowance = LogAllowance::new(start);
        assert_eq!((0..1000).filter_map(|_| allowance.admit(start)).count(), 10);
        assert_eq!(allowance.admit(start + INTERVAL), Some(990));
        assert_eq!(allowance.admit(start + INTERVAL), None);
    }
}
