//! All that a receiver has at one moment, as the page is told it.

use std::sync::Arc;

use cliffless_core::receive::holdings::{Choice, HeldKind, Holding, Holdings, parse_psnr};
use cliffless_protocol::wire::Id;
use serde_json::{Value, json};

use crate::packet_map::PacketMap;
use crate::{Arrivals, Query, Refusal, SavedCopy, Subject, listing};

/// What a receiver holds, and what is on its way.
pub struct Scene<'a> {
    /// Its list.
    pub holdings: &'a Holdings,
    /// What its [`Follower`](crate::Follower) last gave.
    pub arrivals: &'a Arrivals,
    /// Finds the file that it has made of an object.
    pub saved: &'a dyn Fn(Id) -> Option<SavedCopy>,
}

impl Scene<'_> {
    /// The picture with this id, or without one the current picture.
    pub fn subject(&self, id: Option<&str>) -> Result<Subject, Refusal> {
        let found = match id {
            Some(id) => id.parse().ok().and_then(|id| Subject::find(self, id)),
            None => self.current(),
        };
        found.ok_or_else(|| Refusal::missing("there is no such picture"))
    }

    /// The picture on the stage, or else the newest, as after a restart.
    fn current(&self) -> Option<Subject> {
        let on_stage = self.arrivals.on_stage.as_ref();
        on_stage.and_then(|it| Subject::find(self, it.object())).or_else(|| {
            let shows = |held: &&Arc<Holding>| held.shows() && held.kind == Some(HeldKind::Picture);
            let newest = self.holdings.objects.iter().filter(shows).max_by_key(|held| held.turn)?;
            Subject::find(self, newest.id)
        })
    }

    /// The part of the page's state that both receivers have.
    pub fn state(&self, query: Query<'_>) -> Value {
        let id = query.text("id");
        let picture = self.subject(id.as_deref()).ok();
        // A payload on the stage has a map too, though it has no picture.
        let mapped = match id {
            Some(_) => picture.as_ref().and_then(|picture| picture.arrivals.first()),
            None => self.arrivals.on_stage.as_ref(),
        };
        let map = mapped.and_then(|it| {
            Some(PacketMap::new(it.map.as_ref()?, &it.marks, query.number("group"), it.is_whole()))
        });
        let find = query.text("find").unwrap_or_default();
        let is_newest_first = query.text("order").is_some_and(|order| order == "newest");
        json!({
            "picture": picture.map(|picture| picture.to_json()),
            "map": map,
            "holdings": listing::page(self.holdings, &find, is_newest_first, query.number("from")),
        })
    }

    /// The text for the uplink. Each `want`, and `psnr`, is as the flag of `cliffless status`.
    pub fn request(&self, query: Query<'_>) -> Result<String, Refusal> {
        let choices: Result<Vec<Choice>, _> = query.all("want").map(|it| it.parse()).collect();
        let choices = choices.map_err(Refusal::wrong)?;
        let psnr = query.text("psnr").map(|text| parse_psnr(&text));
        let psnr = psnr.transpose().map_err(Refusal::wrong)?;
        if choices.is_empty() && self.holdings.unread > 0 {
            return Err(Refusal::early("the spool is still being read"));
        }
        Ok(self.holdings.request(&choices, psnr).map_err(Refusal::wrong)?.to_string())
    }
}
