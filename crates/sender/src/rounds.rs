//! `--every`: the same paths, listed and sent anew at a steady pace.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use cliffless_daemon::Failure;

use crate::Args;
use crate::sources::{self, Item};

pub(crate) struct Rounds {
    args: Args,
    period: Duration,
    began: Option<Instant>,
    items: VecDeque<Result<Item, Failure>>,
}

impl Rounds {
    pub fn new(args: &Args, period: Duration) -> Self {
        Self { args: args.clone(), period, began: None, items: VecDeque::new() }
    }

    /// Waits for the next round if this one is over. A round that ran late earns no extra one.
    pub fn next(&mut self) -> Result<Item, Failure> {
        loop {
            if let Some(item) = self.items.pop_front() {
                return item;
            }
            if let Some(began) = self.began {
                std::thread::sleep(self.period.saturating_sub(began.elapsed()));
            }
            self.began = Some(Instant::now());
            self.items = sources::list_all(&self.args).into();
        }
    }
}

pub(crate) fn parse_period(text: &str) -> Result<Duration, String> {
    match humantime::parse_duration(text) {
        Ok(Duration::ZERO) => Err("expected a time above 0".into()),
        parsed => parsed.map_err(|error| error.to_string()),
    }
}
