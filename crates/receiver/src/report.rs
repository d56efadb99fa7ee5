//! Tells the user what the receiver does, in the log, the events, the metrics and the gallery.

use cliffless_core::receive::{
    Delivered, Incomplete, Missing, Reason, ReceiveCounts, ReceiveError, ReceiveEvent,
    ReceiveWarning, Receiver, StationCounts,
};
use cliffless_daemon::{Context, Events, Failure, WarningLog};
use cliffless_protocol::prsb::{Governor, Stage};
use cliffless_protocol::wire::Id;
use cliffless_view::StationTotals;
use serde_json::{Map, Value, json};

use crate::args::Args;
use crate::tally::Tally;
use crate::view::View;

/// One `--from` link.
struct LinkReport {
    name: String,
    socket_drops: u64,
}

pub(crate) struct ReceiveReporter {
    events: Events,
    warnings: WarningLog<ReceiveWarning>,
    tally: Tally,
    view: View,
    links: Vec<LinkReport>,
    has_spool: bool,
    has_inner_code: bool,
}

impl ReceiveReporter {
    pub fn new(args: &Args, context: &Context, governor: &Governor, view: View) -> Self {
        let link =
            |link: &cliffless_link::Link| LinkReport { name: link.to_string(), socket_drops: 0 };
        Self {
            events: context.events.clone(),
            warnings: WarningLog::default(),
            tally: Tally::new(&context.metrics, governor, args),
            view,
            links: args.from.iter().map(link).collect(),
            has_spool: args.spool.is_some(),
            has_inner_code: args.radio.inner.is_some(),
        }
    }

    /// Brings the metrics up to date.
    pub fn publish(&self, receiver: &Receiver) {
        let counts = receiver.counts();
        self.tally.publish(&counts);
        self.view.set_bytes_heard(counts.bytes);
        self.view.set_stations(self.links.iter().enumerate().map(|(station, link)| {
            StationTotals::new(receiver.station_counts(station), link.socket_drops)
        }));
    }

    /// `total` is what the link's socket has dropped so far.
    pub fn note_socket_drops(&mut self, link: usize, total: u64) {
        let link = &mut self.links[link];
        if let Some(drops @ 1..) = total.checked_sub(link.socket_drops) {
            tracing::warn!("our own socket dropped {drops} datagrams from {}", link.name);
            self.tally.socket_drops.inc_by(drops);
            link.socket_drops = total;
        }
    }

    pub fn report(&mut self, event: ReceiveEvent, receiver: &Receiver) {
        if !matches!(event, ReceiveEvent::Warning(_)) {
            // Whoever reads the event may look at the metrics next.
            self.publish(receiver);
        }
        match event {
            ReceiveEvent::Delivered(delivered) => self.delivered(&delivered),
            ReceiveEvent::Incomplete(incomplete) => self.incomplete(incomplete),
            ReceiveEvent::Missing(missing) => self.missing(missing),
            ReceiveEvent::Silent => {
                tracing::warn!("the link is silent: three heartbeats were missed");
                self.events.emit(&json!({"event": "silent"}));
            }
            ReceiveEvent::Alive => {
                tracing::info!("the link is heard again");
                self.events.emit(&json!({"event": "alive"}));
            }
            ReceiveEvent::Failed { id, error, .. } => self.failed(id, error),
            ReceiveEvent::Warning(ReceiveWarning::Refused { station, reason, .. }) => {
                tracing::warn!("dropped a packet from {}: {reason}", self.links[station].name);
            }
            ReceiveEvent::Warning(warning) => self.warnings.warn(&warning),
            _ => {}
        }
    }

    fn delivered(&self, delivered: &Delivered) {
        let Delivered { id, status, reason, bytes, psnr, packets, bookmark, .. } = delivered;
        let (path, status) = (delivered.path.clone().unwrap_or_default(), status.as_str());
        let more =
            bookmark.map(|at| format!("; refine it with --continue {at}")).unwrap_or_default();
        let quality = psnr.map(|psnr| format!(", about {psnr:.1} dB")).unwrap_or_default();
        tracing::info!("{path:?}: {status}, {bytes} bytes from {packets} packets{quality}{more}");
        self.view.saved(delivered);
        self.events.emit(&json!({
            "event": "delivered", "id": id.to_string(), "path": path.to_string_lossy(),
            "status": status, "reason": reason.as_str(), "bytes": bytes, "packets": packets,
            "continue": bookmark.map(|bookmark| bookmark.to_string()), "psnr": psnr,
        }));
    }

    fn incomplete(&self, incomplete: Incomplete) {
        let Incomplete { id, reason, packets, missing, .. } = incomplete;
        if let (Some(_), Reason::End) = (missing, reason) {
            let fate =
                if self.has_spool { "it stays in the spool" } else { "--spool would keep it" };
            tracing::warn!("{incomplete}; {fate}");
        }
        self.events.emit(&json!({
            "event": "incomplete", "id": id.to_string(), "reason": reason.as_str(),
            "packets": packets, "missing": missing,
        }));
    }

