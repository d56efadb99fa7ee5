//! The events, log lines and counts of each item, and the outcome of them all.

use std::borrow::Cow;
use std::path::Path;

use cliffless_core::send::{FailedItem, SendKind, Sending, SendingDetails, Sent};
use cliffless_daemon::{Context, Counter, Events, Failure};
use serde::Serialize;
use serde_json::{Value, json};

#[derive(Serialize)]
struct SendingEvent<'a> {
    event: &'static str,
    id: String,
    path: Cow<'a, str>,
    kind: SendKind,
    bytes: u64,
    packets: u64,
    resumed: bool,
    inner: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    expected_psnr: Option<f64>,
    #[serde(flatten)]
    details: &'a SendingDetails,
}

pub(crate) struct SendReporter {
    events: Events,
    packet_size: usize,
    objects: Counter,
    failures: Counter,
    packets: u64,
    first_failure: Option<Failure>,
}

impl SendReporter {
    pub fn new(context: &Context, packet_size: usize) -> Self {
        Self {
            events: context.events.clone(),
            packet_size,
            objects: context.metrics.counter("send_objects", "Objects begun"),
            failures: context.metrics.counter("send_failures", "Objects that could not be sent"),
            packets: 0,
            first_failure: None,
        }
    }

    pub fn sending(&self, sending: &Sending) {
        let &Sending { id, kind, bytes, packets, resumed, expected_psnr, inner, .. } = sending;
        let path = sending.item.path.as_deref().unwrap_or(Path::new(&sending.item.name));
        let notes = [
            inner.map(|code| format!(" at rate {code}")),
            expected_psnr.map(|psnr| format!(", {psnr:.1} dB expected")),
            resumed.then(|| ", resumed".into()),
        ];
        let notes: String = notes.into_iter().flatten().collect();
        let size = self.packet_size;
        match &sending.details.bundle {
            Some(bundle) => tracing::info!("{path:?} as {id}, in bundle {bundle}"),
            None => tracing::info!("{path:?} as {id}: {packets} packets of {size} bytes{notes}"),
        }
        self.objects.inc();
        // This sorts its fields by name, as in the other events.
        self.events.emit(&json!(SendingEvent {
            event: "sending",
            id: id.to_string(),
            path: path.to_string_lossy(),
            kind,
            bytes,
            packets,
            resumed,
            inner: inner.map(|code| code.to_string()),
            expected_psnr,
            details: &sending.details,
        }));
    }

    pub fn count_packets(&mut self, packets: usize) {
        self.packets += packets as u64;
    }

    pub fn sent(&self, Sent { id, packets, confirmed, .. }: &Sent) {
        self.events.emit(&json!({
            "event": "sent", "id": id.to_string(), "packets": packets, "confirmed": confirmed,
        }));
    }

    pub fn failed(&mut self, failure: Failure) {
        tracing::error!("{failure}");
        self.events.emit(&json!({"event": "error", "message": failure.to_string()}));
        self.failures.inc();
        self.first_failure.get_or_insert(failure);
    }

    /// Prints the summary, with any fields of the streams, and gives the first failure if there was any.
    pub fn finish(self, of_streams: Option<Value>) -> Result<(), Failure> {
        let (objects, failures) = (self.objects.get(), self.failures.get());
        let mut summary = of_streams.unwrap_or_default();
        summary["event"] = "summary".into();
        summary["objects"] = objects.into();
        summary["packets"] = self.packets.into();
        summary["failures"] = failures.into();
        self.events.emit(&summary);
        match self.first_failure {
            None => Ok(()),
            Some(failure) if failures == 1 => Err(failure),
            Some(failure) => Err(failure.context(format!("{failures} files failed; the first"))),
        }
    }
}

/// An item's error, with its exit status.
pub(crate) fn failure_of(failed: FailedItem) -> Failure {
    if failed.error.is_usage() { Failure::usage(failed) } else { Failure::from(failed) }
}
