//! One receiver in a browser, from its settings to the next change of them.

mod answers;
mod driver;
mod notices;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use cliffless_capture::with_warnings;
use cliffless_core::receive::holdings::{Holdings, Survey};
use cliffless_core::receive::{ReceiveSettings, Receiver};
use cliffless_core::storage::MemoryStorage;
use cliffless_view::{Arrivals, Follower, PreviewRenderer, Refusal, StationTotals};
use driver::Driver;
use notices::Notices;

use crate::input::Input;
use crate::shelf::Shelf;
use crate::{Command, LinkSettings, Reply};

/// What the table of stations calls "lately".
const LATELY_SECONDS: usize = 60;

/// All that the worker has. It has no clock or thread: it is given the time with each command.
pub struct Session {
    settings: ReceiveSettings,
    driver: Driver,
    inputs: BTreeMap<usize, Input>,
    survey: Survey,
    holdings: Holdings,
    arrivals: Arrivals,
    renderer: PreviewRenderer,
    notices: Notices,
}

impl Session {
    /// The `seed` is the receiver's.
    pub fn start(settings: &LinkSettings, seed: u64) -> Result<Self, Refusal> {
        let (settings, shelf) = (settings.parse()?, Arc::new(Shelf::default()));
        // As with a spool, a picture's packets stay for the next station's to join.
        let storage = Arc::new(MemoryStorage::durable());
        let receiver = Receiver::new(settings.clone(), seed, storage, shelf.clone());
        let receiver = receiver.map_err(Refusal::wrong)?;
        let survey = receiver.survey();
        Ok(Self {
            renderer: PreviewRenderer::new(survey.pictures(), settings.max_samples),
            settings,
            driver: Driver {
                receiver,
                follower: Follower::default(),
                shelf,
                extras: BTreeMap::new(),
                jobs: VecDeque::new(),
                now: Duration::ZERO,
            },
            inputs: BTreeMap::new(),
            survey,
            holdings: Holdings::default(),
            arrivals: Arrivals::default(),
            notices: Notices::default(),
        })
    }

    /// Does a command, with the bytes that came with it.
    pub fn obey(
        &mut self,
        now: Duration,
        command: Command,
        bytes: &[u8],
    ) -> Result<Reply, Refusal> {
        self.noting(None, |session| session.advance(now));
        match command {
            Command::Open { input, name, path } => {
                self.inputs.insert(input, Input::open(name, &path, bytes));
            }
            Command::Push { input } => {
                self.noting(Some(input), |session| session.push(input, bytes))
            }
            Command::Close { input } => self.noting(Some(input), |session| session.close(input)),
            Command::Flush => self.noting(None, |Self { driver, .. }| {
                driver.receiver.flush(driver.now);
                driver.receiver.flush_streams();
                driver.take_events();
            }),
            Command::Work => _ = self.noting(None, |session| session.driver.work()),
            Command::Get { address } => {
                return self.noting(None, |session| session.answer(&address));
            }
        }
        Ok(Reply::of([]))
    }

    /// Whether [`Command::Work`] has anything to do.
    pub fn has_work(&self) -> bool {
        !self.driver.jobs.is_empty()
    }

    /// Does some work, and notes its warnings under the name of the input that it is for.
    fn noting<T>(&mut self, input: Option<usize>, work: impl FnOnce(&mut Self) -> T) -> T {
        let (outcome, warnings) = with_warnings(|| work(self));
        let name = input.and_then(|input| self.inputs.get(&input)).map(|input| &input.name);
        let prefix = name.map(|name| format!("{name}: ")).unwrap_or_default();
        warnings.into_iter().for_each(|warning| self.notices.add(format!("{prefix}{warning}")));
        outcome
    }

    fn advance(&mut self, now: Duration) {
        let seconds = now.as_secs().saturating_sub(self.driver.now.as_secs());
        for _ in 0..seconds.min(LATELY_SECONDS as u64 + 1) {
            self.inputs.values_mut().for_each(|input| input.station.note_second());
            self.renderer.note_second();
        }
        self.driver.now = self.driver.now.max(now);
        self.driver.receiver.handle_timeout(self.driver.now);
        self.driver.take_events();
    }

    fn push(&mut self, number: usize, bytes: &[u8]) {
        if let Some(input) = self.inputs.get_mut(&number) {
            input.push(bytes, |chunk| self.driver.hear(number, chunk));
        }
    }

    fn close(&mut self, number: usize) {
        let Some(input) = self.inputs.get_mut(&number) else { return };
        if let Some(file) = input.close(|chunk| self.driver.hear(number, chunk)) {
            if let Err(error) = self.driver.add_coded_file(number, &input.name, &file) {
                tracing::warn!("{error}");
            }
        } else if self.driver.receiver.station_counts(number).packets == 0 {
            tracing::warn!("{}", input.advice());
        }
    }

    fn review_inputs(&mut self) {
        for (&number, input) in &mut self.inputs {
            let counts = self.driver.receiver.station_counts(number);
            input.station.totals = StationTotals::new(counts, 0);
            input.review(&self.settings, counts.packets);
        }
    }
}
