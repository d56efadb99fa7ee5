//! The catalogues in captures.

use std::collections::BTreeMap;

use cliffless_protocol::catalogue::{Entry, EntryKind, Heard, PageReader};
use cliffless_protocol::wire::{Id, Packet};
use serde_json::{Value, json};

/// What has been heard of one catalogue.
#[derive(Default)]
struct HeardCatalogue {
    total: u64,
    /// By their numbers.
    entries: BTreeMap<u64, Entry>,
}

#[derive(Default)]
pub struct Catalogues {
    reader: PageReader,
    heard: BTreeMap<Id, HeardCatalogue>,
}

impl Catalogues {
    pub fn note(&mut self, packet: &Packet<'_>) {
        let catalogue = self.heard.entry(packet.id).or_default();
        if let Heard::Page(page) = self.reader.read(packet) {
            catalogue.total = catalogue.total.max(page.total);
            catalogue.entries.extend(page.entries.into_iter().map(|it| (it.number, it.entry)));
        }
    }

    /// Names those objects whose own names have not arrived.
    pub fn give_names(&self, objects: &mut [Value]) {
        let entries = self.heard.values().flat_map(|catalogue| catalogue.entries.values());
        let mut names = BTreeMap::new();
        for entry in entries.filter(|entry| !entry.name.is_empty()) {
            let ids = [entry.object_id(), entry.id];
            names.extend(ids.map(|id| (id.to_string(), entry.name.as_str())));
        }
        for facts in objects.iter_mut().filter(|facts| facts["name"].is_null()) {
            if let Some(&name) = facts["id"].as_str().and_then(|id| names.get(id)) {
                facts["name"] = name.into();
            }
        }
    }

    pub fn describe(&self) -> impl Iterator<Item = Value> {
        self.heard.iter().map(|(id, HeardCatalogue { total, entries })| {
            let entries: Value = entries.iter().map(|(&number, it)| entry(number, it)).collect();
            json!({"id": id.to_string(), "kind": "catalogue", "total": total, "entries": entries})
        })
    }
}

fn entry(number: u64, entry: &Entry) -> Value {
    let kind = match entry.kind {
        EntryKind::Picture => "picture",
        EntryKind::Payload => "payload",
        EntryKind::File => "file",
    };
    json!({
        "number": number, "id": entry.id.to_string(), "kind": kind, "name": entry.name,
        "packets": entry.packets, "continues": entry.continues.map(|id| id.to_string()),
    })
}
