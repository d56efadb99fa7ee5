//! Turns what an operator chooses from the list into a request.

use std::str::FromStr;

use cliffless_codec::Region;
use cliffless_protocol::wire::Id;

use super::{HeldKind, HeldStatus, Holding, Holdings};
use crate::request::{Request, Wanted};

/// Past this, even 32-bit samples are exact.
const HIGHEST_PSNR: f64 = 300.0;
/// An error names at most this many of the objects that share a name.
const MOST_NAMED: usize = 8;

/// An object to ask for. It is written `NAME_OR_ID[:psnr=DB][:region=X,Y,W,H]...`.
#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    object: String,
    psnr: Option<f64>,
    regions: Vec<Region>,
}

/// Parses a quality in dB.
pub fn parse_psnr(text: &str) -> Result<f64, String> {
    let psnr = text.trim().parse().ok().filter(|psnr| (1.0..=HIGHEST_PSNR).contains(psnr));
    psnr.ok_or_else(|| format!("a quality is a number of dB from 1 to {HIGHEST_PSNR}"))
}

impl FromStr for Choice {
    type Err = String;

    /// It is read from the end, as a name may have colons of its own.
    fn from_str(mut text: &str) -> Result<Self, String> {
        let (mut psnr, mut regions) = (None, Vec::new());
        while let Some((before, setting)) = text.rsplit_once(':') {
            match setting.split_once('=') {
                Some(("psnr", _)) if psnr.is_some() => return Err("psnr is given twice".into()),
                Some(("psnr", value)) => psnr = Some(parse_psnr(value)?),
                Some(("region", value)) => regions.insert(0, value.parse()?),
                _ => break,
            }
            text = before;
        }
        if text.is_empty() {
            return Err("expected NAME_OR_ID[:psnr=DB][:region=X,Y,W,H]".into());
        }
        Ok(Self { object: text.to_owned(), psnr, regions })
    }
}

/// Why a [`Choice`] cannot be asked for. Each begins with the name or id that was chosen.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[expect(missing_docs, reason = "each variant's message explains it")]
pub enum ChoiceError {
    #[error("nothing in the spool has the name or id {0:?}")]
    Unknown(String),
    #[error("{name:?} names {count} objects; choose by id, such as {ids}")]
    Ambiguous { name: String, count: usize, ids: String },
    #[error("{0:?} is chosen twice; give all its settings at once")]
    Twice(String),
    #[error("{0:?} is exact already")]
    Exact(String),
    #[error("{0:?} came in independent packets, which no later pass can continue")]
    Independent(String),
    #[error("{0:?} is no picture, so it has no quality or region")]
    NoPicture(String),
    #[error("{name:?} has {held:.1} dB already, so {wanted} dB asks for nothing")]
    Reached { name: String, held: f64, wanted: f64 },
    #[error("the region {region} is not within {name:?}, which is {width} x {height}")]
    Outside { name: String, region: Region, width: usize, height: usize },
}

impl Holdings {
    /// Asks for the `choices`, or if there are none, for all that can be improved.
    ///
    /// `psnr` is the quality for each picture that is given none of its own. Those that have
    /// reached it are left out.
    pub fn request(&self, choices: &[Choice], psnr: Option<f64>) -> Result<Request, ChoiceError> {
        let mut wanted: Vec<Wanted> = Vec::new();
        if choices.is_empty() {
            let open = self.objects.iter().filter(|held| held.can_improve());
            wanted.extend(open.filter_map(|held| held.wanted_up_to(psnr)));
        }
        for choice in choices {
            let held = self.named(&choice.object)?;
            if wanted.iter().any(|earlier| earlier.held.id == held.id) {
                return Err(ChoiceError::Twice(choice.object.clone()));
            }
            choice.check(held)?;
            // A region may well be poor in a picture that is good as a whole.
            let usual = psnr.filter(|&psnr| choice.regions.is_empty() || !held.has_reached(psnr));
            let chosen = held.wanted_up_to(choice.psnr.or(usual));
            if let Some(mut chosen) = chosen {
                chosen.regions.clone_from(&choice.regions);
                wanted.push(chosen);
            }
        }
        Ok(Request { wanted })
    }

    /// The object with this id or name, or else with a name that differs only by its folders or
    /// by the extension that a picture's name travels without.
    fn named(&self, text: &str) -> Result<&Holding, ChoiceError> {
        let id = text.parse::<Id>().ok();
        if let Some(held) = self.objects.iter().find(|held| Some(held.id) == id) {
            return Ok(held);
        }
        let stem = text.rsplit_once('.').map_or(text, |(stem, _)| stem);
        let last_part = |name: &str, part: &str| name.rsplit('/').next() == Some(part);
        let tests: [&dyn Fn(&str) -> bool; 3] =
            [&|name| name == text, &|name| name == stem, &|name| {
                last_part(name, text) || last_part(name, stem)
            }];
        for fits in tests {
            let current = self.objects.iter().filter(|held| held.sent_again_as.is_none());
            let found: Vec<_> =
                current.filter(|held| held.name.as_deref().is_some_and(fits)).collect();
            match found[..] {
                [] => {}
                [only] => return Ok(only),
                _ => {
                    let ids = found.iter().take(MOST_NAMED).map(|held| held.id.to_string());
                    let ids = ids.collect::<Vec<_>>().join(", ");
                    let (name, count) = (text.to_owned(), found.len());
                    return Err(ChoiceError::Ambiguous { name, count, ids });
                }
            }
        }
        Err(ChoiceError::Unknown(text.to_owned()))
    }
}

impl Choice {
    fn check(&self, held: &Holding) -> Result<(), ChoiceError> {
        let name = held.name.clone().unwrap_or_else(|| self.object.clone());
        if held.status == HeldStatus::Exact {
            return Err(ChoiceError::Exact(name));
        }
        if held.shows() && held.bookmark.is_none() {
            return Err(ChoiceError::Independent(name));
        }
        if !held.may_be_picture() && (self.psnr.is_some() || !self.regions.is_empty()) {
            return Err(ChoiceError::NoPicture(name));
        }
        if let Some((held, wanted)) = held.psnr.zip(self.psnr)
            && held >= wanted
        {
            return Err(ChoiceError::Reached { name, held, wanted });
        }
        // Without the picture's size, it is the sender that checks the regions.
        let Some([width, height]) = held.size else { return Ok(()) };
        let fits = |start: u32, length: u32, side: usize| {
            u64::from(start) + u64::from(length) <= side as u64
        };
        let is_within = |it: &Region| fits(it.x, it.width, width) && fits(it.y, it.height, height);
        match self.regions.iter().find(|region| !is_within(region)) {
            Some(&region) => Err(ChoiceError::Outside { name, region, width, height }),
            None => Ok(()),
        }
    }
}

impl Holding {
    fn may_be_picture(&self) -> bool {
        matches!(self.kind, None | Some(HeldKind::Picture))
    }

    fn has_reached(&self, psnr: f64) -> bool {
        self.psnr.is_some_and(|held| held >= psnr)
    }

    /// None if it has that quality already.
    fn wanted_up_to(&self, psnr: Option<f64>) -> Option<Wanted> {
        if psnr.is_some_and(|psnr| self.has_reached(psnr)) {
            return None;
        }
        let name = self.name.as_deref();
        let mut wanted = match self.bookmark {
            Some(bookmark) => Wanted::after(bookmark, name),
            None => Wanted::from_start(self.id, name),
        };
        wanted.psnr = psnr.filter(|_| self.may_be_picture());
        wanted.earlier.clone_from(&self.focus);
        Some(wanted)
    }
}
