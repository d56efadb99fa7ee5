//! Weighs the evidence for one compact packet.

use cliffless_protocol::group::Agreement;
use cliffless_protocol::wire::Id;

use super::short_ids::ShortIds;
use super::sighting::{CompactPacket, Sighting, compare};
use super::trail::{Order, Trail};
use super::{Change, Standing};

/// The choice of an object for one packet.
pub(super) struct Choice<'a> {
    pub ids: &'a mut ShortIds,
    pub trail: &'a mut Trail,
    pub packet: &'a CompactPacket<'a>,
    /// The objects with the packet's outline that are still in question, the stalest first.
    pub alike: Vec<Sighting>,
    /// What the packet has shown of the objects.
    pub changes: Vec<Change>,
}

impl Choice<'_> {
    /// Takes the packet's object out of `alike`, or makes one, and adds the packet.
    pub fn choose(&mut self) -> Sighting {
        let run = self.trail.current();
        let (number, object) = (run.number, run.object);
        let followed = self.position_of(object);
        if let Some(original) = self.original(followed) {
            let is_in_order = self.trail.step_to_copy(&self.packet.places);
            return self.take_copy(original, is_in_order);
        }

        let order = self.trail.step_to_new(&self.packet.places);
        let (mut home, agreement) = self.find_home(followed);
        let was_proven = home.standing == Standing::Proven;
        let is_doubtful = self.trail.is_crowded() || order == Order::Neither;
        // The first steps of a reversed capture were doubted only because they went back.
        let is_cleared = order == Order::Reversed
            && home.standing == Standing::Doubtful
            && home.is_all_from(number);
        home.standing = match agreement {
            Agreement::Proof => Standing::Proven,
            _ if home.count() == 0 || home.has_copy_of(self.packet) => home.standing,
            _ if is_doubtful => home.standing.max(Standing::Doubtful),
            _ if is_cleared => Standing::InOrder,
            _ => home.standing.max(Standing::InOrder),
        };
        home.hold(self.packet, number);
        // A run stays with its own object while a second sender's packets are picked out by proof.
        self.trail.current().object.get_or_insert(home.long_id);
        // An object that was proven has been compared with all the others already.
        if was_proven { home } else { self.merge_by_proof(home) }
    }

    fn position_of(&self, id: Option<Id>) -> Option<usize> {
        self.alike.iter().position(|sighting| Some(sighting.long_id) == id)
    }

    /// The packet's object, and how the packet agrees with it, which is costly to work out again.
    fn find_home(&mut self, followed: Option<usize>) -> (Sighting, Agreement) {
        let agreement = followed.map(|at| self.alike[at].compare(self.packet));
        match (followed, agreement) {
            (Some(at), Some(Agreement::Proof)) => return (self.alike.remove(at), Agreement::Proof),
            (Some(at), Some(Agreement::Unknown)) if !self.trail.is_crowded() => {
                return (self.alike.remove(at), Agreement::Unknown);
            }
            (Some(at), Some(Agreement::Conflict)) if !self.trail.is_crowded() => {
                if let Some(own) = self.split_run_from(at) {
                    let agreement = own.compare(self.packet);
                    return (own, agreement);
                }
            }
            // The run lets go of an object that has been forgotten.
            _ => self.trail.current().object = followed.map(|at| self.alike[at].long_id),
        }
        let proven = self.alike.iter().rposition(|it| it.compare(self.packet) == Agreement::Proof);
        if let Some(at) = proven {
            return (self.alike.remove(at), Agreement::Proof);
        }
        if let Some(at) = followed {
            if agreement == Some(Agreement::Unknown) {
                return (self.alike.remove(at), Agreement::Unknown);
            }
            self.note_conflict(at);
        }
        let new = self.begin_object();
        let agreement = new.compare(self.packet);
        (new, agreement)
    }

    /// An object for the present run.
    fn begin_object(&mut self) -> Sighting {
        let id = self.ids.take_long_id(self.packet.outline.short_id);
        self.trail.current().object = Some(id);
        Sighting::new(id, self.packet.outline)
    }

    /// A run that joined an earlier object may be of one that only begins alike, as a fixed camera's
    /// pictures do. If the packet fits the run's own packets, those become an object again.
    fn split_run_from(&mut self, joined: usize) -> Option<Sighting> {
        let number = self.trail.current().number;
        let mut packets = Sighting::new(Id(0), self.packet.outline);
        packets.copy_from(&self.alike[joined], Some(number));
        if packets.compare(self.packet) == Agreement::Conflict {
            return None;
        }
        let mut own = self.begin_object();
        own.copy_from(&packets, None);
        self.changes.push(Change::Gained(packets));
        let earlier = &mut self.alike[joined];
        if earlier.drop_run(number) {
            self.changes.push(Change::Rebuilt(earlier.clone()));
            // Two senders look the same, and the run may then have packets of both.
            self.trail.note_conflict();
        }
        Some(own)
    }

    /// For a packet that follows an object and cannot be of it.
    fn note_conflict(&mut self, followed: usize) {
        self.trail.note_conflict();
        let sighting = &mut self.alike[followed];
        let is_clean_start =
            self.packet.places.start == 0 && sighting.standing == Standing::InOrder;
        if sighting.standing != Standing::Proven && !is_clean_start {
            sighting.standing = Standing::Mixed;
            self.changes.push(Change::Mixed(sighting.long_id));
            if sighting.outline.has_shards() {
                self.alike.remove(followed);
            }
        }
    }

    /// The object that has this very packet, unless many objects have.
    fn original(&self, followed: Option<usize>) -> Option<usize> {
        let has_copy = |sighting: &Sighting| sighting.has_copy_of(self.packet);
        let at = followed.filter(|&at| has_copy(&self.alike[at]));
        let at = at.or_else(|| self.alike.iter().rposition(has_copy))?;
        (!self.ids.is_commonplace(self.packet)).then_some(at)
    }

    /// One copy may be an echo. Two in order show that the run repeats their object, as a carousel
    /// or a second station does, or else that its own object has packets in common with that one.
    fn take_copy(&mut self, original: usize, is_in_order: bool) -> Sighting {
        let mut original = self.alike.remove(original);
        let (id, is_crowded, run) =
            (original.long_id, self.trail.is_crowded(), self.trail.current());
        original.hold(self.packet, run.number);
        let is_repeat = run.last_copied.replace(id) == Some(id) && is_in_order;
        if !is_repeat || is_crowded {
            return original;
        }
        let (number, object) = (run.number, run.object);
        let Some(at) = self.position_of(object) else {
            if object == Some(id) && original.standing == Standing::Doubtful {
                // Its packets went back only because they were starting again.
                original.standing = Standing::InOrder;
            }
            self.trail.current().object = Some(id);
            return original;
        };
        let mut own = self.alike.remove(at);
        let standing = match original.compare_with(&own) {
            Agreement::Proof => Standing::Proven,
            Agreement::Unknown => original.standing.max(own.standing),
            Agreement::Conflict => {
                let mut copies = Sighting::new(id, own.outline);
                copies.copy_from(&original, Some(number));
                if own.compare_with(&copies) == Agreement::Conflict {
                    self.alike.push(own);
                    return original;
                }
                own.copy_from(&copies, None);
                self.changes.push(Change::Gained(copies));
                // Handed over once, they need not be again.
                original.forget_repeats(number);
                self.alike.push(original);
                return own;
            }
        };
        self.merge(vec![original, own], standing)
    }

    /// Merges an object with those that spare shards prove to be its parts. It may take several
    /// together, such as the turns of a carousel, before there is a shard to spare.
    fn merge_by_proof(&mut self, home: Sighting) -> Sighting {
        let outline = home.outline;
        let mut standing = home.standing;
        let (mut parts, mut undecided) = (vec![home], Vec::new());
        for other in std::mem::take(&mut self.alike).into_iter().rev() {
            let with = |more: &[Sighting]| {
                let all = parts.iter().chain(more).chain([&other]);
                compare(outline, all.flat_map(Sighting::packets))
            };
            match with(&[]) {
                Agreement::Conflict => {
                    self.alike.push(other);
                    continue;
                }
                Agreement::Proof => {}
                Agreement::Unknown
                    if !undecided.is_empty() && with(&undecided) == Agreement::Proof =>
                {
                    parts.append(&mut undecided);
                }
                Agreement::Unknown => {
                    undecided.push(other);
                    continue;
                }
            }
            parts.push(other);
            standing = Standing::Proven;
        }
        self.alike.append(&mut undecided);
        self.merge(parts, standing)
    }

    /// Makes one object of several, under the id of the first, which may have a file already.
    fn merge(&mut self, mut parts: Vec<Sighting>, standing: Standing) -> Sighting {
        if parts.len() > 1 {
            parts.sort_by_cached_key(Sighting::first_run);
        }
        let mut whole = parts.remove(0);
        whole.standing = standing;
        for part in parts {
            whole.copy_from(&part, None);
            self.changes.push(Change::Absorbed(part));
        }
        whole
    }
}
