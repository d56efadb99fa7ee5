//! Runs captures through a receiver that writes nothing, and notes what it makes of them.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Cursor;
use std::time::Duration;

use cliffless_core::source::independent;
use cliffless_daemon::{Failure, FramingArgs};
use cliffless_link::Link;
use cliffless_protocol::file::{self, SymbolHeader, Trailer};
use cliffless_protocol::loss::Meter;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::{Deframer, Found, Header, Id, Kind};
use cliffless_protocol::{
    Content, Delivery, ObjectKey, Output, Receiver, Settings, Shape, Verdict,
};
use serde_json::{Value, json};

/// Time stands still, so each object is reported once, with all that the captures have of it.
const NOW: Duration = Duration::ZERO;

pub fn survey(inputs: &[Link], flags: &FramingArgs) -> Result<Value, Failure> {
    let framing = flags.framing()?;
    let mut receiver = Receiver::new(Settings {
        short_ids: (framing.header() == Header::Compact).then_some(0),
        locate: Some(independent::locate),
        ..Settings::default()
    });
    let (mut links, mut objects) = (Vec::new(), Vec::new());
    let mut others = BTreeMap::<(Id, String), u64>::new();
    let mut large = BTreeMap::<(Id, file::FileShape), BTreeSet<(u32, u32)>>::new();
    for link in inputs {
        let mut deframer = Deframer::new(framing.clone(), Some(flags.packet_size));
        let (mut meter, mut packets, mut damaged) = (Meter::default(), 0, 0);
        let mut refused = BTreeMap::<String, u64>::new();
        cliffless_link::read_all(link, |chunk| {
            deframer.push(&chunk.bytes, chunk.framed, |found| match found {
                Found::Packet(packet) => {
                    packets += 1;
                    meter.hear(&packet);
                    let kind = match receiver.handle_packet(NOW, &packet) {
                        Verdict::OtherKind => format!("{:?}", packet.kind).to_lowercase(),
                        Verdict::TooLarge if packet.kind == Kind::File => {
                            if let Some((at, _)) = SymbolHeader::read(packet.body) {
                                let symbols = large.entry((packet.id, at.shape)).or_default();
                                symbols.insert((at.block, at.index));
                            }
                            return;
                        }
                        Verdict::TooLarge => "too large to follow in memory".into(),
                        Verdict::Inconsistent => "inconsistent".into(),
                        Verdict::Used | Verdict::Duplicate | Verdict::Late => return,
                    };
                    *others.entry((packet.id, kind)).or_default() += 1;
                }
                Found::Damaged(_) => damaged += 1,
                Found::Refused(reject) => *refused.entry(reject.to_string()).or_default() += 1,
            });
            while let Some(output) = receiver.poll(NOW) {
                objects.extend(object(output, &mut receiver));
            }
        })?;
        let loss = meter.total();
        links.push(json!({
            "link": link.to_string(), "packets": packets, "lost": loss.lost, "loss": loss.rate(),
            "damaged": damaged, "refused": refused, "junk_bytes": deframer.junk_bytes(),
        }));
    }
    for output in receiver.finish(NOW) {
        objects.extend(object(output, &mut receiver));
    }
    let other = |((id, kind), packets): ((Id, String), u64)| json!({"id": id.to_string(), "kind": kind, "packets": packets});
    objects.extend(large.iter().map(|(&(id, shape), symbols)| large_file(id, shape, symbols)));
    objects.extend(others.into_iter().map(other));
    Ok(json!({"links": links, "objects": objects}))
}

fn object(output: Output, receiver: &mut Receiver) -> Option<Value> {
    let (key, packets, mut facts) = match output {
        Output::Delivery(delivery) => (delivery.key, delivery.packets, embedded(&delivery)),
        Output::File { key, packets } => (key, packets, file(key, receiver)),
        Output::Incomplete { key, packets, missing, .. } => {
            let facts = match key.shape {
                Shape::File(shape) => {
                    json!({"kind": "file", "status": "incomplete", "about_bytes": shape.bytes(), "missing": missing})
                }
                _ => json!({"kind": "picture", "status": "too few packets to show anything"}),
            };
            (key, packets, facts)
        }
        Output::StoreFailed { .. } => return None,
    };
    facts["id"] = key.id.to_string().into();
    facts["packets"] = packets.into();
    Some(facts)
}

/// A file too large to decode in memory, judged by the block and index of each symbol heard.
fn large_file(id: Id, shape: file::FileShape, symbols: &BTreeSet<(u32, u32)>) -> Value {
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

fn file(key: ObjectKey, receiver: &mut Receiver) -> Value {
    match Trailer::verify(Cursor::new(receiver.store().take_file(key))) {
        Ok(Trailer { name, size, hash }) => {
            json!({"kind": "file", "status": "exact", "name": name, "bytes": size, "blake3": hex::encode(hash)})
        }
        Err(error) => json!({"kind": "file", "status": error.to_string()}),
    }
}

fn embedded(Delivery { key, prefix, map, .. }: &Delivery) -> Value {
    let status = if prefix.is_complete() { "complete" } else { "partial" };
    let mut facts = json!({"kind": prefix.content, "status": status, "name": prefix.name(), "bytes": prefix.bytes.len()});
    facts["bytes_sent"] = prefix.manifest.as_ref().map(|manifest| manifest.length).into();
    match prefix.content {
        Content::Continuation => {
            facts["continues"] = Bookmark::split(&prefix.bytes).map(|(at, _)| at.to_string()).into()
        }
        Content::Picture | Content::Payload => {
            facts["continue"] = Bookmark::after(key.id, &prefix.bytes).to_string().into()
        }
        Content::Frame | Content::Independent => return facts,
    }
    if prefix.content == Content::Picture {
        facts["picture"] = super::picture(&prefix.bytes).unwrap_or_default();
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
