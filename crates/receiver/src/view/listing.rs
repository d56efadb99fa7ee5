//! The list of what the receiver holds, kept fresh for as long as a page asks for it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use cliffless_core::receive::ReceiveWarning;
use cliffless_core::receive::holdings::{Holdings, Lately, Survey};
use cliffless_daemon::WarningLog;

use super::{ViewState, lock};

const INTERVAL: Duration = Duration::from_millis(200);
/// Looking over a large spool takes no more than one part in this many of a core.
const THRIFT: u32 = 10;
/// A large spool is read in helpings of this size, so that the page goes on answering.
const BYTES_A_LOOK: u64 = 32 << 20;

pub(super) struct Listing {
    survey: Survey,
    latest: Arc<Holdings>,
    next_look: Instant,
    warnings: WarningLog<ReceiveWarning>,
}

impl Listing {
    pub fn new(survey: Survey) -> Self {
        let (latest, warnings) = (Arc::default(), WarningLog::default());
        Self { survey, latest, next_look: Instant::now(), warnings }
    }

    fn look(&mut self, lately: &Lately) {
        let (began, mut warnings) = (Instant::now(), Vec::new());
        match self.survey.look(lately, BYTES_A_LOOK, &mut warnings) {
            Ok(holdings) => self.latest = Arc::new(holdings),
            Err(error) => warnings.push(ReceiveWarning::Disk(error)),
        }
        warnings.iter().for_each(|warning| self.warnings.warn(warning));
        let thrift = if self.latest.unread > 0 { 1 } else { THRIFT };
        self.next_look = Instant::now() + INTERVAL.max(began.elapsed() * thrift);
    }
}

impl ViewState {
    /// It may read the disk.
    pub(super) fn holdings(&self) -> Arc<Holdings> {
        let mut listing = lock(&self.listing);
        if listing.next_look <= Instant::now() {
            listing.look(&self.lately());
        }
        listing.latest.clone()
    }

    fn lately(&self) -> Lately {
        let mut lately = self.arrivals().lately(self.start.elapsed());
        let gallery = lock(&self.gallery);
        lately.receipts = gallery.items.iter().rev().filter_map(|it| it.receipt.clone()).collect();
        lately
    }
}
