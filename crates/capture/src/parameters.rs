//! The `?name=value&name=value` at the end of a link.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::ParseError;

/// Each part of a link takes the parameters that it knows, and any left over are a mistake.
#[derive(Default)]
pub struct LinkParameters<'a> {
    given: Vec<(&'a str, &'a str)>,
    known: Vec<&'static str>,
    taken: Vec<String>,
}

impl<'a> LinkParameters<'a> {
    /// Splits off the parameters. A `?` with no `=` after it is part of a file's name.
    pub fn split(text: &'a str) -> (&'a str, Self) {
        let split = text.rsplit_once('?').filter(|(_, query)| query.contains('='));
        let (body, query) = split.unwrap_or((text, ""));
        let pairs = query.split('&').filter(|pair| !pair.is_empty());
        let given = pairs.map(|pair| pair.split_once('=').unwrap_or((pair, ""))).collect();
        (body, Self { given, ..Self::default() })
    }

    /// Takes one, if it is given.
    pub fn text(&mut self, name: &'static str) -> Option<&'a str> {
        self.known.push(name);
        let at = self.given.iter().position(|(given, _)| *given == name)?;
        let (_, value) = self.given.remove(at);
        self.taken.push(format!("{name}={value}"));
        Some(value)
    }

    /// The parameters that have been taken so far, as they are written at the end of a link.
    pub fn taken(&self) -> String {
        if self.taken.is_empty() { String::new() } else { format!("?{}", self.taken.join("&")) }
    }

    /// Takes one that must be a number in this range.
    pub fn number<T: FromStr + PartialOrd + Display>(
        &mut self,
        name: &'static str,
        range: RangeInclusive<T>,
    ) -> Result<Option<T>, ParseError> {
        let parse = |text: &str| {
            text.parse().ok().filter(|value| range.contains(value)).ok_or_else(|| {
                let (least, most) = (range.start(), range.end());
                ParseError(format!("{name} is a number from {least} to {most}, not '{text}'"))
            })
        };
        self.text(name).map(parse).transpose()
    }

    /// Refuses any that nobody has taken.
    pub fn finish(self) -> Result<(), ParseError> {
        let Some((name, _)) = self.given.first() else { return Ok(()) };
        Err(ParseError(match self.known.join(", ") {
            _ if self.known.contains(name) => format!("{name} is given twice"),
            known if known.is_empty() => "this link takes no parameters".into(),
            known => format!("unknown parameter '{name}'; this link takes {known}"),
        }))
    }
}
