//! A tunnel's symbols at the receiver: repaired lane by lane, and read in order.

use cliffless_fec::sliding::Parity;
use cliffless_wire::tunnel::LANES;

use crate::sliding::decoder::{Decoder, SPAN};

/// The decoders keep this many symbols, so a hole further back is given up.
const KEPT: u64 = (SPAN as u64 - 1) * LANES;

pub(super) struct Symbols {
    lanes: [Decoder<Vec<u8>>; LANES as usize],
    /// The next to be read.
    pub next: u64,
    /// One past the last that a lane has a place for.
    end: u64,
    /// A missing symbol before this one is waited for no longer.
    given_up: u64,
}

impl Symbols {
    pub fn new() -> Self {
        Self { lanes: std::array::from_fn(|_| Decoder::new(0)), next: 0, end: 0, given_up: 0 }
    }

    pub fn give_up_before(&mut self, number: u64) {
        self.given_up = self.given_up.max(number);
    }

    /// Gives up every hole that there is.
    pub fn give_up_all(&mut self) {
        self.give_up_before(self.end);
    }

    /// Call it, and read on, before anything is added that reaches as far as this symbol.
    pub fn make_room_for(&mut self, number: u64) {
        self.give_up_before(number.saturating_sub(KEPT));
    }

    /// Says whether it was missing.
    pub fn add_symbol(&mut self, number: u64, bytes: &[u8]) -> bool {
        let (lane, place) = self.reach(number);
        let is_new = lane.add_symbol(place, bytes.to_vec());
        if is_new {
            repair(lane, place);
        }
        is_new
    }

    /// Takes parity of the symbols of one lane from `first` to `last`. It says whether any of them
    /// was missing.
    pub fn add_parity(&mut self, seed: u16, first: u64, last: u64, sum: &[u8]) -> bool {
        let (lane, place) = self.reach(last);
        let window = (first / LANES) as i64..place + 1;
        let is_useful = lane.add_parity(Parity { seed: seed.into(), window, sum: sum.to_vec() });
        if is_useful {
            repair(lane, place);
        }
        is_useful
    }

    /// The next symbol in order, past any hole that has been given up.
    pub fn poll(&mut self) -> Option<&[u8]> {
        while self.get(self.next).is_none() {
            if self.next >= self.given_up {
                return None;
            }
            self.next = if self.next < self.end { self.next + 1 } else { self.given_up };
        }
        self.next += 1;
        self.get(self.next - 1)
    }

    fn get(&self, number: u64) -> Option<&[u8]> {
        self.lanes[(number % LANES) as usize].get((number / LANES) as i64).map(Vec::as_slice)
    }

    /// A symbol's lane, which then has a place for it, and that place.
    fn reach(&mut self, number: u64) -> (&mut Decoder<Vec<u8>>, i64) {
        self.end = self.end.max(number + 1);
        let (lane, place) = (&mut self.lanes[(number % LANES) as usize], (number / LANES) as i64);
        lane.extend_to(place + 1);
        (lane, place)
    }
}

/// Rebuilds all that news of the symbol at this place allows.
fn repair(lane: &mut Decoder<Vec<u8>>, mut place: i64) {
    loop {
        let rebuilt = lane.repair_in_any_time(place);
        let Some(&(oldest, _)) = rebuilt.first() else { return };
        place = oldest;
        rebuilt.into_iter().for_each(|(number, bytes)| _ = lane.add_symbol(number, bytes));
        lane.drop_spent_parity();
    }
}
