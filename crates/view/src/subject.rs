//! Gathers all that the receiver has of one picture: in its spool, in a file and on its way.

use std::sync::Arc;

use cliffless_core::receive::holdings::{HeldKind, Holding};
use cliffless_protocol::Content;
use cliffless_protocol::wire::Id;
use serde_json::{Value, json};

use crate::Scene;
use crate::follower::Snapshot;

/// What a receiver has made a file of.
#[derive(Clone, Copy)]
pub struct SavedCopy {
    /// Whether the receiver decoded it. Nothing else from the link is ever shown as a picture.
    pub is_picture: bool,
    /// The coded bytes behind it.
    pub bytes: u64,
}

/// One picture that the page may show.
pub struct Subject {
    /// That of its first transmission.
    pub id: Id,
    /// Its transmissions in this run, of which the one that was heard last comes first.
    pub(crate) arrivals: Vec<Arc<Snapshot>>,
    saved: Option<SavedCopy>,
    held: Option<Arc<Holding>>,
}

impl Subject {
    /// The picture with this id, if there is one.
    pub(crate) fn find(scene: &Scene<'_>, id: Id) -> Option<Self> {
        let subject = Self {
            id,
            arrivals: scene.arrivals.all.iter().filter(|it| it.object() == id).cloned().collect(),
            saved: (scene.saved)(id),
            held: scene.holdings.objects.iter().find(|held| held.id == id).cloned(),
        };
        subject.is_picture().then_some(subject)
    }

    /// Whether its file has all that has arrived.
    pub fn is_saved(&self) -> bool {
        self.saved.is_some_and(|saved| saved.bytes >= self.bytes())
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
    fn bytes(&self) -> u64 {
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

    pub(crate) fn to_json(&self) -> Value {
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
