//! The list of what the receiver holds, kept fresh for as long as a page asks for it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use cliffless_core::receive::ReceiveWarning;
use cliffless_core::receive::holdings::{Holding, Holdings, Lately, Survey};
use cliffless_daemon::WarningLog;
use serde_json::{Value, json};

use super::{ViewState, lock};

const INTERVAL: Duration = Duration::from_millis(200);
/// Looking over a large spool takes no more than one part in this many of a core.
const THRIFT: u32 = 10;
/// A large spool is read in helpings of this size, so that the page goes on answering.
const BYTES_A_LOOK: u64 = 32 << 20;
/// A whole object counts as arriving for this long, while its delivery is being stored.
const LINGER: Duration = Duration::from_secs(5);
const ROWS_A_PAGE: usize = 48;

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
        let arrivals = lock(&self.arrivals).clone();
        let mut lately = Lately::default();
        for snapshot in &arrivals.all {
            lately.entries.extend(snapshot.entry.clone());
            if snapshot.map.is_some() && snapshot.closed_at.is_none_or(|at| at.elapsed() < LINGER) {
                lately.arriving.push(snapshot.arriving.clone());
            }
        }
        let gallery = lock(&self.gallery);
        lately.receipts = gallery.items.iter().rev().filter_map(|it| it.receipt.clone()).collect();
        lately
    }
}

/// The rows from number `from`, of the objects that have `find` in their name or id.
pub(super) fn page(holdings: &Holdings, find: &str, is_newest_first: bool, from: usize) -> Value {
    let find = find.to_lowercase();
    let fits = |held: &&Arc<Holding>| {
        find.is_empty()
            || held.name.as_ref().is_some_and(|name| name.to_lowercase().contains(&find))
            || held.id.to_string().starts_with(&find)
    };
    let mut found: Vec<_> = holdings.objects.iter().filter(fits).collect();
    if is_newest_first {
        found.sort_by_key(|held| std::cmp::Reverse(held.turn));
    }
    let from = from.min(found.len().saturating_sub(1)) / ROWS_A_PAGE * ROWS_A_PAGE;
    let rows = found.iter().skip(from).take(ROWS_A_PAGE).map(|held| held.to_json());
    let open = holdings.objects.iter().filter(|held| held.can_improve());
    json!({
        "objects": rows.collect::<Vec<_>>(),
        "from": from,
        "rows_a_page": ROWS_A_PAGE,
        "found": found.len(),
        "count": holdings.objects.len(),
        "can_improve": open.count(),
        "bytes": holdings.objects.iter().map(|held| held.bytes).sum::<u64>(),
        "unread": holdings.unread,
    })
}
