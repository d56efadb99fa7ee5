//! What can go wrong in a scenario.

use std::collections::BTreeSet;

use rand::Rng;

use crate::Random;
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

    pub fn add(&mut self, troubles: &[Trouble]) {
        self.0.extend(troubles);
    }

    pub fn remove(&mut self, troubles: &[Trouble]) {
        self.0.retain(|trouble| !troubles.contains(trouble));
    }
}
