//! One page of the list of what the receiver holds.

use std::sync::Arc;

use cliffless_core::receive::holdings::{Holding, Holdings};
use serde_json::{Value, json};

const ROWS_A_PAGE: usize = 48;

/// The rows from number `from`, of the objects that have `find` in their name or id.
pub(crate) fn page(holdings: &Holdings, find: &str, is_newest_first: bool, from: usize) -> Value {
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
