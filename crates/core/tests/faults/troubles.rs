//! What can go wrong in a scenario.

use std::collections::BTreeSet;

use rand::Rng;

use crate::Random;
use crate::judge::Promise;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trouble {
    Loss,
    Reordering,
    /// Packets that were heard long ago come again.
    Echoes,
    BitErrors,
    Outages,
    /// The receiver's memory is too small for all that is on its way.
    Eviction,
    /// Jobs run late and out of order, and their results come back later still.
    LateJobs,
    /// The receiver dies at any write, which is torn.
    ReceiverCrash,
    /// So does a sender.
    SenderCrash,
    /// Writes to the spool, the output and the senders' state fail for a while.
    FullDisk,
    /// The spool is too small for all that is on its way.
    SmallSpool,
    /// A bit flips in the spool or in a sender's state.
    DamagedRecords,
    SecondSender,

    /// A sender that notes what it has sent in a ledger crashes.
    CrashWhileWatching,
    /// The receiver loses its place in a picture of independent packets, of which more then come.
    IndependentPacketsReopened,
    /// The receiver cannot keep the prefix of a picture that is then refined.
    RefinementWithoutRoom,
    /// The compact header's ids come round during an outage.
    CompactIdsWrap,
    /// Senders that know nothing of each other use the compact header.
    CompactRivals,
    /// A transport stream comes in datagrams that are cut anywhere.
    RaggedTransportStream,
}

use Trouble::*;

/// The troubles that expose faults which are not mended yet, and the promise that each breaks.
pub const SWITCHED_OFF: &[(Trouble, Promise)] = &[
    (CrashWhileWatching, Promise::NotedWasSent),
    (IndependentPacketsReopened, Promise::NeverWorse),
    (RefinementWithoutRoom, Promise::StoredIsKept),
    (CompactIdsWrap, Promise::WhatWasSent),
    (CompactRivals, Promise::WhatWasSent),
    (RaggedTransportStream, Promise::WhatWasSent),
];

const ALL: [Trouble; 19] = [
    Loss,
    Reordering,
    Echoes,
    BitErrors,
    Outages,
    Eviction,
    LateJobs,
    ReceiverCrash,
    SenderCrash,
    FullDisk,
    SmallSpool,
    DamagedRecords,
    SecondSender,
    CrashWhileWatching,
    IndependentPacketsReopened,
    RefinementWithoutRoom,
    CompactIdsWrap,
    CompactRivals,
    RaggedTransportStream,
];

/// The chance that a scenario has each trouble that is allowed.
const CHANCE: f64 = 0.35;

#[derive(Clone, Debug)]
pub struct Troubles(BTreeSet<Trouble>);

impl Troubles {
    /// Those that are switched on, and the ones in a list with commas, or `all`.
    pub fn usual_and(names: &str) -> Self {
        let is_off = |trouble: &Trouble| SWITCHED_OFF.iter().any(|(off, _)| off == trouble);
        let mut troubles: BTreeSet<_> =
            ALL.into_iter().filter(|trouble| !is_off(trouble)).collect();
        for name in names.split_terminator(',') {
            let named =
                ALL.into_iter().filter(|trouble| name == "all" || name == format!("{trouble:?}"));
            assert!(named.clone().count() > 0, "there is no trouble {name:?}");
            troubles.extend(named);
        }
        Self(troubles)
    }

    /// Some of them. The draws do not depend on which are allowed.
    pub fn draw(&self, random: &mut Random) -> Self {
        Self(
            ALL.into_iter()
                .filter(|&trouble| random.random_bool(CHANCE) && self.has(trouble))
                .collect(),
        )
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
