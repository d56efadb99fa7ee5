//! The `kind:name=value,...` notation, and errors that say how to put it right.

use std::path::Path;

/// Why a text is not a channel.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ParseChannelError(pub(crate) String);

pub(crate) type Parsed<T> = Result<T, ParseChannelError>;

pub(crate) fn refuse<T>(reason: impl Into<String>) -> Parsed<T> {
    Err(ParseChannelError(reason.into()))
}

pub(crate) struct ChannelParameters<'a>(Vec<(String, &'a str)>);

impl<'a> ChannelParameters<'a> {
    /// Reads `name=value,...`, where every name must be one of `known`.
    pub fn new(text: &'a str, known: &[&str]) -> Parsed<Self> {
        let mut pairs = Vec::new();
        for pair in text.split(',').map(str::trim).filter(|pair| !pair.is_empty()) {
            let Some((name, value)) = pair.split_once('=') else {
                return refuse(format!("`{pair}` is not of the form name=value"));
            };
            let name = name.trim().to_ascii_lowercase();
            if !known.contains(&name.as_str()) {
                return refuse(format!("unknown parameter `{name}`"));
            }
            if pairs.iter().any(|(seen, _)| *seen == name) {
                return refuse(format!("`{name}` is given twice"));
            }
            pairs.push((name, value.trim()));
        }
        Ok(Self(pairs))
    }

    pub fn has(&self, name: &str) -> bool {
        self.text(name).is_ok()
    }

    fn text(&self, name: &str) -> Parsed<&'a str> {
        match self.0.iter().find(|(given, _)| given == name) {
            Some(&(_, value)) => Ok(value),
            None => refuse(format!("`{name}` is missing")),
        }
    }

    pub fn share(&self, name: &str) -> Parsed<f64> {
        share(name, self.text(name)?)
    }

    pub fn number(&self, name: &str, least: f64, most: f64) -> Parsed<f64> {
        within(name, self.text(name)?, least, most)
    }

    pub fn decibels(&self, name: &str) -> Parsed<f64> {
        let text = self.text(name)?.to_ascii_lowercase();
        within(name, text.trim_end_matches("db").trim(), -50.0, 100.0)
    }

    /// The packets for which a drawn loss rate lasts, if given.
    pub fn run(&self) -> Parsed<Option<usize>> {
        self.has("run").then(|| Ok(self.number("run", 1.0, 1e9)? as usize)).transpose()
    }
}

fn within(name: &str, text: &str, least: f64, most: f64) -> Parsed<f64> {
    match text.parse() {
        Ok(value) if (least..=most).contains(&value) => Ok(value),
        _ => refuse(format!("`{name}` must be a number from {least} to {most}, not `{text}`")),
    }
}

/// Reads `10%` or `0.1`.
pub(crate) fn share(name: &str, text: &str) -> Parsed<f64> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    match number.trim().parse::<f64>().map(|value| value / whole) {
        Ok(value) if (0.0..=1.0).contains(&value) => Ok(value.abs()),
        _ => refuse(format!("`{name}` must be from 0% to 100% (or 0 to 1), not `{text}`")),
    }
}

pub(crate) fn read_text(path: &str, most_mib: u64) -> Parsed<String> {
    if path.is_empty() {
        return refuse("the file's path is missing");
    }
    crate::table::read_within(Path::new(path), most_mib)
        .map_err(|error| ParseChannelError(format!("cannot read {path}: {error}")))
}