    fn missing(&self, missing: Missing) {
        tracing::warn!("{missing}");
        let Missing { id, name, count, .. } = missing;
        self.events
            .emit(&json!({"event": "missing", "id": id.to_string(), "name": name, "count": count}));
    }

    fn failed(&self, id: Id, error: ReceiveError) {
        let is_storage = matches!(error, ReceiveError::Storage(_));
        let message = Failure::from(error).to_string();
        if is_storage {
            tracing::warn!("{message}; trying again");
        } else {
            tracing::warn!("{id}: {message}");
        }
        self.events.emit(&json!({"event": "error", "id": id.to_string(), "message": message}));
    }

    /// Logs the totals, and gives the `summary` event.
    pub fn summarise(&self, receiver: &Receiver) {
        self.publish(receiver);
        let counts = receiver.counts();
        log_streams(&counts);
        let link = |(station, link)| self.summarise_link(link, receiver.station_counts(station));
        let mut summary = self.tally.to_json(&counts);
        summary.insert("event".into(), "summary".into());
        summary.insert("links".into(), self.links.iter().enumerate().map(link).collect());
        summary.extend(summarise_deadlines(receiver.governor()));
        self.events.emit(&summary);
        log_deliveries(&counts);
        if let missing @ 1.. = counts.still_missing {
            let advice = if self.has_spool {
                "`cliffless status` lists them"
            } else {
                "--spool would list them"
            };
            tracing::warn!("objects that were sent and are missing: {missing}; {advice}");
        }
    }

    fn summarise_link(&self, link: &LinkReport, counts: StationCounts) -> Value {
        let StationCounts { packets, numbered, damaged, foreign, junk_bytes, .. } = counts;
        let LinkReport { name, socket_drops } = link;
        let lost = counts.lost.saturating_sub(*socket_drops);
        let loss = lost as f64 / (numbered + counts.lost).max(1) as f64;
        let losses = match numbered {
            0 => String::new(),
            _ => format!(", {lost} lost ({:.1}%)", loss * 100.0),
        };
        let others = match foreign {
            0 => String::new(),
            _ => format!(", {foreign} frames of other traffic"),
        };
        tracing::info!("{name}: {packets} packets{losses}, {damaged} damaged{others}");
        if packets == 0 && damaged > 0 && self.has_inner_code {
            tracing::warn!("no frame decoded: check --inner, --packet-size, --header and --soft");
        }
        json!({
            "link": name, "packets": packets, "lost": lost, "loss": loss, "damaged": damaged,
            "foreign": foreign, "socket_drops": socket_drops, "junk_bytes": junk_bytes,
        })
    }
}

/// Logs what the deadline cost, and gives the summary's fields.
fn summarise_deadlines(governor: &Governor) -> Map<String, Value> {
    let counts = governor.counts();
    let (bypasses, on_time, missed) = (counts.bypassed(), counts.on_time, counts.missed);
    if bypasses + missed > 0 {
        tracing::info!("deadlines: {on_time} kept, {missed} missed; {bypasses} jobs bypassed");
    }
    let stages = Stage::ALL.iter().zip(counts.stages).map(|(stage, done)| {
        let cpu = done.cpu.as_secs_f64();
        (
            stage.name().into(),
            json!({"run": done.run, "bypassed": done.bypassed, "cpu_seconds": cpu}),
        )
    });
    Map::from_iter([
        ("bypasses".into(), bypasses.into()),
        ("on_time".into(), on_time.into()),
        ("missed_deadlines".into(), missed.into()),
        ("stages".into(), stages.collect::<Map<_, _>>().into()),
    ])
}

fn log_streams(ReceiveCounts { live, .. }: &ReceiveCounts) {
    if live.units > 0 {
        tracing::info!(
            "stream: {} units out ({} rebuilt, {} corrected), {} lost",
            live.units,
            live.rebuilt_units,
            live.corrected_units,
            live.lost_units
        );
    }
    if live.frames > 0 {
        let (frames, repeated) = (live.frames, live.repeated_frames);
        tracing::info!("video: {frames} frames out, of which {repeated} are repeats");
    }
}

fn log_deliveries(counts: &ReceiveCounts) {
    let ReceiveCounts { packets, junk_bytes, live, .. } = counts;
    match (counts.delivered, counts.unauthenticated) {
        (0, _) if live.units + live.frames + counts.tunnel.connections + counts.replayed > 0 => {}
        (0, 0) => {
            tracing::info!(
                "nothing decodable in {packets} packets and {junk_bytes} bytes of other traffic"
            );
        }
        (0, refused) => {
            tracing::info!("nothing delivered: {refused} packets had the wrong key or none")
        }
        (count, _) => tracing::info!("deliveries: {count}"),
    }
}
