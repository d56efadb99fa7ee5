//! The notation for changing some settings, as schedules and requests write it.

use std::str::FromStr;

use serde_json::{Map, Value};

/// Settings and their new values, written `loss=30% delay=1s`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Change {
    settings: Vec<(String, String)>,
}

impl Change {
    /// Reads the body of a request: `name=value` pairs, or a JSON object.
    pub fn from_body(body: &str) -> Result<Self, String> {
        if !body.trim_start().starts_with('{') {
            return body.parse();
        }
        let object: Map<String, Value> =
            serde_json::from_str(body).map_err(|error| error.to_string())?;
        let mut change = Self::default();
        for (name, value) in &object {
            match value {
                Value::String(text) => change.push(name, text),
                Value::Number(_) | Value::Bool(_) => change.push(name, &value.to_string()),
                _ => return Err(format!("{name} must be a string, a number or a boolean")),
            }
        }
        Ok(change)
    }

    /// Adds a setting.
    pub fn push(&mut self, name: &str, value: &str) {
        self.settings.push((name.to_ascii_lowercase().replace('_', "-"), value.trim().into()));
    }

    /// Each name and value, in the order given.
    pub fn settings(&self) -> impl Iterator<Item = (&str, &str)> {
        self.settings.iter().map(|(name, value)| (name.as_str(), value.as_str()))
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
            let unfinished = change.settings.last().is_some_and(|(_, value)| value.ends_with(':'));
            match (word.split_once('='), change.settings.last_mut()) {
                (Some((name, value)), _) if is_name(name) && !unfinished => {
                    change.push(name, value)
                }
                (_, Some((_, value))) => *value = format!("{value} {word}").trim().into(),
                (_, None) => return Err(format!("'{word}' is not of the form name=value")),
            }
        }
        if change.settings.is_empty() {
            Err("expected name=value, such as rate=2Mbit".into())
        } else {
            Ok(change)
        }
    }
}
