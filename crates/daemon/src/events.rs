//! The JSON lines that `--json` prints.

use std::fmt::Display;
use std::io;

use serde::Serialize;
use serde_json::json;

use crate::outlet::Outlet;

/// Prints events, or nothing without `--json`. It never blocks, and any thread may use a clone.
#[derive(Clone, Default)]
pub struct Events(pub(crate) Option<Outlet>);

impl Events {
    pub(crate) fn to_standard_output() -> io::Result<Self> {
        let gap = |count| format!("{}\n", json!({"event": "events_dropped", "count": count}));
        Ok(Self(Some(Outlet::spawn(io::stdout(), gap)?)))
    }

    /// Prints an object, which should have an `event` field.
    pub fn emit(&self, event: &impl Serialize) {
        let Some(outlet) = &self.0 else { return };
        match serde_json::to_vec(event) {
            Ok(mut line) => {
                line.push(b'\n');
                outlet.push(&line);
            }
            Err(error) => tracing::warn!("an event cannot be written as JSON: {error}"),
        }
    }

    /// Logs and prints that a link's socket is bound.
    pub fn listening(&self, address: impl Display) {
        tracing::info!("listening on {address}");
        self.emit(&json!({"event": "listening", "address": address.to_string()}));
    }
}
