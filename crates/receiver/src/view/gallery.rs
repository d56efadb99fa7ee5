//! The files that this run has written. They are the only ones that the page can download.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use cliffless_core::receive::Delivered;
use cliffless_core::receive::holdings::Receipt;
use cliffless_protocol::wire::Id;
use serde_json::{Value, json};

const KEPT: usize = 48;

pub(super) struct GalleryItem {
    pub id: Id,
    /// Grows with each file written.
    pub version: u64,
    /// The file, and for a cube its data file.
    pub paths: Vec<PathBuf>,
    pub is_picture: bool,
    /// The coded bytes behind a picture.
    pub bytes: u64,
    /// For an exact file.
    pub receipt: Option<Receipt>,
    status: String,
    time: SystemTime,
}

impl GalleryItem {
    /// None once the file has been taken away.
    pub fn describe(&self, folder: &Path) -> Option<Value> {
        let file = |path: &PathBuf| {
            let name = path.strip_prefix(folder).unwrap_or(path).to_string_lossy();
            Some(json!({"name": name, "bytes": path.metadata().ok()?.len()}))
        };
        Some(json!({
            "id": self.id.to_string(), "version": self.version, "status": self.status,
            "is_picture": self.is_picture, "files": self.paths.iter().map(file).collect::<Option<Vec<_>>>()?,
            "time": self.time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs(),
        }))
    }
}

/// Newest first.
#[derive(Default)]
pub(super) struct Gallery {
    pub items: VecDeque<Arc<GalleryItem>>,
    written: u64,
}

impl Gallery {
    pub fn add(&mut self, delivered: &Delivered) {
        let &Delivered { id, status, is_picture, bytes, .. } = delivered;
        let path = delivered.path.as_deref().unwrap_or(Path::new(""));
        let data = if is_picture { cliffless_media::companions(path) } else { Vec::new() };
        self.written += 1;
        self.items.retain(|item| item.id != id && item.paths[0] != path);
        self.items.truncate(KEPT - 1);
        self.items.push_front(Arc::new(GalleryItem {
            id,
            version: self.written,
            paths: [path.to_owned()].into_iter().chain(data).collect(),
            is_picture,
            bytes,
            receipt: delivered.hash.map(|_| Receipt::new(id, delivered.name.clone(), bytes)),
            status: status.as_str().to_owned(),
            time: SystemTime::now(),
        }));
    }

    pub fn find(&self, id: Id) -> Option<Arc<GalleryItem>> {
        self.items.iter().find(|item| item.id == id).cloned()
    }
}
