//! What a receiver makes of captures.

use std::collections::{BTreeMap, BTreeSet};

use cliffless_core::receive::{
    Delivered, Incomplete, ReceiveEvent, Recovered, RecoveredBytes, Sighted,
};
use cliffless_daemon::Failure;
use cliffless_link::Link;
use cliffless_protocol::file::{FileShape, SymbolHeader};
use cliffless_protocol::group::BLOCK_SOURCES;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::{Id, Kind, Packet};
use cliffless_protocol::{Content, Map, Prefix, Verdict};
use serde_json::{Value, json};

use super::catalogues::Catalogues;
use crate::commands::replay::{Replay, ReplayArgs};

/// The packets that the receiver made no object of.
#[derive(Default)]
struct Leftovers {
    /// How many there are of each id and description.
    counts: BTreeMap<(Id, String), u64>,
    /// The block and index of each symbol, of files that are too large to decode in memory.
    large_files: BTreeMap<(Id, FileShape), BTreeSet<(u32, u32)>>,
}

impl Leftovers {
    fn note(&mut self, packet: &Packet<'_>, verdict: Verdict) {
        let kind = match verdict {
            Verdict::Used | Verdict::Duplicate | Verdict::Late => return,
            Verdict::TooLarge if packet.kind == Kind::File => {
                if let Some((at, _)) = SymbolHeader::read(packet.body) {
                    let symbols = self.large_files.entry((packet.id, at.shape)).or_default();
                    symbols.insert((at.block, at.index));
                }
                return;
            }
            Verdict::OtherKind => format!("{:?}", packet.kind).to_lowercase(),
            Verdict::TooLarge => "too large to follow in memory".into(),
            Verdict::Inconsistent => "inconsistent".into(),
        };
        *self.counts.entry((packet.id, kind)).or_default() += 1;
    }

    fn describe(&self) -> impl Iterator<Item = Value> {
        let files =
            self.large_files.iter().map(|(&(id, shape), heard)| large_file(id, shape, heard));
        let others = self.counts.iter().map(
            |((id, kind), packets)| json!({"id": id.to_string(), "kind": kind, "packets": packets}),
        );
        files.chain(others)
    }
}

pub fn survey(inputs: &[Link], flags: &ReplayArgs) -> Result<Value, Failure> {
    let mut replay = Replay::new(flags)?;
    let (mut objects, mut leftovers) = (Vec::new(), Leftovers::default());
    let mut catalogues = Catalogues::default();
    let mut refusals = vec![BTreeMap::<String, u64>::new(); inputs.len()];
    let mut intact = vec![0_u64; inputs.len()];
    for (station, link) in inputs.iter().enumerate() {
        let observe = |sighted: Sighted<'_>| match sighted {
            Sighted::Intact { packet, verdict } => {
                intact[station] += 1;
                leftovers.note(&packet, verdict);
                if packet.kind == Kind::Catalogue && verdict != Verdict::Inconsistent {
                    catalogues.note(&packet);
                }
            }
            Sighted::Refused(reason) => {
                *refusals[station].entry(reason.to_string()).or_default() += 1
            }
            Sighted::Damaged(_) => {}
        };
        replay.read(station, link, observe, |event| objects.extend(object(event)))?;
    }
    replay.finish(|event| objects.extend(object(event)));
    objects.extend(leftovers.describe());
    catalogues.give_names(&mut objects);
    objects.extend(catalogues.describe());
    let link = |(station, link): (usize, &Link)| {
        let counts = replay.counts(station);
        let loss = counts.lost as f64 / (counts.numbered + counts.lost).max(1) as f64;
        json!({
            "link": link.to_string(), "packets": intact[station], "lost": counts.lost, "loss": loss,
            "damaged": counts.damaged, "foreign": counts.foreign, "refused": refusals[station],
            "junk_bytes": counts.junk_bytes,
        })
    };
    Ok(json!({"links": inputs.iter().enumerate().map(link).collect::<Value>(), "objects": objects}))
}

