//! Chooses the object that the page shows unless its user chooses one.
//!
//! It follows a sender that has moved on to another object. It stays put while a pass interleaves
//! the packets of many, however slowly they come.

use std::collections::HashMap;
use std::time::Duration;

use cliffless_protocol::ObjectKey;

/// An object keeps the stage for this long after its last packet, so that its result is seen.
const HOLD: Duration = Duration::from_secs(1);
/// With none of the shown object between them, this many packets show that the sender has begun
/// another. In a pass, every object has had a turn before one has had so many.
const PACKETS_OF_A_NEW_OBJECT: u32 = 3;
/// And this many, that it has gone back to one. A fade or a small share seldom gives as many.
const PACKETS_OF_AN_OLD_OBJECT: u32 = 16;

#[derive(Default)]
pub(crate) struct Stage {
    shown: Option<ObjectKey>,
    shown_heard_at: Duration,
    /// The objects that have had packets since the last of the shown one.
    rivals: HashMap<ObjectKey, Rival>,
    latest: Option<ObjectKey>,
}

struct Rival {
    packets: u32,
    /// Whether it began after the shown object's last packet.
    is_new: bool,
}

impl Stage {
    pub fn shown(&self) -> Option<ObjectKey> {
        self.shown
    }

    /// Notes a packet, whether it `is_useful`, and whether it `is_first` of its object.
    pub fn hear(&mut self, now: Duration, key: ObjectKey, is_useful: bool, is_first: bool) {
        if self.shown == Some(key) {
            self.show(now, key);
        } else if is_useful {
            self.rivals.entry(key).or_insert(Rival { packets: 0, is_new: is_first }).packets += 1;
            self.latest = Some(key);
        }
    }

    pub fn forget(&mut self, key: ObjectKey) {
        self.rivals.remove(&key);
        self.shown.take_if(|shown| *shown == key);
    }

    /// Gives the stage to the latest object if it is due. If only time is wanting, it says when to
    /// ask again.
    pub fn choose(
        &mut self,
        now: Duration,
        is_whole: impl Fn(ObjectKey) -> bool,
    ) -> Option<Duration> {
        let latest = self.latest?;
        let &Rival { packets, is_new } = self.rivals.get(&latest)?;
        if self.shown.is_some() {
            let has_begun = is_new && (packets >= PACKETS_OF_A_NEW_OBJECT || is_whole(latest));
            if !has_begun && packets < PACKETS_OF_AN_OLD_OBJECT {
                return None;
            }
            if now < self.shown_heard_at + HOLD {
                return Some(self.shown_heard_at + HOLD);
            }
        }
        self.show(now, latest);
        None
    }

    fn show(&mut self, now: Duration, key: ObjectKey) {
        self.shown = Some(key);
        self.shown_heard_at = now;
        self.rivals.clear();
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use cliffless_protocol::ObjectShape;
    use cliffless_protocol::wire::Id;
    use rand::{Rng, SeedableRng};

    use super::*;

    /// The objects that take the stage in turn, as packets of these come so far apart.
    fn shown(packets: impl IntoIterator<Item = u32>, gap: Duration) -> Vec<u32> {
        let (mut stage, mut known, mut shown) = (Stage::default(), HashSet::new(), Vec::new());
        for (step, id) in (0..).zip(packets) {
            let shape = ObjectShape::Embedded { rows: 200, several_groups: false };
            stage.hear(gap * step, ObjectKey { id: Id(id), shape }, true, known.insert(id));
            stage.choose(gap * step, |_| false);
            shown.extend(stage.shown().map(|key| key.id.0));
        }
        shown.dedup();
        shown
    }

    #[test]
    fn it_follows_pictures_that_come_one_after_another() {
        let packets = [1, 2, 3, 1].into_iter().flat_map(|id| [id; 20]);
        assert_eq!(shown(packets, HOLD / 5), [1, 2, 3, 1]);
    }

    #[test]
    fn it_stays_put_through_a_slow_and_lossy_pass() {
        for seed in 0..20 {
            let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
            let pass = (0..2000).map(|step| step % 20).filter(|_| random.random_bool(0.6));
            let shown = shown(pass, HOLD * 2);
            assert!(shown.len() <= 2, "seed {seed}: {shown:?}");
        }
    }
}
