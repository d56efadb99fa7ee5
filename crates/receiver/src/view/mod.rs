//! The page behind `recv --http`: HTTP, files and threads around `cliffless-view`.
//!
//! ```text
//! worker ─▶ Follower ─▶ arrivals ─┬─▶ listing ─┐
//! spool ──────────────────────────┘            │
//! deliveries ─────────▶ gallery ───────────────┼─▶ routes ─▶ preview (one picture at a time)
//! counts ─────────────▶ history, stations ─────┘
//! ```
//!
//! The worker only leaves notes here. Nothing is read or decoded until a page asks for it.

mod assets;
mod downloads;
mod gallery;
mod history;
mod listing;
mod routes;
mod state;
mod thumbnails;

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use cliffless_core::receive::{Delivered, Receiver};
use cliffless_daemon::Context;
use cliffless_daemon::http::axum::Router;
use cliffless_view::{Arrivals, PreviewRenderer, Station, StationTotals};

pub use assets::{asset, shared_assets};
use downloads::Downloads;
use gallery::Gallery;
use history::{PlotHistory, PlotTotals};
use listing::Listing;
use thumbnails::Thumbnails;

use crate::args::Args;

/// Clones share everything. Without `--http` it does nothing.
#[derive(Clone)]
pub(crate) struct View(Option<Arc<ViewState>>);

struct ViewState {
    /// What the receiver's times count from.
    start: Instant,
    folder: PathBuf,
    bytes_heard: AtomicU64,
    arrivals: Mutex<Arc<Arrivals>>,
    listing: Mutex<Listing>,
    stations: Mutex<Vec<Station>>,
    thumbnails: Mutex<Thumbnails>,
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
    pub fn start(args: &Args, context: &Context, receiver: &Receiver, start: Instant) -> Self {
        if !context.has_http() {
            return Self(None);
        }
        let survey = receiver.survey();
        let renderer = PreviewRenderer::new(survey.pictures(), args.max_samples);
        let stations = args.from.iter().map(|link| Station::new(link.to_string()));
        let shared = Arc::new(ViewState {
            start,
            folder: args.out.clone(),
            bytes_heard: AtomicU64::new(0),
            arrivals: Mutex::default(),
            listing: Mutex::new(Listing::new(survey)),
            stations: Mutex::new(stations.collect()),
            thumbnails: Mutex::default(),
            gallery: Mutex::default(),
            history: Mutex::default(),
            downloads: Mutex::default(),
            renderer: Arc::new(renderer.into()),
        });
        let (view, metrics) = (Self(Some(shared.clone())), context.metrics.clone());
        tokio::spawn(async move {
            let mut seconds = tokio::time::interval(Duration::from_secs(1));
            loop {
                seconds.tick().await;
                let totals = PlotTotals::read(&metrics, &shared.bytes_heard);
                lock(&shared.history).push(totals);
                lock(&shared.stations).iter_mut().for_each(Station::note_second);
                lock(&shared.downloads).tidy();
                if let Ok(mut renderer) = shared.renderer.try_lock() {
                    renderer.note_second();
                }
            }
        });
        view
    }

    pub fn routes(&self) -> Router {
        self.0.clone().map(routes::all).unwrap_or_default()
    }

    pub fn is_on(&self) -> bool {
        self.0.is_some()
    }

    pub fn set_arrivals(&self, arrivals: Arrivals) {
        if let Some(shared) = &self.0 {
            *lock(&shared.arrivals) = Arc::new(arrivals);
        }
    }

    pub fn set_bytes_heard(&self, bytes: u64) {
        if let Some(shared) = &self.0 {
            shared.bytes_heard.store(bytes, Ordering::Relaxed);
        }
    }

    /// Takes the counts of each link, in the order of `--from`.
    pub fn set_stations(&self, totals: impl Iterator<Item = StationTotals>) {
        if let Some(shared) = &self.0 {
            for (station, totals) in lock(&shared.stations).iter_mut().zip(totals) {
                station.totals = totals;
            }
        }
    }

    /// Notes a file that is in place. Only one that we decoded ourselves is shown as a picture.
    pub fn saved(&self, delivered: &Delivered) {
        if let Some(shared) = &self.0 {
            lock(&shared.gallery).add(delivered);
        }
    }
}
