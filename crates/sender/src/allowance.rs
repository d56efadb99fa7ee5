//! Keeps a reader from running ahead of the driver, by allowing it so many reads at a time.

use std::sync::Arc;

use tokio::sync::Semaphore;

/// The driver's end.
pub(crate) struct ReadAllowance {
    permits: Arc<Semaphore>,
    /// The reads that have been allowed, and whose messages have yet to be handled.
    unanswered: usize,
}

/// The reader's end.
pub(crate) struct AllowedReads(Arc<Semaphore>);

impl ReadAllowance {
    /// Nothing is allowed at first.
    pub fn new() -> (Self, AllowedReads) {
        let permits = Arc::new(Semaphore::new(0));
        (Self { permits: permits.clone(), unanswered: 0 }, AllowedReads(permits))
    }

    /// Allows reads until so many are unanswered.
    pub fn top_up(&mut self, reads: usize) {
        let more = reads.saturating_sub(self.unanswered);
        self.permits.add_permits(more);
        self.unanswered += more;
    }

    pub fn note_answer(&mut self) {
        self.unanswered -= 1;
    }

    pub fn awaits_answer(&self) -> bool {
        self.unanswered > 0
    }
}

impl AllowedReads {
    /// Waits until one more read is allowed.
    pub async fn next(&self) {
        self.0.acquire().await.expect("the semaphore is never closed").forget();
    }
}
