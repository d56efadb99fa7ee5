//! The kinds of channel, one to a file.
//!
//! A new kind is a file with a `parse` that gives a [`ChannelModel`], and a line in [`KINDS`].

mod awgn;
mod binomial;
mod bsc;
mod chain;
mod cutoff;
mod gilbert;
mod histogram;
mod mix;
mod netem;
mod rayleigh;
mod trace;
mod unknown;
mod zorzi;

use std::sync::Arc;

use crate::model::ChannelModel;
use crate::notation::{ChannelParameters, ParseChannelError, Parsed, refuse};

pub(crate) type SharedModel = Arc<dyn ChannelModel>;

/// The most channels in a chain or a mix, as each adds to the work of every plan.
const MOST_PARTS: usize = 32;

/// An example of each kind, and the parser of what follows its colon.
type ChannelKind = (&'static str, fn(&str) -> Parsed<SharedModel>);
const KINDS: &[ChannelKind] = &[
    ("clean", |text| ChannelParameters::new(text, &[]).map(|_| clean())),
    ("binomial:loss=10%", binomial::parse),
    ("gilbert:loss=10%,burst=8", gilbert::parse),
    ("cutoff:loss=3%", cutoff::parse),
    ("uniform:max=40%", unknown::parse_uniform),
    ("exponential:mean=15%", unknown::parse_exponential),
    ("poisson:mean=10%", unknown::parse_poisson),
    ("zipf:mean=10%", unknown::parse_zipf),
    ("histogram:0%=6,10%=3,50%=1 or histogram:PATH", histogram::parse),
    ("mix:80% clean | 20% binomial:loss=30%", mix::parse),
    ("bsc:ber=1e-4", bsc::parse),
    ("awgn:snr=3", awgn::parse),
    ("rayleigh:snr=10,doppler=1e-5", rayleigh::parse),
    ("zorzi:ber=0.005,doppler=2e-5", zorzi::parse),
    ("netem:gemodel 1% 10%", netem::parse),
    ("trace:PATH", trace::parse),
];

pub(crate) fn clean() -> SharedModel {
    Arc::new(binomial::Binomial { loss: 0.0 })
}

pub(crate) fn chain(stages: Vec<SharedModel>) -> SharedModel {
    Arc::new(chain::Chain { stages })
}

/// Reads one channel, or several joined by `+`.
pub(crate) fn parse(text: &str) -> Parsed<SharedModel> {
    let mut stages = Vec::new();
    let mut start = 0;
    for (at, _) in text.match_indices('+') {
        // A plus may also be part of a number or a path.
        let mut words = text[at + 1..].split([':', '+']);
        if text[..at].ends_with(' ') || words.next().and_then(kind_named).is_some() {
            stages.push(parse_one(&text[start..at])?);
            start = at + 1;
        }
        if stages.len() == MOST_PARTS {
            return refuse(format!("a chain has at most {MOST_PARTS} channels"));
        }
    }
    let last = parse_one(&text[start..])?;
    if stages.is_empty() {
        return Ok(last);
    }
    stages.push(last);
    Ok(chain(stages))
}

fn parse_one(text: &str) -> Parsed<SharedModel> {
    let (name, rest) = text.split_once(':').unwrap_or((text, ""));
    let Some((example, parse)) = kind_named(name) else {
        let names: Vec<_> = KINDS.iter().map(|(example, _)| name_of(example)).collect();
        let names = names.join(", ");
        return refuse(format!("unknown channel `{}`; the kinds are {names}", name.trim()));
    };
    parse(rest.trim()).map_err(|error| {
        ParseChannelError(format!("{}: {error} (for example, {example})", name_of(example)))
    })
}

fn kind_named(name: &str) -> Option<ChannelKind> {
    KINDS.iter().copied().find(|(example, _)| name_of(example).eq_ignore_ascii_case(name.trim()))
}

fn name_of(example: &str) -> &str {
    example.split(':').next().unwrap_or(example)
}
