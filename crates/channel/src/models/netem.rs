//! The loss models of Linux's netem, in the notation of `tc`.

use std::sync::Arc;

use super::SharedModel;
use super::binomial::Binomial;
use crate::markov::Markov;
use crate::notation::{Parsed, refuse, share};

pub(super) fn parse(text: &str) -> Parsed<SharedModel> {
    let words: Vec<&str> = text.split([' ', '\t', ',']).filter(|word| !word.is_empty()).collect();
    match words.strip_prefix(&["loss"]).unwrap_or(&words) {
        ["gemodel", values @ ..] => gilbert_elliott(&percentages(values, 4)?),
        ["state", values @ ..] => four_states(&percentages(values, 5)?),
        [word, ..] if *word != "random" && word.starts_with(char::is_alphabetic) => {
            refuse(format!("`{word}` is not one of the loss models random, gemodel and state"))
        }
        ["random", values @ ..] | values => match percentages(values, 2)?[..] {
            [loss] | [loss, 0.0] => Ok(Arc::new(Binomial { loss })),
            _ => refuse("netem's correlation does not give the loss that it names; use gemodel"),
        },
    }
}

/// netem reads every value as a percentage, with or without the sign.
fn percentages(words: &[&str], most: usize) -> Parsed<Vec<f64>> {
    if !(1..=most).contains(&words.len()) {
        return refuse(format!("expected 1 to {most} percentages, not {}", words.len()));
    }
    words
        .iter()
        .map(|word| share("each value", &format!("{}%", word.trim_end_matches('%'))))
        .collect()
}

/// `p [r [1-h [1-k]]]`
fn gilbert_elliott(values: &[f64]) -> Parsed<SharedModel> {
    let value = |index: usize, default| values.get(index).copied().unwrap_or(default);
    let (fail, recover) = (values[0], value(1, 1.0 - values[0]));
    let transitions = [[1.0 - fail, fail], [recover, 1.0 - recover]];
    Ok(Arc::new(Markov::new(transitions, [value(3, 0.0), value(2, 1.0)])))
}

/// `p13 [p31 [p32 [p23 [p14]]]]`. The states are: arriving between bursts, arriving in a burst,
/// lost in a burst, and lost alone.
fn four_states(values: &[f64]) -> Parsed<SharedModel> {
    let value = |index: usize, default| values.get(index).copied().unwrap_or(default);
    let (p13, p31) = (values[0], value(1, 1.0 - values[0]));
    let (p32, p23, p14) = (value(2, 0.0), value(3, 1.0), value(4, 0.0));
    if f64::max(p13 + p14, p31 + p32) > 1.0 + 1e-12 {
        return refuse("p13 + p14 and p31 + p32 must each be at most 100%");
    }
    let transitions = [
        [(1.0 - p13 - p14).max(0.0), 0.0, p13, p14],
        [0.0, 1.0 - p23, p23, 0.0],
        [p31, p32, (1.0 - p31 - p32).max(0.0), 0.0],
        [1.0, 0.0, 0.0, 0.0],
    ];
    Ok(Arc::new(Markov::new(transitions, [0.0, 0.0, 1.0, 1.0])))
}
