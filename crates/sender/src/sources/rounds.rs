//! `--every`: the same paths, listed and sent anew at a steady pace.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use cliffless_daemon::Failure;

use super::listing::{NamedPath, list_all};
use crate::args::Args;

pub struct Rounds {
    args: Args,
    period: Duration,
    began: Option<Instant>,
    items: VecDeque<Result<NamedPath, Failure>>,
}

impl Rounds {
    pub fn new(args: &Args, period: Duration) -> Self {
        Self { args: args.clone(), period, began: None, items: VecDeque::new() }
    }

    /// If this round is over, it `may_wait` for the next. A round that ran late earns no extra one.
    pub fn next(&mut self, may_wait: bool) -> Option<Result<NamedPath, Failure>> {
        while self.items.is_empty() && may_wait {
            if let Some(began) = self.began {
                std::thread::sleep(self.period.saturating_sub(began.elapsed()));
            }
            self.began = Some(Instant::now());
            self.items = list_all(&self.args).into();
        }
        self.items.pop_front()
    }
}
