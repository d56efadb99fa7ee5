//! The decisions that a network learns from together.

use cliffless_codec::training::{Decision, Observation};

/// Each set of inputs, with the truth of each kind of decision that was made on it. The outputs
/// that find a coefficient serve for its sign too.
pub fn with_truths(
    observations: &[Observation],
) -> impl Iterator<Item = (&Observation, [Option<bool>; 3])> {
    let mut observations = observations.iter();
    std::iter::from_fn(move || {
        let (seen, mut truths) = (observations.next()?, [None; 3]);
        truths[seen.kind as usize] = Some(seen.truth);
        if seen.kind == Decision::Significance && seen.truth {
            truths[Decision::Sign as usize] = observations.next().map(|sign| sign.truth);
        }
        Some((seen, truths))
    })
}
