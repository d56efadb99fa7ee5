//! Input that a format cannot use. The first such piece gets a warning at once, as the link may
//! never end, and the total follows at the end.

use std::fmt::Display;

pub(super) struct Skipped {
    /// What is counted, in the plural.
    what: &'static str,
    pub(super) count: u64,
}

impl Skipped {
    pub(super) fn new(what: &'static str) -> Self {
        Self { what, count: 0 }
    }

    pub(super) fn add(&mut self, example: impl Display) {
        if self.count == 0 {
            tracing::warn!("skipping {}, such as {example}", self.what);
        }
        self.count += 1;
    }

    pub(super) fn finish(&self) {
        if self.count > 1 {
            tracing::warn!("skipped {} {}", self.count, self.what);
        }
    }
}
