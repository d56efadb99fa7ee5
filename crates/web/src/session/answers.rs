//! Answers the live view's scripts, as the daemon's routes do.

use std::sync::Arc;

use cliffless_media::BandChoice;
use cliffless_view::{Query, Refusal, STAGE_SIDE, Scene, THUMBNAIL_SIDE};
use serde_json::{Value, json};

use super::{LATELY_SECONDS, Session};
use crate::Reply;

impl Session {
    pub(super) fn answer(&mut self, address: &str) -> Result<Reply, Refusal> {
        let (path, query) = address.split_once('?').unwrap_or((address, ""));
        let query = Query(query);
        match path.split('/').collect::<Vec<_>>()[..] {
            ["state"] => Ok(Reply::of(self.state(query).to_string())),
            ["request"] => self.with_scene(|scene| scene.request(query)).map(Reply::of),
            ["picture"] => self.preview(query.text("id").as_deref(), query.bands()?, STAGE_SIDE),
            ["thumbnails", id] => self.preview(Some(id), BandChoice::Auto, THUMBNAIL_SIDE),
            ["files", id, "0"] => {
                let bytes = id.parse().ok().and_then(|id| self.driver.shelf.bytes(id));
                bytes.map(Reply::of).ok_or_else(|| Refusal::missing("there is no such file"))
            }
            _ => Err(Refusal::missing("there is no such address")),
        }
    }

    fn with_scene<T>(&self, answer: impl FnOnce(&Scene<'_>) -> T) -> T {
        let saved = |id| self.driver.shelf.saved_copy(id);
        answer(&Scene { holdings: &self.holdings, arrivals: &self.arrivals, saved: &saved })
    }

    /// Brings the list up to date.
    fn look(&mut self) {
        let (driver, mut warnings) = (&mut self.driver, Vec::new());
        let now = driver.now;
        if let Some(arrivals) = driver.follower.poll(|| now, &driver.receiver) {
            self.arrivals = arrivals;
        }
        match self.survey.look(&self.arrivals.lately(now), u64::MAX, &mut warnings) {
            Ok(holdings) => {
                self.holdings = holdings;
                self.holdings.objects.extend(driver.extras.values().cloned().map(Arc::new));
            }
            Err(error) => tracing::warn!("{error}"),
        }
        warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    }

    fn state(&mut self, query: Query<'_>) -> Value {
        self.look();
        self.review_inputs();
        let mut state = self.with_scene(|scene| scene.state(query));
        let rows = state["holdings"]["objects"].as_array().into_iter().flatten();
        let shown =
            rows.chain([&state["picture"]]).filter_map(|row| row["id"].as_str()?.parse().ok());
        state["gallery"] = shown.filter_map(|id| self.driver.shelf.describe(id)).collect();
        let inputs = || self.inputs.values().filter(|input| input.is_station);
        state["stations"] =
            inputs().map(|input| json!(input.station.report(LATELY_SECONDS))).collect();
        state["suggestion"] = json!(inputs().rev().find_map(|input| {
            Some(json!({"name": input.name, "settings": input.suggestion.as_ref()?}))
        }));
        state["is_working"] = json!(self.has_work());
        state["notices"] = json!(self.notices);
        state
    }

    fn preview(
        &mut self,
        id: Option<&str>,
        bands: BandChoice,
        side: usize,
    ) -> Result<Reply, Refusal> {
        let subject = self.with_scene(|scene| scene.subject(id))?;
        // A job that waits may be about to decode this very picture, which need not be done twice.
        if !subject.is_saved() && self.has_work() {
            return Err(Refusal::early("it is being decoded"));
        }
        let read_saved = || self.driver.shelf.picture(subject.id);
        let preview = self.renderer.render(&subject, bands, side, read_saved)?;
        Ok(Reply { facts: Some(preview.facts), ..Reply::of(preview.png) })
    }
}
