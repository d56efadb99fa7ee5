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
    group: usize,
    shard: u8,
    packet: Vec<u8>,
    /// Where its payload lies in `packet`.
    payload: std::ops::Range<usize>,
}

#[derive(Default)]
pub(super) struct Salvage {
    /// By object, and then in the order in which they came.
    packets: BTreeMap<ObjectKey, VecDeque<Damaged>>,
    /// The object of each packet, the oldest first.
    order: VecDeque<ObjectKey>,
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
        self.order.push_back(key);
        self.packets.entry(key).or_default().push_back(Damaged {
            group: header.group,
            shard: header.shard,
            packet,
            payload,
        });
        Some(key)
    }

    /// Drops the oldest packet if there are too many, and gives its object.
    pub fn drop_surplus(&mut self) -> Option<ObjectKey> {
        let key = self.order.pop_front_if(|_| self.bytes > MOST_BYTES)?;
        let packets = self.packets.get_mut(&key)?;
        self.bytes -= packets.pop_front()?.packet.len() + PACKET_COST;
        if packets.is_empty() {
            self.packets.remove(&key);
        }
        Some(key)
    }

    pub fn holds(&self, key: ObjectKey) -> bool {
        self.packets.contains_key(&key)
    }

    /// The packets of an object that could be made whole, with their checksums holding.
    pub fn correct(
        &self,
        key: ObjectKey,
        assembly: &Assembly,
        allowance: &Allowance,
    ) -> Vec<Vec<u8>> {
        let mut groups: BTreeMap<usize, BTreeMap<u8, &Damaged>> = BTreeMap::new();
        for damaged in self.packets.get(&key).into_iter().flatten() {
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
