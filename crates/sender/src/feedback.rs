//! What the receiver reports, where there is a way back.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cliffless_channel::Channel;
use cliffless_daemon::{Context, Failure};
use cliffless_link::{LinkReadOptions, Reader};
use cliffless_protocol::feedback::Feedback;
use cliffless_protocol::wire::{Deframer, Found, Header, Id};
use serde_json::json;

use crate::Args;

/// Fewer packets than this say too little to plan by.
const ENOUGH_PACKETS: f64 = 50.0;
/// Older reports fade once this many packets have been counted, so that a changing link is followed.
const MEMORY_PACKETS: f64 = 2000.0;
const MAX_FINISHED: usize = 1024;

#[derive(Default)]
struct Heard {
    packets: f64,
    lost: f64,
    bursts: f64,
    finished: VecDeque<Id>,
}

/// Clones share what has been heard. Without `--feedback-from` that is nothing.
#[derive(Clone, Default)]
pub(crate) struct Reports(Arc<Mutex<Heard>>);

impl Reports {
    pub async fn listen(args: &Args, context: &Context) -> Result<Self, Failure> {
        let reports = Self::default();
        let Some(link) = &args.feedback_from else { return Ok(reports) };
        if args.framing.header == Header::Compact {
            return Err(Failure::usage("feedback needs the full header"));
        }
        let mut deframer = Deframer::new(args.framing.framing()?, None);
        let mut reader = Reader::open(link, &LinkReadOptions::default()).await?;
        reader.local_address().inspect(|&address| context.events.listening(address));
        let (heard, events) = (reports.clone(), context.events.clone());
        let take = move |found: Found<'_>| match found {
            Found::Packet(packet) => {
                let Some(report) = Feedback::read(&packet) else { return };
                let (received, lost) = (report.loss.received, report.loss.lost);
                heard.add(report);
                events.emit(&json!({"event": "feedback", "received": received, "lost": lost}));
            }
            Found::Refused(reject) => tracing::warn!("dropped a report: {reject}"),
            Found::Damaged(_) => {}
        };
        tokio::spawn(async move {
            let lost = |error: &_| tracing::warn!("no more feedback: {error}");
            while let Ok(Some(chunks)) = reader.read().await.inspect_err(lost) {
                chunks.iter().for_each(|chunk| deframer.push(&chunk.bytes, chunk.framed, &take));
            }
        });
        Ok(reports)
    }

    fn heard(&self) -> MutexGuard<'_, Heard> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn add(&self, Feedback { loss, finished }: Feedback) {
        let heard = &mut *self.heard();
        let fade = (MEMORY_PACKETS / heard.packets).min(1.0);
        heard.packets = heard.packets * fade + (loss.received + loss.lost) as f64;
        heard.lost = heard.lost * fade + loss.lost as f64;
        heard.bursts = heard.bursts * fade + loss.bursts as f64;
        heard.finished.extend(finished);
        heard.finished.drain(..heard.finished.len().saturating_sub(MAX_FINISHED));
    }

    pub fn has_finished(&self, id: Id) -> bool {
        self.heard().finished.contains(&id)
    }

    /// The channel that the reports describe, on the cautious side.
    pub fn channel(&self) -> Option<Channel> {
        let heard = Some(self.heard()).filter(|heard| heard.packets >= ENOUGH_PACKETS)?;
        let burst = (heard.lost / heard.bursts.max(1.0)).clamp(1.0, 1000.0);
        let loss =
            ((heard.lost + (heard.lost * burst).sqrt() + 1.0) / heard.packets).clamp(0.001, 0.95);
        let burst = burst.max(1.0 / (1.0 - loss));
        format!("gilbert:loss={:.1}%,burst={burst:.1}", loss * 100.0).parse().ok()
    }
}

#[cfg(test)]
mod tests {
    use cliffless_protocol::loss::Loss;

    use super::*;

    #[test]
    fn the_planned_channel_follows_the_reports() {
        let reports = Reports::default();
        let report = |received, lost, bursts| {
            reports.add(Feedback { loss: Loss { received, lost, bursts }, finished: Vec::new() });
            reports.channel().map(|channel| channel.to_string())
        };
        assert_eq!(report(9, 1, 1), None);
        assert_eq!(report(891, 99, 24).unwrap(), "gilbert:loss=12.1%,burst=4.0");
        assert_eq!(report(1_000_000, 0, 0).unwrap(), "gilbert:loss=0.1%,burst=4.0");
        assert!(report(0, u32::MAX.into(), 0).is_some());
    }
}
