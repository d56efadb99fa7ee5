//! The evidence that a checksum which holds in an unexpected place is no accident.
//!
//! One place in 65,536 passes a CRC-16 by chance. So such a candidate counts only if it has the
//! signature of a recent packet. Otherwise it waits for another candidate with its signature (two,
//! if that is weak), or for one at the same offset in the very next frame.

use std::collections::VecDeque;
use std::mem;

use super::long_ids::{LongIds, MOST_LONG_IDS, is_catalogue_page};
use super::signature::Signature;

const MOST_SIGNATURES: usize = 8;
/// A weak signature counts only while it is among so many of the latest.
const MOST_WEAK_SIGNATURES: usize = 2;
/// Random bytes push a candidate out after about 3 MB, and weak signatures then lapse too.
const MOST_CANDIDATES: usize = 16;
/// A candidate in the long form waits for its object's next turn, within so many bytes for all.
const MOST_WAITING_BYTES: usize = 2 << 20;

/// Where in a link's frames a packet begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    /// Counts the frames.
    pub frame: u64,
    pub offset: usize,
}

#[derive(Clone, Debug)]
struct Candidate {
    bytes: Box<[u8]>,
    signature: Signature,
    /// Only for the first packet of a frame.
    place: Option<Place>,
    callsign: Option<u64>,
}

/// What one link's recent packets look like, and the candidates that wait.
#[derive(Clone, Debug, Default)]
pub(in crate::wire) struct Witnesses {
    /// Those of the short form, the latest first.
    signatures: VecDeque<Signature>,
    long_ids: LongIds,
    /// The latest last.
    candidates: VecDeque<Candidate>,
    waiting_bytes: usize,
    /// How many candidates have been kept since the last packet, or wait for their own sender's next.
    strays: usize,
    pub frames_confirmed_later: u64,
    /// Who sent the frame that is being searched, if the link says.
    pub callsign: Option<u64>,
}

impl Witnesses {
    pub(super) fn waiting_bytes(&self) -> usize {
        self.waiting_bytes
    }

    /// Whether these bytes have the last packet's signature, or a recent long id.
    pub(super) fn is_latest(&self, bytes: &[u8]) -> bool {
        Signature::of(bytes).is_some_and(|own| match own.long_id() {
            Some(id) => self.long_ids.contains(id),
            None => self.signatures.front() == Some(&own),
        })
    }

    /// Whether bytes that fail their checksum look like a recent packet.
    pub(super) fn recognise_damaged(&self, bytes: &[u8]) -> bool {
        Signature::of(bytes).is_some_and(|damaged| match damaged.long_id() {
            Some(id) => self.long_ids.has_near(id),
            None => self.signatures.iter().any(|known| known.resembles(damaged)),
        })
    }

    /// Says whether a candidate is a packet. If that cannot be told yet, it is kept.
    pub(super) fn confirm(&mut self, bytes: &[u8], place: Option<Place>) -> bool {
        let Some(signature) = Signature::of_possible(bytes) else { return false };
        if self.is_known(signature)
            || self.has_witnesses(bytes, signature, place)
            || is_catalogue_page(bytes)
        {
            return true;
        }
        self.strays = self.strays.saturating_add(1);
        self.make_room_for(signature, bytes.len());
        self.waiting_bytes += bytes.len();
        self.candidates.push_back(Candidate {
            bytes: bytes.into(),
            signature,
            place,
            callsign: self.callsign,
        });
        false
    }

    /// Drops the oldest candidates of a new one's form, if that has no room for it.
    fn make_room_for(&mut self, signature: Signature, length: usize) {
        let is_long = signature.long_id().is_some();
        let most = if is_long { MOST_LONG_IDS } else { MOST_CANDIDATES };
        let has_form = |it: &Candidate| it.signature.long_id().is_some() == is_long;
        let mut count = self.candidates.iter().filter(|it| has_form(it)).count();
        while (count >= most || is_long && self.waiting_bytes + length > MOST_WAITING_BYTES)
            && let Some(at) = self.candidates.iter().position(has_form)
            && let Some(oldest) = self.candidates.remove(at)
        {
            self.waiting_bytes -= oldest.bytes.len();
            count -= 1;
        }
    }

    fn is_known(&self, signature: Signature) -> bool {
        if let Some(id) = signature.long_id() {
            return self.long_ids.contains(id);
        }
        let trusted = match signature.is_weak() {
            false => MOST_SIGNATURES,
            true if self.strays < MOST_CANDIDATES => MOST_WEAK_SIGNATURES,
            true => 0,
        };
        self.signatures.iter().take(trusted).any(|known| known.matches(signature))
    }

    fn has_witnesses(&self, bytes: &[u8], signature: Signature, place: Option<Place>) -> bool {
        // A beacon that is sent twice passes twice, which proves nothing.
        let others = || self.candidates.iter().filter(|earlier| *earlier.bytes != *bytes);
        let next_frame = |place: Place| Place { frame: place.frame + 1, ..place };
        if place.is_some() && others().any(|earlier| earlier.place.map(next_frame) == place) {
            return true;
        }
        let mut alike = others().filter(|earlier| earlier.signature.matches(signature));
        let Some(first) = alike.next() else { return false };
        !signature.is_weak() || alike.any(|second| second.bytes != first.bytes)
    }

    /// Notes a packet, and releases the candidates that have its signature or its offset.
    pub(super) fn learn(
        &mut self,
        packet: &[u8],
        place: Option<Place>,
        mut release: impl FnMut(&[u8]),
    ) {
        let Some(signature) = Signature::of(packet) else { return };
        let is_news = self.remember(signature);
        if mem::take(&mut self.strays) == 0 && !is_news {
            return;
        }
        self.candidates.retain(|candidate| {
            let has_offset =
                candidate.place.zip(place).is_some_and(|(own, other)| own.offset == other.offset);
            let is_confirmed = has_offset || candidate.signature.matches(signature);
            // It would pass for this sender's, and could join an object of theirs with the same id.
            if is_confirmed && candidate.callsign != self.callsign {
                self.strays += 1;
                return true;
            }
            if is_confirmed {
                release(&candidate.bytes);
                // Its object's next packet may come at an offset that nothing vouches for.
                if let Some(id) = candidate.signature.long_id() {
                    self.long_ids.insert(id);
                }
                self.waiting_bytes -= candidate.bytes.len();
                let is_earlier = |own: Place| place.is_none_or(|other| own.frame < other.frame);
                self.frames_confirmed_later += u64::from(candidate.place.is_some_and(is_earlier));
            }
            !is_confirmed
        });
    }

    /// Says whether that changed what is known.
    fn remember(&mut self, signature: Signature) -> bool {
        if let Some(id) = signature.long_id() {
            return self.long_ids.insert(id);
        }
        if self.signatures.front() == Some(&signature) {
            return false;
        }
        self.signatures.retain(|&known| known != signature);
        self.signatures.push_front(signature);
        self.signatures.truncate(MOST_SIGNATURES);
        true
    }
}
