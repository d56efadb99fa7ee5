//! Says how a link should have been read, when little or nothing on it decodes.
//!
//! A sample of the input is read in the other ways that flags could ask for, apart from the
//! receiver. A link gets one such warning at most, and one that works is soon left alone.

mod examiner;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::{Duration, Instant};

use cliffless_core::receive::ReceiveSettings;
use cliffless_link::{Link, LinkReadOptions, Sampler};
use examiner::{Examiner, Finding};

/// A live link's input gathers for this long before it is looked at.
const GATHERING: Duration = Duration::from_secs(1);
/// A link may carry other traffic for ever, so each look is followed by a rest this much longer.
const REST_A_LOOK: u32 = 50;

/// The search for what is wrong with one link.
#[derive(Clone)]
pub struct Diagnosis {
    examiner: Arc<Examiner>,
    sampler: Sampler,
}

impl Diagnosis {
    /// For a link whose packets are looked for with these settings.
    pub fn new(link: &Link, settings: &ReceiveSettings) -> Self {
        Self { examiner: Arc::new(Examiner::new(link, settings)), sampler: Sampler::default() }
    }

    /// The options with which the link must be opened.
    pub fn read_options(&self) -> LinkReadOptions {
        LinkReadOptions { sampler: Some(self.sampler.clone()), ..LinkReadOptions::default() }
    }

    /// Looks at the input so far, and warns if it shows a mistake. Call it when the input ends.
    pub fn look(&self) {
        let Some(sample) = self.sampler.sample() else { return };
        match self.examiner.examine(&sample) {
            Finding::Unclear => {}
            Finding::Working => drop(self.sampler.stop()),
            Finding::Mistake(advice) => {
                // Two looks may run at once, as the input ends.
                if self.sampler.stop() {
                    tracing::warn!("{}: {advice}", self.examiner.link);
                }
            }
        }
    }

    /// Runs `reading`, which reads the link to its end. It looks meanwhile, and once more after.
    pub(crate) async fn during<T>(&self, reading: impl Future<Output = T>) -> T {
        let outcome = tokio::select! {
            outcome = reading => outcome,
            never = self.keep_looking() => match never {},
        };
        self.look_on_a_thread().await;
        outcome
    }

    async fn keep_looking(&self) -> std::convert::Infallible {
        loop {
            self.sampler.grown().await;
            tokio::time::sleep(GATHERING).await;
            let start = Instant::now();
            self.look_on_a_thread().await;
            tokio::time::sleep(start.elapsed() * REST_A_LOOK).await;
        }
    }

    async fn look_on_a_thread(&self) {
        let diagnosis = self.clone();
        // Advice is never a reason to stop receiving.
        let _ = tokio::task::spawn_blocking(move || diagnosis.look()).await;
    }
}
