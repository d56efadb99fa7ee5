//! The best plan there is, by dynamic programming (Sachs 2000, section 3.1).
//!
//! Strengths are taken in rising order. A state is the rows and the source bytes used so far, and
//! holds the least cost over all counts of packets up to the present strength. Unlike the paper's,
//! a step adds a whole level, so that its descriptor is paid for.

use crate::score::Scorer;
use crate::{DESCRIPTOR_BYTES, Level, MAX_LEVEL_ROWS, Plan, PlanError, Problem};

/// The memory past which a problem is refused.
const MOST_BYTES: f64 = 1e9;

pub(super) fn solve(scorer: &Scorer) -> Result<Vec<Level>, PlanError> {
    let Problem { rows, groups, .. } = scorer.problem;
    let widest = groups as f64 * scorer.packets as f64 * (rows as f64 + 1.0).powi(2) / 2.0;
    let memory = widest * (0.57 * scorer.packets as f64 + 40.0);
    if memory > MOST_BYTES {
        return Err(PlanError::TooLarge { megabytes: (memory / 1e6) as u64 });
    }
    // A state's bytes are kept as if the last level had no descriptor, so they cannot be negative.
    let lengths = 0..=groups * scorer.packets * rows;
    let costs: Vec<f64> = lengths.map(|bytes| scorer.cost_at(bytes)).collect();
    let mut states = vec![Vec::new(); rows + 1];
    states[0] = vec![f64::INFINITY; DESCRIPTOR_BYTES + 1];
    states[0][DESCRIPTOR_BYTES] = 0.0;

    let mut choices = Vec::new();
    for k in 1..=scorer.packets {
        choices.push(add_levels(&mut states, groups * k));
        let promised = if k == scorer.promise.arrived { scorer.promise.bytes } else { 0 };
        let chance = scorer.chance(k);
        for (used, states) in states.iter_mut().enumerate() {
            let descriptor = if used < rows { DESCRIPTOR_BYTES } else { 0 };
            let least = states.len().min(promised + descriptor);
            let (short, enough) = states.split_at_mut(least);
            short.fill(f64::INFINITY);
            let costs = &costs[promised..];
            enough.iter_mut().zip(costs).for_each(|(state, cost)| *state += chance * cost);
        }
    }

    let full = &states[rows];
    let mut bytes = (0..full.len()).min_by(|&a, &b| full[a].total_cmp(&full[b])).unwrap_or(0);
    // Walks back from the best full state, by the choices that led to it.
    let mut levels = Vec::new();
    let mut used = rows;
    let mut k = scorer.packets;
    while used > 0 {
        match choices[k - 1][used].width(bytes) {
            Some(width) => {
                levels.push(Level { k, rows: width });
                used -= width;
                bytes = bytes + DESCRIPTOR_BYTES - groups * k * width;
            }
            None => k -= 1,
        }
    }
    Ok(Plan::new(levels.into_iter().rev(), groups).strengths())
}

/// For each state with some number of rows, the width of its last level if that has this strength.
#[derive(Default)]
struct Choices {
    widths_less_one: Vec<u8>,
    taken: Vec<u64>,
}

impl Choices {
    fn width(&self, bytes: usize) -> Option<usize> {
        let taken = self.taken.get(bytes / 64)? >> (bytes % 64) & 1 == 1;
        taken.then(|| usize::from(self.widths_less_one[bytes]) + 1)
    }
}

/// The cheapest state that a level could start from, for each `lack`: the bytes by
/// which the state after the level falls short of having all its rows at this strength.
type Starts = Vec<StartState>;

#[derive(Clone, Copy)]
struct StartState {
    cost: f64,
    rows: usize,
}

impl StartState {
    const NONE: Self = Self { cost: f64::INFINITY, rows: 0 };
}

/// Lets every state end in levels of `row_bytes` a row.
///
/// The starts within a level's greatest width are those since the last multiple of that width,
/// which `recent` follows, and some before it, for which `older` is built at each multiple.
fn add_levels(states: &mut [Vec<f64>], row_bytes: usize) -> Vec<Choices> {
    let rows = states.len() - 1;
    let mut recent = Starts::new();
    let mut older: Vec<Starts> = Vec::new();
    let mut choices = vec![Choices::default()];
    for used in 1..=rows {
        if used > MAX_LEVEL_ROWS && used % MAX_LEVEL_ROWS == 1 {
            // The state just before `used` opens the new block.
            recent.clear();
            older.clear();
            for start in (used - 1 - MAX_LEVEL_ROWS..used - 1).rev() {
                offer(&mut recent, &states[start], start, row_bytes);
                older.push(recent.clone());
            }
            recent.clear();
        }
        offer(&mut recent, &states[used - 1], used - 1, row_bytes);
        let reach = MAX_LEVEL_ROWS - 1 - (used - 1) % MAX_LEVEL_ROWS;
        let earlier =
            reach.checked_sub(1).and_then(|i| older.get(i)).map_or(&[][..], Vec::as_slice);

        let length = used * row_bytes + 1;
        states[used].resize(length, f64::INFINITY);
        let mut chosen =
            Choices { widths_less_one: vec![0; length], taken: vec![0; length.div_ceil(64)] };
        for (lack, &new) in recent.iter().enumerate().take(length) {
            let old = earlier.get(lack).copied().unwrap_or(StartState::NONE);
            let start = if old.cost < new.cost { old } else { new };
            let bytes = length - 1 - lack;
            if start.cost < states[used][bytes] {
                states[used][bytes] = start.cost;
                chosen.widths_less_one[bytes] = (used - start.rows - 1) as u8;
                chosen.taken[bytes / 64] |= 1 << (bytes % 64);
            }
        }
        choices.push(chosen);
    }
    choices
}

/// Offers as starts the states that have `used` rows and room for a descriptor.
fn offer(starts: &mut Starts, states: &[f64], used: usize, row_bytes: usize) {
    starts.resize(starts.len().max(used * row_bytes + 1), StartState::NONE);
    let with_room = states.get(DESCRIPTOR_BYTES..).unwrap_or_default();
    for (start, &cost) in starts[..=used * row_bytes].iter_mut().rev().zip(with_room) {
        if cost < start.cost {
            *start = StartState { cost, rows: used };
        }
    }
}
