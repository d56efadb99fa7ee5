//! The page behind `recv --http`.
//!
//! ```text
//! worker ─▶ Follower ─▶ stage ───┐
//! deliveries ─────────▶ gallery ─┼─▶ routes ─▶ preview (decodes, one picture at a time)
//! metrics ────────────▶ history ─┘
//! ```
//!
//! The worker only leaves notes here. Nothing is decoded until a page asks for it.

mod assets;
mod downloads;
mod follower;
mod gallery;
mod history;
mod packet_map;
mod preview;
mod routes;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use cliffless_daemon::Context;
use cliffless_daemon::http::axum::Router;
use cliffless_protocol::wire::Id;

pub use assets::{asset, shared_assets};
use downloads::Downloads;
pub(crate) use follower::Follower;
use follower::Snapshot;
use gallery::Gallery;
use history::{PlotHistory, PlotTotals};
use preview::PreviewRenderer;

use crate::args::Args;

/// Clones share everything. Without `--http` it does nothing.
#[derive(Clone)]
pub(crate) struct View(Option<Arc<ViewState>>);

struct ViewState {
    folder: PathBuf,
    bytes_heard: AtomicU64,
    /// The object being followed.
    stage: Mutex<Option<Arc<Snapshot>>>,
    gallery: Mutex<Gallery>,
    history: Mutex<PlotHistory>,
    downloads: Mutex<Downloads>,
    renderer: Arc<tokio::sync::Mutex<PreviewRenderer>>,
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
        let shared = Arc::new(ViewState {
            folder: args.out.clone(),
            bytes_heard: AtomicU64::new(0),
            stage: Mutex::default(),
            gallery: Mutex::default(),
            history: Mutex::default(),
            downloads: Mutex::default(),
            renderer: Arc::new(PreviewRenderer::new(args.max_samples).into()),
        });
        let (view, metrics) = (Self(Some(shared.clone())), context.metrics.clone());
        tokio::spawn(async move {
            let mut seconds = tokio::time::interval(Duration::from_secs(1));
            loop {
                seconds.tick().await;
                let totals = PlotTotals::read(&metrics, &shared.bytes_heard);
                lock(&shared.history).push(totals);
                lock(&shared.downloads).tidy();
                if let Ok(mut renderer) = shared.renderer.try_lock() {
                    renderer.tidy();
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

    pub fn set_bytes_heard(&self, bytes: u64) {
        if let Some(shared) = &self.0 {
            shared.bytes_heard.store(bytes, Ordering::Relaxed);
        }
    }

    /// Notes a file that is in place. Only one that we decoded ourselves is shown as a picture.
    pub fn saved(&self, id: Id, path: &Path, status: &str, is_picture: bool) {
        if let Some(shared) = &self.0 {
            lock(&shared.gallery).add(id, path, status, is_picture);
        }
    }
}
