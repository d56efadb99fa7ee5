//! Gives warnings to a caller that has no log of its own, as in Python or a browser.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use tracing::field::Field;
use tracing::{Event, Level, Metadata, Subscriber, span};

/// Damaged input may give one for each frame. Those past this many are only counted.
const MOST_KEPT: usize = 20;

/// Does some work, and gives what it warned of on this thread.
pub fn with_warnings<T>(work: impl FnOnce() -> T) -> (T, Vec<String>) {
    let collector = Arc::new(Collector::default());
    let outcome = tracing::subscriber::with_default(collector.clone(), work);
    let Collected { mut kept, further } =
        std::mem::take(&mut *collector.0.lock().unwrap_or_else(PoisonError::into_inner));
    kept.extend((further > 0).then(|| format!("and {further} more warnings")));
    (outcome, kept)
}

#[derive(Default)]
struct Collector(Mutex<Collected>);

#[derive(Default)]
struct Collected {
    kept: Vec<String>,
    further: u64,
}

impl Subscriber for Collector {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event() && *metadata.level() <= Level::WARN
    }

    fn event(&self, event: &Event<'_>) {
        let mut collected = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        event.record(&mut |_: &Field, text: &dyn fmt::Debug| {
            if collected.kept.len() < MOST_KEPT {
                collected.kept.push(format!("{text:?}"));
            } else {
                collected.further += 1;
            }
        });
    }

    // No span is enabled, so the rest is never called.
    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }
    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}
    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}
    fn enter(&self, _: &span::Id) {}
    fn exit(&self, _: &span::Id) {}
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_warnings_are_kept_and_the_rest_counted() {
        let ((), warnings) = with_warnings(|| {
            tracing::info!("news");
            (0..25).for_each(|frame| tracing::warn!("frame {frame} is bad"));
        });
        assert_eq!(warnings[0], "frame 0 is bad");
        assert_eq!(warnings[MOST_KEPT..], ["and 5 more warnings"]);
    }
}
