//! The page behind `recv --http`.
//!
//! ```text
//! worker ─▶ Follower ─▶ stage ───┐
//! save ───────────────▶ gallery ─┼─▶ routes ─▶ darkroom (decodes, one picture at a time)
//! metrics ────────────▶ history ─┘
//! ```
//!
//! The worker and the saver only leave notes here. Nothing is decoded until a page asks for it.

mod assets;
mod darkroom;
mod follower;
mod gallery;
mod history;
mod packet_map;
mod routes;

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use cliffless_daemon::Context;
use cliffless_daemon::http::axum::Router;
use cliffless_protocol::wire::{Header, Id};

pub use assets::{asset, shared_assets};
use darkroom::Darkroom;
pub(crate) use follower::Follower;
use follower::Scene;
use gallery::Gallery;
use history::{History, Totals};

use crate::Args;

/// Clones share everything. Without `--http` it does nothing.
#[derive(Clone)]
pub(crate) struct View(Option<Arc<Shared>>);

struct Shared {
    folder: PathBuf,
    /// Whether packets have the compact header.
    short_ids: bool,
    bytes_heard: AtomicU64,
    /// The object being followed.
    stage: Mutex<Option<Arc<Scene>>>,
    gallery: Mutex<Gallery>,
    history: Mutex<History>,
    darkroom: Arc<tokio::sync::Mutex<Darkroom>>,
}

/// The view is no reason to stop receiving, so it carries on after a panic in one of its requests.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl View {
    pub fn start(args: &Args, context: &Context) -> Self {
        if !context.has_http() {
            return Self(None);
        }
        let shared = Arc::new(Shared {
            folder: args.out.clone(),
            short_ids: args.framing.header == Header::Compact,
            bytes_heard: AtomicU64::new(0),
            stage: Mutex::default(),
            gallery: Mutex::default(),
            history: Mutex::default(),
            darkroom: Arc::new(Darkroom::new(args.max_samples).into()),
        });
        let (view, metrics) = (Self(Some(shared.clone())), context.metrics.clone());
        tokio::spawn(async move {
            let mut seconds = tokio::time::interval(Duration::from_secs(1));
            loop {
                seconds.tick().await;
                let totals = Totals::read(&metrics, &shared.bytes_heard);
                lock(&shared.history).push(totals);
                if let Ok(mut darkroom) = shared.darkroom.try_lock() {
                    darkroom.tidy();
                }
            }
        });
        view
    }

    pub fn routes(&self) -> Router {
        self.0.clone().map(routes::all).unwrap_or_default()
    }

    /// The worker's end, if there is a view.
    pub fn follower(&self) -> Option<Follower> {
        self.0.clone().map(Follower::new)
    }

    /// Notes a file that is in place. Only one that we decoded ourselves is shown as a picture.
    pub fn saved(&self, id: Id, path: &Path, status: &str, is_picture: bool) {
        if let Some(shared) = &self.0 {
            lock(&shared.gallery).add(id, path, status, is_picture);
        }
    }
}
