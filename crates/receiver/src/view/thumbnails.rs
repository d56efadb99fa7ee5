//! The small pictures that were made last, so that another page needs no decoding.

use std::collections::VecDeque;

use bytes::Bytes;
use cliffless_protocol::wire::Id;

/// A little more than a page of the list.
const KEPT: usize = 64;

struct Thumbnail {
    id: Id,
    version: String,
    png: Bytes,
}

/// Newest first.
#[derive(Default)]
pub(super) struct Thumbnails(VecDeque<Thumbnail>);

impl Thumbnails {
    pub fn find(&self, version: &str) -> Option<Bytes> {
        self.0.iter().find(|kept| kept.version == version).map(|kept| kept.png.clone())
    }

    pub fn add(&mut self, id: Id, version: String, png: Bytes) {
        self.0.retain(|kept| kept.id != id);
        self.0.truncate(KEPT - 1);
        self.0.push_front(Thumbnail { id, version, png });
    }
}
