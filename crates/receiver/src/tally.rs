//! The receiver's counts under their names, for both `/metrics` and the summary.

use cliffless_core::receive::ReceiveCounts;
use cliffless_daemon::{Counter, Gauge, Metrics, catch_up};
use cliffless_protocol::prsb::Governor;
use serde_json::{Map, Value};

use crate::args::Args;

struct NamedCount {
    name: &'static str,
    help: &'static str,
    read: fn(&ReceiveCounts) -> u64,
}

impl NamedCount {
    const fn new(name: &'static str, read: fn(&ReceiveCounts) -> u64, help: &'static str) -> Self {
        Self { name, help, read }
    }
}

const OBJECT_COUNTS: &[NamedCount] = &[
    NamedCount::new("packets", |all| all.packets, "Intact packets heard"),
    NamedCount::new("used", |all| all.used, "Packets that added to an object"),
    NamedCount::new(
        "redundant",
        |all| all.redundant,
        "Packets heard before, or after their object was whole",
    ),
    NamedCount::new(
        "unusable",
        |all| all.unusable,
        "Intact packets that are inconsistent, too large or of a kind that is not wanted",
    ),
    NamedCount::new("damaged", |all| all.damaged, "Packets of ours that failed their checksum"),
    NamedCount::new(
        "foreign",
        |all| all.foreign,
        "Datagrams and frames with no packet of ours in them",
    ),
    NamedCount::new(
        "unauthenticated",
        |all| all.unauthenticated,
        "Packets refused for a missing or wrong key, or for want of encryption",
    ),
    NamedCount::new(
        "replayed",
        |all| all.replayed,
        "Encrypted packets refused, as their object had been delivered before",
    ),
    NamedCount::new(
        "lost",
        |all| all.lost,
        "Packets missing between those heard, summed over the links",
    ),
    NamedCount::new(
        "junk_bytes",
        |all| all.junk_bytes,
        "Bytes that were no part of an intact packet",
    ),
    NamedCount::new("delivered", |all| all.delivered, "Files written, counting each improvement"),
    NamedCount::new(
        "undecodable",
        |all| all.undecodable,
        "Objects that arrived and could not be decoded or verified",
    ),
    NamedCount::new(
        "write_failures",
        |all| all.write_failures,
        "Failed attempts to write to the output folder or the spool",
    ),
    NamedCount::new("missing", |all| all.missing, "Objects that were sent, and were found missing"),
    NamedCount::new("silences", |all| all.silences, "Times that three heartbeats were missed"),
];

const TUNNEL_COUNTS: &[NamedCount] = &[
    NamedCount::new(
        "connections",
        |all| all.tunnel.connections,
        "Connections that began to arrive",
    ),
    NamedCount::new("bytes", |all| all.tunnel.bytes, "Their bytes that arrived in order"),
    NamedCount::new("resets", |all| all.tunnel.resets, "Those of them that did not arrive whole"),
    NamedCount::new(
        "missed",
        |all| all.tunnel.missed,
        "Connections that were lost from their start",
    ),
    NamedCount::new(
        "dropped_bytes",
        |all| all.tunnel.dropped_bytes,
        "Bytes that arrived for connections which had been reset or missed",
    ),
];

const STREAM_COUNTS: &[NamedCount] = &[
    NamedCount::new(
        "units",
        |all| all.live.units,
        "Transport packets and pieces of datagrams passed on",
    ),
    NamedCount::new("rebuilt_units", |all| all.live.rebuilt_units, "Units recovered from erasures"),
    NamedCount::new(
        "corrected_units",
        |all| all.live.corrected_units,
        "Units recovered with the help of damaged packets",
    ),
    NamedCount::new("lost_units", |all| all.live.lost_units, "Units left out"),
    NamedCount::new(
        "damaged_packets",
        |all| all.live.damaged_packets,
        "Damaged packets whose header still told their place",
    ),
    NamedCount::new(
        "late_packets",
        |all| all.live.late_packets,
        "Packets that came after their place in the output had passed",
    ),
    NamedCount::new(
        "rival_packets",
        |all| all.live.rival_packets,
        "Packets of a second sender, while the first was still heard",
    ),
    NamedCount::new("frames", |all| all.live.frames, "Frames of progressive video written"),
    NamedCount::new(
        "repeated_frames",
        |all| all.live.repeated_frames,
        "Frames written again, in place of one that could not be shown",
    ),
];

