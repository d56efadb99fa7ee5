//! The page's state.

use std::sync::Arc;

use cliffless_view::{Arrivals, Query, SavedCopy, Scene};
use serde_json::{Value, json};

use super::{ViewState, lock};

impl ViewState {
    pub(super) fn arrivals(&self) -> Arc<Arrivals> {
        lock(&self.arrivals).clone()
    }

    /// Answers a question about what the receiver has now. It may read the disk.
    pub(super) fn with_scene<T>(&self, answer: impl FnOnce(&Scene<'_>) -> T) -> T {
        let saved = |id| {
            let item = lock(&self.gallery).find(id)?;
            Some(SavedCopy { is_picture: item.is_picture, bytes: item.bytes })
        };
        answer(&Scene { holdings: &self.holdings(), arrivals: &self.arrivals(), saved: &saved })
    }

    pub(super) fn describe(&self, query: Query<'_>) -> Value {
        let mut state = self.with_scene(|scene| scene.state(query));
        let items = lock(&self.gallery).items.clone();
        let plots = lock(&self.history).plots(query.number("seconds"));
        let stations: Vec<_> =
            lock(&self.stations).iter().map(|station| station.report(plots.seconds())).collect();
        state["gallery"] = items.iter().filter_map(|item| item.describe(&self.folder)).collect();
        state["plots"] = json!(plots);
        state["stations"] = json!(stations);
        state
    }
}
