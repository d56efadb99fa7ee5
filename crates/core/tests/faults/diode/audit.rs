//! Sets what a diode's receiver delivers and reports against what its sender was given.

use std::collections::{BTreeMap, HashSet};

use cliffless_core::receive::{Arrival, ReceiveEvent, TunnelEvent};
use cliffless_protocol::wire::Id;

use super::high_side::{HighSide, SECRET};
use crate::folder::Folder;
use crate::judge::{Promise, Verdict, require};

/// Where an encrypted packet has its session and its counter.
const NONCE: std::ops::Range<usize> = 3..21;

#[derive(Default)]
pub struct Audit {
    pub delivered: HashSet<Id>,
    /// Every id in a `Missing` event.
    pub reported: HashSet<Id>,
    pub unnamed: u64,
    pub silences: u64,
    /// The bytes of each connection so far.
    pub open: BTreeMap<Id, Vec<u8>>,
    pub opened: HashSet<Id>,
    pub closed: u64,
    pub reset: u64,
    pub missed: u64,
    /// Whether nothing may now be delivered or opened that has been before.
    pub is_replay: bool,
    nonces: HashSet<Vec<u8>>,
}

impl Audit {
    pub fn check_encrypted(&mut self, packet: &[u8]) -> Verdict {
        let shows_name = packet.windows(SECRET.len()).any(|bytes| bytes == SECRET.as_bytes());
        require(!shows_name, Promise::Secrecy, || "a name is in the clear".into())?;
        let is_fresh = self.nonces.insert(packet[NONCE].to_vec());
        require(is_fresh, Promise::Secrecy, || "a nonce is repeated".into())
    }

    pub fn check_event(
        &mut self,
        event: ReceiveEvent,
        high: &HighSide,
        folder: &Folder,
    ) -> Verdict {
        match event {
            ReceiveEvent::Delivered(delivered) => {
                let (id, arrival) =
                    (delivered.id, folder.version_at(&delivered.path.unwrap()).arrival);
                let file = high.files.iter().find(|file| file.ids.contains(&id));
                let is_right = file.is_some_and(|file| {
                    delivered.name.is_none_or(|name| name == file.name)
                        && arrival == Arrival::Bytes(file.bytes().into())
                });
                require(is_right, Promise::WhatWasSent, || format!("{id} was never sent"))?;
                let is_new = self.delivered.insert(id);
                require(is_new || !self.is_replay, Promise::Secrecy, || {
                    format!("{id} is replayed")
                })?;
            }
            ReceiveEvent::Missing(missing) => {
                self.reported
                    .extend((0..missing.count as u32).map(|it| Id(missing.id.0.wrapping_add(it))));
                self.unnamed += u64::from(missing.name.is_none());
            }
            ReceiveEvent::Silent => self.silences += 1,
            ReceiveEvent::Tunnel(event) => return self.check_tunnel(event, high),
            _ => {}
        }
        Ok(())
    }

    fn check_tunnel(&mut self, event: TunnelEvent, high: &HighSide) -> Verdict {
        match event {
            TunnelEvent::Bytes { id, bytes, .. } => {
                let is_again = !self.open.contains_key(&id) && !self.opened.insert(id);
                let evidence = || format!("connection {id} is replayed");
                require(!(is_again && self.is_replay), Promise::Secrecy, evidence)?;
                let got = self.open.entry(id).or_default();
                got.extend(bytes);
                let is_start = high.clients.iter().any(|client| client.bytes.starts_with(got));
                require(is_start, Promise::WhatWasSent, || format!("connection {id} is spliced"))
            }
            TunnelEvent::Ended { id, reset, .. } => {
                let got = self.open.remove(&id).unwrap_or_default();
                self.reset += u64::from(reset.is_some());
                self.closed += u64::from(reset.is_none());
                let is_whole = high.clients.iter().any(|it| it.has_closed && it.bytes == got);
                let evidence = || format!("connection {id} is closed, and not whole");
                require(reset.is_some() || is_whole, Promise::WhatWasSent, evidence)
            }
            TunnelEvent::Missed(count) => {
                self.missed += count;
                Ok(())
            }
            _ => Ok(()),
        }
    }
}