pub(crate) struct Tally {
    counters: Vec<(&'static NamedCount, Counter)>,
    has_streams: bool,
    has_tunnel: bool,
    pub socket_drops: Counter,
    open_objects: Gauge,
    held_bytes: Gauge,
    still_missing: Gauge,
    silent: Gauge,
}

impl Tally {
    pub fn new(metrics: &Metrics, governor: &Governor, args: &Args) -> Self {
        let (has_streams, has_tunnel) =
            (!args.stream_to.is_empty(), args.diode.tunnel_to.is_some());
        watch_deadlines(metrics, governor.clone());
        let register = |prefix: &str, count: &'static NamedCount| {
            (count, metrics.counter(&format!("{prefix}_{}", count.name), count.help))
        };
        let objects = OBJECT_COUNTS.iter().map(|count| register("recv", count));
        let streams = STREAM_COUNTS.iter().filter(|_| has_streams);
        let streams = streams.map(|count| register("recv_stream", count));
        let tunnel = TUNNEL_COUNTS.iter().filter(|_| has_tunnel);
        let tunnel = tunnel.map(|count| register("recv_tunnel", count));
        let drops = "Datagrams dropped by our own sockets, which are among the lost";
        Self {
            counters: objects.chain(streams).chain(tunnel).collect(),
            has_streams,
            has_tunnel,
            socket_drops: metrics.counter("recv_socket_drops", drops),
            open_objects: metrics.gauge("recv_open_objects", "Unfinished objects in memory"),
            held_bytes: metrics.gauge("recv_held_bytes", "Memory that their packets take"),
            still_missing: metrics
                .gauge("recv_still_missing", "Objects that are missing at present"),
            silent: metrics.gauge("recv_silent", "1 while heartbeats are being missed, and else 0"),
        }
    }

    /// Brings the metrics up to date.
    pub fn publish(&self, counts: &ReceiveCounts) {
        for (count, counter) in &self.counters {
            catch_up(counter, (count.read)(counts));
        }
        self.open_objects.set(counts.open_objects as f64);
        self.held_bytes.set(counts.held_bytes as f64);
        self.still_missing.set(counts.still_missing as f64);
        self.silent.set(f64::from(counts.is_silent));
    }

    /// The summary's fields.
    pub fn to_json(&self, counts: &ReceiveCounts) -> Map<String, Value> {
        let fields = |list: &[NamedCount]| -> Map<String, Value> {
            list.iter().map(|count| (count.name.into(), (count.read)(counts).into())).collect()
        };
        let mut summary = fields(OBJECT_COUNTS);
        summary.insert("socket_drops".into(), self.socket_drops.get().into());
        summary.insert("still_missing".into(), counts.still_missing.into());
        if self.has_tunnel {
            summary.insert("tunnel".into(), fields(TUNNEL_COUNTS).into());
        }
        if self.has_streams {
            summary.insert("stream".into(), fields(STREAM_COUNTS).into());
        }
        summary
    }
}

/// The player and the jobs count deadlines on their own threads, so these are read when scraped.
fn watch_deadlines(metrics: &Metrics, governor: Governor) {
    let bypasses = metrics.counter("recv_bypasses", "Jobs skipped or cut short to save time");
    let on_time =
        metrics.counter("recv_on_time", "Datagrams, frames and pictures out by their deadline");
    let missed =
        metrics.counter("recv_missed_deadlines", "Datagrams, frames and pictures out after it");
    metrics.before_scrape(move || {
        let counts = governor.counts();
        catch_up(&bypasses, counts.bypassed());
        catch_up(&on_time, counts.on_time);
        catch_up(&missed, counts.missed);
    });
}
