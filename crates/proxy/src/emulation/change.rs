//! The notation for changing some settings, as schedules and requests write it.

use std::str::FromStr;

/// Settings and their new values, written `loss=30% delay=1s`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Change(Vec<(String, String)>);

impl Change {
    pub fn push(&mut self, name: &str, value: &str) {
        self.0.push((name.to_ascii_lowercase().replace('_', "-"), value.trim().into()));
    }

    /// Each name and value, in the order given.
    pub fn settings(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }
}

impl FromStr for Change {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_name =
            |name: &str| name.chars().all(|c| c.is_ascii_alphabetic() || "-_".contains(c));
        let mut change = Self::default();
        for word in text.split_whitespace() {
            // A channel's notation has spaces and equals signs of its own.
            let unfinished = change.0.last().is_some_and(|(_, value)| value.ends_with(':'));
            match (word.split_once('='), change.0.last_mut()) {
                (Some((name, value)), _) if is_name(name) && !unfinished => {
                    change.push(name, value)
                }
                (_, Some((_, value))) => *value = format!("{value} {word}").trim().into(),
                (_, None) => return Err(format!("'{word}' is not of the form name=value")),
            }
        }
        if change.0.is_empty() {
            Err("expected name=value, such as loss=30%".into())
        } else {
            Ok(change)
        }
    }
}
