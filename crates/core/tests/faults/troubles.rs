//! What can go wrong in a scenario.

use std::collections::BTreeSet;

use rand::Rng;

use crate::Random;
use crate::disk::Disk;
use crate::judge::Promise;

/// Lists each trouble with the chance that a scenario has it.
macro_rules! troubles {
    ($($(#[$doc:meta])* $name:ident: $chance:expr,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Trouble {
            $($(#[$doc])* $name,)*
        }

        const CHANCES: &[(Trouble, f64)] = &[$((Trouble::$name, $chance),)*];
    };
}

const COMMON: f64 = 0.35;
/// For those that fix some of a scenario's settings, and would crowd out the other settings.
const RARE: f64 = 0.1;
/// For [`SABOTAGE`].
const NEVER: f64 = 0.0;

/// The chances for each disk in each step.
const CRASH_IS_ARMED: f64 = 0.02;
const DISK_FILLS: f64 = 0.015;
const DISK_EMPTIES: f64 = 0.04;
const BIT_FLIPS: f64 = 0.03;

troubles! {
    Loss: COMMON,
    Reordering: COMMON,
    /// Packets that were heard long ago come again.
    Echoes: COMMON,
    BitErrors: COMMON,
    Outages: COMMON,
    /// The receiver's memory is too small for all that is on its way.
    Eviction: COMMON,
    /// Jobs run late and out of order, and their results come back later still.
    LateJobs: COMMON,
    /// The receiver dies at any write, which is torn.
    ReceiverCrash: COMMON,
    /// So does a sender.
    SenderCrash: COMMON,
    /// Writes to the spool, the output and the senders' state fail for a while.
    FullDisk: COMMON,
    /// The spool is too small for all that is on its way.
    SmallSpool: COMMON,
    /// A bit flips in the spool or in a sender's state.
    DamagedRecords: COMMON,
    SecondSender: COMMON,

    /// The compact header's ids come round during an outage.
    CompactIdsWrap: RARE,
    /// Senders that know nothing of each other send many objects with the compact header.
    CompactRivals: RARE,
    /// A transport stream comes in datagrams that are cut anywhere.
    RaggedTransportStream: RARE,

    /// The output folder stores other bytes than it is given.
    WrongOutput: NEVER,
    /// The spool says that it has stored packets, and has not.
    ForgetfulSpool: NEVER,
    /// A sender is told that packets have left, and they have not.
    LyingDriver: NEVER,
}

/// Troubles that nothing could survive, and the promise that each breaks. They show that the judge
/// can fail.
pub const SABOTAGE: [(Trouble, Promise); 3] = [
    (Trouble::WrongOutput, Promise::WhatWasSent),
    (Trouble::ForgetfulSpool, Promise::StoredIsKept),
    (Trouble::LyingDriver, Promise::NotedWasSent),
];

#[derive(Clone, Debug)]
pub struct Troubles(BTreeSet<Trouble>);

impl Troubles {
    pub fn draw(random: &mut Random) -> Self {
        let drawn = CHANCES.iter().filter(|&&(_, chance)| random.random_bool(chance));
        Self(drawn.map(|&(trouble, _)| trouble).collect())
    }

    pub fn has(&self, trouble: Trouble) -> bool {
        self.0.contains(&trouble)
    }

    pub fn has_any(&self, troubles: &[Trouble]) -> bool {
        troubles.iter().any(|&trouble| self.has(trouble))
    }

    /// Lets a disk's troubles begin and end, of which `crash` is its machine's. It gives the name that it
    /// has damaged, if any.
    pub fn strike(&self, disk: &Disk, crash: Trouble, random: &mut Random) -> Option<String> {
        let mut happens = |trouble, chance| self.has(trouble) && random.random_bool(chance);
        let is_full = disk.state().is_full;
        disk.state().is_full ^=
            happens(Trouble::FullDisk, if is_full { DISK_EMPTIES } else { DISK_FILLS });
        let (is_armed, is_damaged) =
            (happens(crash, CRASH_IS_ARMED), happens(Trouble::DamagedRecords, BIT_FLIPS));
        if is_armed {
            disk.state().writes_until_crash.get_or_insert(random.random_range(0..8));
        }
        is_damaged.then(|| disk.flip_a_bit(random)).flatten()
    }

    pub fn add(&mut self, troubles: &[Trouble]) {
        self.0.extend(troubles);
    }

    pub fn remove(&mut self, troubles: &[Trouble]) {
        self.0.retain(|trouble| !troubles.contains(trouble));
    }
}
