//! Tells what the proxy has done: in events, in the log and in metrics.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use cliffless_daemon::{Context, Events, Metrics, catch_up};
use serde_json::{Value, json};

use crate::emulation::{Direction, PacketCounts};
use crate::relay::ProxyState;

const INTERVAL: Duration = Duration::from_secs(1);

type CountGetter = fn(&PacketCounts) -> u64;
const COUNTERS: [(&str, &str, CountGetter); 8] = [
    ("packets_received", "Packets that entered the link", |counts| counts.received),
    ("packets_passed", "Packets that left it", |counts| counts.passed),
    ("packets_dropped", "Packets lost to the channel or an outage", |counts| counts.dropped),
    ("packets_overflowed", "Packets that found the queue full", |counts| counts.overflowed),
    ("packets_damaged", "Packets passed on with bit errors", |counts| counts.damaged),
    ("packets_duplicated", "Extra copies made", |counts| counts.duplicated),
    ("packets_reordered", "Packets held back to be overtaken", |counts| counts.reordered),
    ("socket_drops", "Datagrams dropped by our own full socket", |counts| counts.socket_drops),
];

#[derive(Clone)]
pub struct StatusReporter {
    shared: Arc<ProxyState>,
    events: Events,
    has_return_path: bool,
    seed: u64,
}

impl StatusReporter {
    pub fn new(
        context: &Context,
        shared: Arc<ProxyState>,
        has_return_path: bool,
        seed: u64,
    ) -> Self {
        register(&context.metrics, &shared, Direction::Forward, "proxy");
        if has_return_path {
            register(&context.metrics, &shared, Direction::Return, "proxy_return");
        }
        Self { shared, events: context.events.clone(), has_return_path, seed }
    }

    /// Emits the counts when they have changed, at most once a second.
    pub async fn follow(&self) -> Infallible {
        let mut shown = self.event("stats");
        loop {
            self.shared.activity.notified().await;
            tokio::time::sleep(INTERVAL).await;
            let counts = self.event("stats");
            if counts != shown {
                self.events.emit(&counts);
                shown = counts;
            }
        }
    }

    pub fn summarise(&self) {
        let mut summary = self.event("summary");
        summary["seed"] = self.seed.into();
        self.events.emit(&summary);
        let mut network = self.shared.network();
        tracing::info!("{}", sentence(&network.link(Direction::Forward).counts));
        if self.has_return_path {
            tracing::info!("return path: {}", sentence(&network.link(Direction::Return).counts));
        }
    }

    /// The counts of each direction that is open.
    pub fn counts(&self) -> Value {
        let mut network = self.shared.network();
        let mut counts = json!(network.link(Direction::Forward).counts);
        if self.has_return_path {
            counts["return"] = json!(network.link(Direction::Return).counts);
        }
        counts
    }

    fn event(&self, kind: &str) -> Value {
        let mut event = self.counts();
        event["event"] = kind.into();
        event
    }
}

fn register(metrics: &Metrics, shared: &Arc<ProxyState>, direction: Direction, prefix: &str) {
    let counters = COUNTERS
        .map(|(name, help, read)| (metrics.counter(&format!("{prefix}_{name}"), help), read));
    let in_flight =
        metrics.gauge(&format!("{prefix}_packets_in_flight"), "Packets queued or delayed");
    let shared = shared.clone();
    metrics.before_scrape(move || {
        let counts = shared.network().link(direction).counts;
        for (counter, read) in &counters {
            catch_up(counter, read(&counts));
        }
        in_flight.set(counts.in_flight as f64);
    });
}

fn sentence(counts: &PacketCounts) -> String {
    let PacketCounts { received, passed, dropped, .. } = counts;
    let loss = 100.0 * *dropped as f64 / (*received).max(1) as f64;
    let rest = [
        (counts.overflowed, "found the queue full"),
        (counts.damaged, "damaged"),
        (counts.duplicated, "duplicated"),
        (counts.reordered, "reordered"),
        (counts.in_flight, "still on their way"),
        (counts.socket_drops, "more dropped by our own socket"),
    ];
    let start =
        format!("{received} packets received, {passed} passed, {dropped} dropped ({loss:.1}%)");
    let rest = rest.iter().filter(|(count, _)| *count > 0);
    rest.fold(start, |sentence, (count, what)| format!("{sentence}, {count} {what}"))
}
