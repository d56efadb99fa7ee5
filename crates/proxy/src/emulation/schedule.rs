//! Changes over time, such as a satellite's pass or an outage.

use std::str::FromStr;
use std::time::Duration;

use super::{Change, Conditions, parse_time};

const SHORTEST_PERIOD: Duration = Duration::from_millis(100);

/// A time after the first packet and what changes then, written `30s loss=40% delay=1s`.
#[derive(Clone, Debug)]
pub struct ScheduledChange {
    at: Duration,
    change: Change,
}

impl ScheduledChange {
    /// One step a line, with comments from `#` on.
    pub fn parse_lines(text: &str) -> Result<Vec<Self>, String> {
        let lines = text.lines().map(|line| line.split('#').next().unwrap_or("").trim());
        let steps = (1..).zip(lines).filter(|(_, line)| !line.is_empty());
        let steps =
            steps.map(|(at, line)| line.parse().map_err(|cause| format!("line {at}: {cause}")));
        let steps: Vec<Self> = steps.collect::<Result<_, _>>()?;
        if steps.is_empty() { Err("it has no steps".into()) } else { Ok(steps) }
    }
}

impl FromStr for ScheduledChange {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let split = text.trim().split_once(char::is_whitespace);
        let (time, change) = split.ok_or("expected a time and a change, such as '30s loss=40%'")?;
        Ok(Self { at: parse_time(time)?, change: change.parse()? })
    }
}

#[derive(Debug, Default)]
pub struct Schedule {
    steps: Vec<ScheduledChange>,
    period: Option<Duration>,
    /// When the present round began.
    origin: Option<Duration>,
    next: usize,
}

impl Schedule {
    pub fn new(mut steps: Vec<ScheduledChange>, period: Option<Duration>) -> Result<Self, String> {
        steps.sort_by_key(|step| step.at);
        match (period, steps.last()) {
            (Some(_), None) => Err("--repeat needs --at or --schedule".into()),
            (Some(period), Some(last)) if period < last.at.max(SHORTEST_PERIOD) => {
                Err("--repeat must be at least 100ms, and no sooner than the last step".into())
            }
            _ => Ok(Self { steps, period, ..Self::default() }),
        }
    }

    /// Plays every step now, so that a mistake does not wait for its hour.
    pub fn rehearse(&self, start: &Conditions) -> Result<(), String> {
        let rounds = 1 + usize::from(self.period.is_some());
        let mut steps = self.steps.iter().cycle().take(rounds * self.steps.len());
        let played = steps.try_fold(start.clone(), |conditions, step| {
            let time = humantime::format_duration(step.at);
            conditions.with(&step.change).map_err(|cause| format!("the step at {time}: {cause}"))
        });
        played.map(drop)
    }

    /// Only the first call counts.
    pub fn start(&mut self, now: Duration) {
        self.origin.get_or_insert(now);
    }

    pub fn next_time(&self) -> Option<Duration> {
        Some(self.origin? + self.steps.get(self.next)?.at)
    }

    /// The next step's change, if it is due by `now`.
    pub fn poll(&mut self, now: Duration) -> Option<Change> {
        self.next_time().filter(|&time| time <= now)?;
        let change = self.steps[self.next].change.clone();
        self.next += 1;
        if let Some(period) = self.period.filter(|_| self.next == self.steps.len()) {
            (self.origin, self.next) = (self.origin.map(|origin| origin + period), 0);
        }
        Some(change)
    }
}
