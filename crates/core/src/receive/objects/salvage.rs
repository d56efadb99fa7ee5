//! Corrects the wrong bytes of a picture's damaged packets, so that they count as heard.
//!
//! Nothing in such a packet is trusted, its header included. Its header only suggests a place, and
//! the packet is used only if the corrections make its own 32-bit checksum hold.
//!
//! The levels need not be known. A word of a level that needs k shards is also a word of every code
//! that needs more, so each pass takes all the columns as one code with a few spare shards. Columns
//! of a level weaker than that get false corrections, but those come after the true ones.

use std::collections::{BTreeMap, VecDeque};

use cliffless_fec::errors::{Shard, Survey};
use cliffless_protocol::group::{Assembly, Body};
use cliffless_protocol::prsb::{Allowance, Stage};
use cliffless_protocol::wire::Framing;
use cliffless_protocol::{Fields, ObjectKey};

/// The oldest damaged packets are dropped past this many bytes.
const MOST_BYTES: usize = 8 << 20;
const PACKET_COST: usize = 96;
/// The spare shards of each pass. The first corrects one error in a column, and is the cheapest.
const PASSES: [usize; 4] = [2, 4, 12, 32];
/// A packet with more wrong bytes is given up. Each try has 1 chance in 2^32 of a false pass.
const MOST_CORRECTIONS: usize = 64;
const RANK: u8 = 2;

struct Damaged {
    key: ObjectKey,
    group: usize,
    shard: u8,
    packet: Vec<u8>,
    /// Where its payload lies in `packet`.
    payload: std::ops::Range<usize>,
}

#[derive(Default)]
pub(super) struct Salvage {
    packets: VecDeque<Damaged>,
    bytes: usize,
}

impl Salvage {
    /// Keeps a packet that failed its checksum, and gives the object that it seems to belong to.
    pub fn keep(&mut self, bytes: &[u8]) -> Option<ObjectKey> {
        let packet = Framing::FULL.open_unchecked(bytes).ok()?;
        let (key, Fields::Embedded(Body::Shard(header), payload)) = Fields::read(&packet).ok()?
        else {
            return None;
        };
        let start = bytes.element_offset(payload.first()?)?;
        let (payload, packet) = (start..start + payload.len(), bytes[..packet.size].to_vec());
        self.bytes += packet.len() + PACKET_COST;
        self.packets.push_back(Damaged {
            key,
            group: header.group,
            shard: header.shard,
            packet,
            payload,
        });
        while self.bytes > MOST_BYTES
            && let Some(oldest) = self.packets.pop_front()
        {
            self.bytes -= oldest.packet.len() + PACKET_COST;
        }
        Some(key)
    }

    pub fn is_empty(&self) -> bool {
        self.packets.is_empty()
    }

    /// The packets of an object that could be made whole, with their checksums holding.
    pub fn correct(
        &self,
        key: ObjectKey,
        assembly: &Assembly,
        allowance: &Allowance,
    ) -> Vec<Vec<u8>> {
        let mut groups: BTreeMap<usize, BTreeMap<u8, &Damaged>> = BTreeMap::new();
        for damaged in self.packets.iter().filter(|damaged| damaged.key == key) {
            groups.entry(damaged.group).or_default().insert(damaged.shard, damaged);
        }
        let mut whole = Vec::new();
        for (group, mut suspects) in groups {
            let intact = assembly.shards(group).map(|(shard, payload)| (shard, payload.to_vec()));
            let mut intact: BTreeMap<u8, Vec<u8>> = intact.collect();
            suspects.retain(|shard, _| !intact.contains_key(shard));
            for spare in PASSES {
                let Some(corrected) = pass(&intact, &suspects, spare, allowance) else { break };
                for (shard, payload) in corrected {
                    let Some(packet) = suspects[&shard].mend(&payload) else { continue };
                    intact.insert(shard, packet[suspects[&shard].payload.clone()].to_vec());
                    suspects.remove(&shard);
                    whole.push(packet);
                }
            }
        }
        whole
    }
}

/// The suspects' payloads after one pass, unless there is nothing to do or no time to do it.
fn pass(
    intact: &BTreeMap<u8, Vec<u8>>,
    suspects: &BTreeMap<u8, &Damaged>,
    spare: usize,
    allowance: &Allowance,
) -> Option<Vec<(u8, Vec<u8>)>> {
    let k = (intact.len() + suspects.len()).checked_sub(spare).filter(|&k| k > 0)?;
    let length = suspects.values().next()?.payload.len();
    let suspects = suspects.values().map(|it| (it.shard, it.packet[it.payload.clone()].to_vec()));
    let mut rows: Vec<_> = intact.clone().into_iter().chain(suspects).collect();
    let mut shards = Shard::all_of(&mut rows, intact.len());
    let (shards, work) = (&mut shards[..], Stage::interpolation(k, spare, length));
    let survey = allowance.run(Stage::Syndromes, work, RANK, move || Survey::new(k, shards))?;
    let work = Stage::correction(survey.damaged_columns(), spare);
    allowance.run(Stage::Errors, work, RANK, || survey.correct())?;
    Some(rows.split_off(intact.len()))
}

impl Damaged {
    /// Takes the corrections one at a time, until the checksum holds.
    fn mend(&self, corrected: &[u8]) -> Option<Vec<u8>> {
        let changes =
            self.payload.clone().zip(corrected).filter(|&(at, &byte)| self.packet[at] != byte);
        let mut packet = self.packet.clone();
        for (at, &byte) in changes.take(MOST_CORRECTIONS) {
            packet[at] = byte;
            if Framing::FULL.open(&packet).is_ok() {
                return Some(packet);
            }
        }
        None
    }
}
