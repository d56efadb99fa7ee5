//! The paths after the best, in order of likelihood.
//!
//! Read backwards, any path follows survivors, except for some turns at which it takes the loser
//! and falls behind by that state's margin. So each path is an earlier one with one more turn, and
//! a heap yields them in order. After a turn the survivors soon rejoin the best path: only that
//! detour is traced, and the best path's own turns are sorted once for all.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Block;

/// A path not yet listed: `parent`, but for a turn out of `state` at `step`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Detour {
    behind: u32,
    parent: u32,
    step: u32,
    state: u8,
    /// Its place among the best path's turns, if it is one of them.
    shared: Option<u32>,
}

struct Path {
    behind: u32,
    parent: u32,
    /// The message bits along its last detour, latest first, each as `2 * position + value`.
    detour: Vec<u32>,
    /// Before this step it is the best path.
    rejoined: u32,
}

pub(super) struct RunnersUp<'a> {
    block: &'a Block,
    decisions: &'a [u64],
    margins: &'a [i16],
    best: &'a [u8],
    /// The best path's state after each step.
    states: Vec<u8>,
    /// The best path's cheapest turns, as margin and step.
    shared: Vec<(u32, u32)>,
    /// No path further behind than this can make the list.
    cutoff: u32,
    wanted: usize,
    listed: Vec<Path>,
    waiting: BinaryHeap<Reverse<Detour>>,
}

impl<'a> RunnersUp<'a> {
    pub(super) fn new(
        block: &'a Block,
        decisions: &'a [u64],
        margins: &'a [i16],
        best: &'a [u8],
        wanted: usize,
    ) -> Self {
        let count = block.trellis.states();
        let mut state = 0u8;
        let enter = |step: usize| {
            let bit = best.get(step / 8).map_or(0, |byte| byte >> (7 - step % 8) & 1);
            state = (state << 1 | bit) & (count - 1) as u8;
            state
        };
        let states: Vec<u8> = (0..block.steps).map(enter).collect();
        let margin = |step: usize| margins[step * count + block.trellis.slot(states[step].into())];
        let turns = block.code().family().memory()..block.steps;
        let mut shared: Vec<_> = turns.map(|step| (margin(step) as u32, step as u32)).collect();
        let mut cutoff = u32::MAX;
        if shared.len() > wanted {
            cutoff = shared.select_nth_unstable(wanted).1.0;
            shared.truncate(wanted);
        }
        shared.sort_unstable();
        let listed = vec![Path { behind: 0, parent: 0, detour: Vec::new(), rejoined: u32::MAX }];
        let waiting = BinaryHeap::new();
        let mut list = Self {
            block,
            decisions,
            margins,
            best,
            states,
            shared,
            cutoff,
            wanted,
            listed,
            waiting,
        };
        list.offer_shared(0, 0);
        list
    }

    /// Queues the cheapest of the best path's turns, from place `from` on, that `parent` can take.
    fn offer_shared(&mut self, parent: u32, from: u32) {
        let path = &self.listed[parent as usize];
        let mut turns = self.shared[from as usize..].iter().zip(from..);
        if let Some((&(margin, step), place)) = turns.find(|((_, step), _)| *step < path.rejoined) {
            let (behind, state) = (path.behind + margin, self.states[step as usize]);
            self.waiting.push(Reverse(Detour { behind, parent, step, state, shared: Some(place) }));
        }
    }

    /// Follows a turn back to the best path, and queues the turns along the way.
    fn trace(&mut self, turn: Detour) -> Path {
        let (trellis, memory) = (&self.block.trellis, self.block.code().family().memory());
        let parent = self.listed.len() as u32;
        let (mut step, mut state) = (turn.step as usize, usize::from(turn.state));
        let mut detour = Vec::new();
        let mut contrary = 1;
        while step >= memory {
            let oldest = (self.decisions[step] >> trellis.slot(state)) as usize & 1 ^ contrary;
            contrary = 0;
            detour.push(((step - memory) << 1 | oldest) as u32);
            state = state >> 1 | oldest << (memory - 1);
            step -= 1;
            if state == usize::from(self.states[step]) {
                step += 1;
                break;
            }
            let margin = self.margins[step * trellis.states() + trellis.slot(state)];
            let behind = turn.behind + margin as u32;
            if step >= memory && behind <= self.cutoff {
                let (step, state) = (step as u32, state as u8);
                self.waiting.push(Reverse(Detour { behind, parent, step, state, shared: None }));
            }
        }
        Path { behind: turn.behind, parent: turn.parent, detour, rejoined: step as u32 }
    }
}

impl Iterator for RunnersUp<'_> {
    type Item = Vec<u8>;

    fn next(&mut self) -> Option<Vec<u8>> {
        if self.listed.len() > self.wanted {
            return None;
        }
        let Reverse(turn) = self.waiting.pop()?;
        if let Some(place) = turn.shared {
            self.offer_shared(turn.parent, place + 1);
        }
        let path = self.trace(turn);
        self.listed.push(path);
        let mut index = self.listed.len() - 1;
        self.offer_shared(index as u32, 0);

        let mut message = self.best.to_vec();
        // An ancestor's detour counts only after the point at which its child turned off.
        let mut from = 0;
        while index != 0 {
            let path = &self.listed[index];
            for &entry in path.detour.iter().take_while(|&&entry| entry >> 1 >= from) {
                let (bit, value) = (entry as usize >> 1, entry as u8 & 1);
                let shift = 7 - bit % 8;
                message[bit / 8] = message[bit / 8] & !(1 << shift) | value << shift;
            }
            from = path.detour[0] / 2 + 1;
            index = path.parent as usize;
        }
        Some(message)
    }
}
