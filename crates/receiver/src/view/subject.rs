//! Gathers all that the receiver has of one picture: in its spool, in a file and on its way.

use std::sync::Arc;

use cliffless_core::receive::holdings::{HeldKind, Holding, Holdings};
use cliffless_protocol::Content;
use cliffless_protocol::wire::Id;
use serde_json::{Value, json};

use super::follower::Snapshot;
use super::gallery::GalleryItem;
use super::{ViewState, lock};

pub(super) struct Subject {
    pub id: Id,
    /// Its transmissions in this run, of which the one that was heard last comes first.
    pub arrivals: Vec<Arc<Snapshot>>,
    pub saved: Option<Arc<GalleryItem>>,
    held: Option<Arc<Holding>>,
}

impl Subject {
    /// The picture with this id, if there is one.
    pub fn find(shared: &ViewState, holdings: &Holdings, id: Id) -> Option<Self> {
        let arrivals = lock(&shared.arrivals).clone();
        let subject = Self {
            id,
            arrivals: arrivals.all.iter().filter(|it| it.object() == id).cloned().collect(),
            saved: lock(&shared.gallery).find(id),
            held: holdings.objects.iter().find(|held| held.id == id).cloned(),
        };
        subject.is_picture().then_some(subject)
    }

    /// The picture on the stage, or else the newest, as after a restart.
    pub fn current(shared: &ViewState, holdings: &Holdings) -> Option<Self> {
        let on_stage = lock(&shared.arrivals).on_stage.clone();
        on_stage.and_then(|it| Self::find(shared, holdings, it.object())).or_else(|| {
            let shows = |held: &&Arc<Holding>| held.shows() && held.kind == Some(HeldKind::Picture);
            let newest = holdings.objects.iter().filter(shows).max_by_key(|held| held.turn)?;
            Self::find(shared, holdings, newest.id)
        })
    }

    /// What is arriving may be one, until its first byte says otherwise.
    fn is_picture(&self) -> bool {
        if let Some(saved) = &self.saved {
            return saved.is_picture;
        }
        if let Some(kind) = self.held.as_ref().and_then(|held| held.kind) {
            return kind == HeldKind::Picture;
        }
        let is_payload = |it: &Arc<Snapshot>| {
            it.arriving.prefix.as_ref().is_some_and(|prefix| prefix.content == Content::Payload)
        };
        !self.arrivals.is_empty() && !self.arrivals.iter().any(is_payload)
    }

    /// The coded bytes without a gap. The list may be a moment behind what is arriving.
    pub fn bytes(&self) -> u64 {
        let saved = self.saved.as_ref().map_or(0, |saved| saved.bytes);
        let mut bytes = saved.max(self.held.as_ref().map_or(0, |held| held.bytes));
        let places = self.arrivals.iter().filter_map(|it| it.arriving.place());
        let mut spans: Vec<_> = places.map(|(_, span)| span).collect();
        spans.sort_by_key(|span| span.start);
        for span in spans {
            if span.start as u64 <= bytes {
                bytes = bytes.max(span.end as u64);
            }
        }
        bytes
    }

    /// Differs whenever the picture does.
    pub fn version(&self) -> String {
        format!("{}-{}", self.id, self.bytes())
    }

    pub fn to_json(&self) -> Value {
        let held = self.held.as_deref();
        let own_name = || self.arrivals.iter().find_map(|it| it.arriving.prefix.as_ref()?.name());
        let end_sent = self.arrivals.iter().filter_map(|it| it.arriving.end_sent()).max();
        let bytes_sent = end_sent.map(|end| end as u64).max(held.and_then(|held| held.bytes_sent));
        json!({
            "id": self.id.to_string(),
            "version": self.version(),
            "name": held.and_then(|held| held.name.as_deref()).or_else(own_name),
            "bytes": self.bytes(),
            "bytes_sent": bytes_sent.filter(|&sent| sent >= self.bytes()),
            "held": held.map(Holding::to_json),
        })
    }
}