fn object(event: ReceiveEvent) -> Option<Value> {
    let (id, packets, mut facts) = match event {
        ReceiveEvent::Recovered(recovered) => {
            (recovered.key.id, recovered.packets, coded(&recovered))
        }
        ReceiveEvent::Delivered(Delivered { id, packets, name, bytes, hash, .. }) => {
            let hash = hash.map(hex::encode);
            (
                id,
                packets,
                json!({"kind": "file", "status": "exact", "name": name, "bytes": bytes, "blake3": hash}),
            )
        }
        ReceiveEvent::Failed { id, packets, error, .. } => {
            (id, packets, json!({"kind": "file", "status": error.to_string()}))
        }
        ReceiveEvent::Incomplete(Incomplete { id, packets, missing, size, .. }) => {
            let facts = match size {
                Some(size) => {
                    json!({"kind": "file", "status": "incomplete", "about_bytes": size, "missing": missing})
                }
                None => json!({"kind": "picture", "status": "too few packets to show anything"}),
            };
            (id, packets, facts)
        }
        _ => return None,
    };
    facts["id"] = id.to_string().into();
    facts["packets"] = packets.into();
    Some(facts)
}

/// A file too large to decode in memory, judged by the block and index of each symbol heard.
fn large_file(id: Id, shape: FileShape, symbols: &BTreeSet<(u32, u32)>) -> Value {
    let useful =
        |block| symbols.range((block, 0)..=(block, u32::MAX)).take(shape.k()).count() as u64;
    // One packet can claim a million blocks, so only those that were heard are visited.
    let heard: BTreeSet<u32> = symbols.iter().map(|&(block, _)| block).collect();
    let missing = shape.symbols() - heard.range(..shape.blocks()).copied().map(useful).sum::<u64>();
    let status = if missing == 0 { "enough packets, not decoded" } else { "incomplete" };
    json!({
        "id": id.to_string(), "kind": "file", "status": status, "packets": symbols.len(),
        "about_bytes": shape.bytes(), "missing": missing,
    })
}

fn coded(recovered: &Recovered) -> Value {
    let status = if recovered.is_complete() { "complete" } else { "partial" };
    match &recovered.coded {
        RecoveredBytes::Prefix { prefix, map } => embedded(recovered.key.id, prefix, map, status),
        RecoveredBytes::Independent { is_complete, .. } => {
            let bytes = recovered.length();
            json!({"kind": "independent", "status": status, "name": null, "bytes": bytes, "bytes_sent": is_complete.then_some(bytes)})
        }
    }
}

fn embedded(id: Id, prefix: &Prefix, map: &Map, status: &str) -> Value {
    let mut facts = json!({"kind": prefix.content, "status": status, "name": prefix.name(), "bytes": prefix.bytes.len()});
    facts["bytes_sent"] = prefix.manifest.as_ref().map(|manifest| manifest.length).into();
    match prefix.content {
        Content::Continuation => {
            facts["continues"] = Bookmark::split(&prefix.bytes).map(|(at, _)| at.to_string()).into()
        }
        Content::Picture | Content::Payload => {
            facts["continue"] = Bookmark::after(id, &prefix.bytes).to_string().into()
        }
        Content::Frame => return facts,
    }
    if prefix.content == Content::Picture {
        facts["picture"] = super::picture(&prefix.bytes).unwrap_or_default();
    }
    if let Some(staged) = &map.staged {
        facts["source_packets"] = staged.sources.len().into();
        facts["parity_packets"] = staged.parity.into();
        facts["source_packets_recovered"] = staged.recovered.into();
        // One packet can claim that millions were sent, so only the next block's worth are listed.
        let later = (staged.recovered..staged.sent).take(BLOCK_SOURCES);
        facts["lost_source_packets"] = later.filter(|at| !staged.sources.contains(at)).collect();
        return facts;
    }
    let groups = map.groups.unwrap_or(0);
    facts["groups"] = map.groups.into();
    facts["levels"] = json!(map.levels);
    facts["levels_recovered"] = map.levels_recovered.into();
    facts["repair_symbols"] = map.repair_symbols.into();
    if let Some(next) = map.levels.get(map.levels_recovered).filter(|_| !prefix.is_complete()) {
        let heard = |group| map.heard.get(&group).map_or(0, Vec::len);
        facts["next_level_needs"] =
            (0..groups).map(|group| next.k.saturating_sub(heard(group))).sum::<usize>().into();
    }
    if let Some(heard) = map.heard.get(&0).filter(|_| groups == 1) {
        let highest = heard.iter().max().copied().unwrap_or(0);
        facts["lost_shards"] = (0..highest).filter(|shard| !heard.contains(shard)).collect();
    }
    facts
}
