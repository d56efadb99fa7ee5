//! The counts behind both `/metrics` and the summary.

use cliffless_daemon::{Counter, Gauge, Metrics};
use cliffless_protocol::Verdict;
use serde_json::{Map, Value};

macro_rules! tally {
    ($($name:ident: $help:literal,)*) => {
        #[derive(Clone)]
        pub(crate) struct Tally {
            $(pub $name: Counter,)*
            pub open_objects: Gauge,
            pub held_bytes: Gauge,
        }

        impl Tally {
            pub fn new(metrics: &Metrics) -> Self {
                Self {
                    $($name: metrics.counter(concat!("recv_", stringify!($name)), $help),)*
                    open_objects: metrics.gauge("recv_open_objects", "Unfinished objects in memory"),
                    held_bytes: metrics.gauge("recv_held_bytes", "Memory that their packets take"),
                }
            }

            pub fn to_json(&self) -> Map<String, Value> {
                Map::from_iter([$((stringify!($name).to_owned(), self.$name.get().into()),)*])
            }
        }
    };
}

tally! {
    packets: "Intact packets heard",
    used: "Packets that added to an object",
    redundant: "Packets heard before, or after their object was whole",
    unusable: "Intact packets that are inconsistent, too large or of a kind that is not wanted",
    damaged: "Packets that failed their checksum",
    unauthenticated: "Packets refused for a missing or wrong key",
    lost: "Packets missing between those heard, summed over the links",
    socket_drops: "Datagrams dropped by our own sockets, which are among the lost",
    junk_bytes: "Bytes that were no part of an intact packet",
    delivered: "Files written, counting each improvement",
    undecodable: "Objects that arrived and could not be decoded or verified",
    write_failures: "Failed attempts to write to the output folder or the spool",
}

impl Tally {
    pub fn count(&self, verdict: Verdict) {
        self.packets.inc();
        match verdict {
            Verdict::Used => &self.used,
            Verdict::Duplicate | Verdict::Late => &self.redundant,
            Verdict::Inconsistent | Verdict::TooLarge | Verdict::OtherKind => &self.unusable,
        }
        .inc();
    }
}
