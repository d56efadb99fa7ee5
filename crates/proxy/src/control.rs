//! The HTTP routes that show and change the link while it runs.

use std::sync::Arc;

use cliffless_daemon::http::axum::extract::{DefaultBodyLimit, State};
use cliffless_daemon::http::axum::http::StatusCode;
use cliffless_daemon::http::axum::routing::get;
use cliffless_daemon::http::axum::{Json, Router};
use serde_json::{Value, json};

use crate::emulation::{Change, Conditions};
use crate::relay::ProxyState;
use crate::report::StatusReporter;

const LARGEST_BODY: usize = 16 << 10;
const HELP: &str = "Cliffless proxy

GET  /settings  the emulated link, as JSON
POST /settings  changes what it names and keeps the rest: loss=30% delay=250ms, or JSON
GET  /stats     packets passed and dropped
GET  /metrics   the same for Prometheus
GET  /healthz
";

pub fn routes(shared: Arc<ProxyState>, report: StatusReporter) -> Router {
    Router::new()
        .route("/", get(HELP))
        .route("/settings", get(settings).post(change))
        .route("/stats", get(move || std::future::ready(Json(report.counts()))))
        .layer(DefaultBodyLimit::max(LARGEST_BODY))
        .with_state(shared)
}

async fn settings(State(shared): State<Arc<ProxyState>>) -> Json<Value> {
    Json(shared.network().conditions().to_json())
}

async fn change(State(shared): State<Arc<ProxyState>>, body: String) -> (StatusCode, Json<Value>) {
    let mut network = shared.network();
    let changed = Change::from_body(&body).and_then(|change| {
        refuse_files(&change, network.conditions())?;
        network.handle_change(&change)
    });
    shared.announce(&network);
    match changed {
        Ok(()) => (StatusCode::OK, Json(network.conditions().to_json())),
        Err(cause) => (StatusCode::BAD_REQUEST, Json(json!({"error": cause}))),
    }
}

/// A request may keep a channel that reads a file, but may not choose the file.
fn refuse_files(change: &Change, present: &Conditions) -> Result<(), String> {
    let kept = [present.channel.to_string(), present.return_channel.to_string()];
    let reads_file = |value: &str| {
        ["trace", "histogram"].iter().any(|kind| value.to_ascii_lowercase().contains(kind))
    };
    let mut values = change.settings().map(|(_, value)| value);
    match values.find(|value| reads_file(value) && !kept.iter().any(|text| text == value)) {
        Some(_) => Err("trace and histogram can read files, so only flags can name them".into()),
        None => Ok(()),
    }
}
