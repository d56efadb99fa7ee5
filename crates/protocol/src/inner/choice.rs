//! A fixed code, or the best one for each picture.

use std::fmt;
use std::str::FromStr;

use cliffless_fec::rcpc::{Code, Family, ParseCodeError};

use super::{InnerCode, InnerCodeError};
use crate::wire::Header;

/// The places among the codes, weakest first, at which a search starts.
const PROBES: [usize; 6] = [0, 3, 7, 11, 16, 23];

/// Which inner codes a link may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    /// Any code of memory 6. The sender picks it, and the receiver finds it by trial.
    Auto,
    /// This code and no other.
    Fixed(Code),
}

impl Choice {
    /// The codes that it allows and that leave room in a frame, weakest first. Never empty.
    pub fn inner_codes(
        self,
        header: Header,
        frame_size: usize,
    ) -> Result<Vec<InnerCode>, InnerCodeError> {
        let codes: Vec<Code> = match self {
            Self::Auto => Family::Memory6.codes().collect(),
            Self::Fixed(code) => vec![code],
        };
        let fit = |&code: &Code| InnerCode::new(code, header, frame_size);
        let stronger = codes[1..].iter().map_while(|code| fit(code).ok());
        Ok(std::iter::once(fit(&codes[0])?).chain(stronger).collect())
    }

    /// The code of least cost, and what `attempt` made with it (Sachs, section 3.3).
    ///
    /// Cost is close to convex in the rate, so this probes a few rates and then walks downhill.
    /// It fails only if every attempt does, with the weakest code's error.
    pub fn search<T, E: From<InnerCodeError>>(
        self,
        header: Header,
        frame_size: usize,
        mut attempt: impl FnMut(&InnerCode) -> Result<(f64, T), E>,
    ) -> Result<(InnerCode, T), E> {
        let mut inner_codes = self.inner_codes(header, frame_size)?;
        let mut tried = vec![false; inner_codes.len()];
        let mut best_place: usize = 0;
        let mut best = attempt(&inner_codes[0]);
        tried[0] = true;
        let mut probes = PROBES.map(|place| place.min(inner_codes.len() - 1)).into_iter();
        loop {
            let untried = |place: &usize| tried.get(*place) == Some(&false);
            let neighbours = [best_place + 1, best_place.wrapping_sub(1)];
            let Some(place) = probes.find(untried).or(neighbours.into_iter().find(untried)) else {
                let (_, made) = best?;
                return Ok((inner_codes.swap_remove(best_place), made));
            };
            tried[place] = true;
            if let Ok((cost, made)) = attempt(&inner_codes[place])
                && !best.as_ref().is_ok_and(|(least, _)| *least <= cost)
            {
                best_place = place;
                best = Ok((cost, made));
            }
        }
    }
}

impl FromStr for Choice {
    type Err = ParseCodeError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text == "auto" { Ok(Self::Auto) } else { text.parse().map(Self::Fixed) }
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.pad("auto"),
            Self::Fixed(code) => code.fmt(f),
        }
    }
}
