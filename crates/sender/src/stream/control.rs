//! The HTTP routes that show and change the rate and the overhead while streams run.

use cliffless_core::send::{SendSettings, Sender};
use cliffless_daemon::http::axum::extract::{DefaultBodyLimit, State};
use cliffless_daemon::http::axum::http::StatusCode;
use cliffless_daemon::http::axum::routing::get;
use cliffless_daemon::http::axum::{Json, Router};
use cliffless_daemon::{Change, Share};
use cliffless_link::Rate;
use serde_json::{Value, json};
use tokio::sync::oneshot;

use super::args::set_overhead;
use crate::mailbox::{Mailbox, SendMessage};

const LARGEST_BODY: usize = 16 << 10;
/// The overhead with which parity fills the link.
const FILL: &str = "fill";
const HELP: &str = "Cliffless sender

GET  /settings  the link's rate and the streams' overhead, as JSON
POST /settings  changes what it names and keeps the rest: rate=2Mbit overhead=50%, or JSON;
                with overhead=fill, parity takes all that is left
GET  /metrics   counts for Prometheus
GET  /healthz
";

/// A change, which may be empty, and where the settings after it are to go.
pub(crate) struct ControlRequest {
    change: Change,
    reply: oneshot::Sender<Result<Value, String>>,
}

impl ControlRequest {
    /// Makes the change, all of it or none.
    pub fn answer(self, sender: &mut Sender, settings: &mut SendSettings) {
        let outcome = changed(settings.clone(), &self.change).and_then(|changed| {
            sender.retune(&changed).map_err(|error| error.to_string())?;
            *settings = changed;
            Ok(to_json(settings))
        });
        if let Ok(settings) = &outcome
            && self.change != Change::default()
        {
            tracing::info!("the settings are now {settings}");
        }
        // The client may have left.
        let _ = self.reply.send(outcome);
    }
}

pub(super) fn routes(mailbox: Mailbox) -> Router {
    let show = async |State(mailbox)| ask(&mailbox, Ok(Change::default())).await;
    let change = async |State(mailbox), body: String| ask(&mailbox, Change::from_body(&body)).await;
    Router::new()
        .route("/", get(HELP))
        .route("/settings", get(show).post(change))
        .layer(DefaultBodyLimit::max(LARGEST_BODY))
        .with_state(mailbox)
}

async fn ask(mailbox: &Mailbox, change: Result<Change, String>) -> (StatusCode, Json<Value>) {
    let (reply, answer) = oneshot::channel();
    match change {
        // If the sender has ended, the request is dropped, and so is the way to answer it.
        Ok(change) => _ = mailbox.send(SendMessage::Control(ControlRequest { change, reply })),
        Err(cause) => _ = reply.send(Err(cause)),
    }
    match answer.await {
        Ok(Ok(settings)) => (StatusCode::OK, Json(settings)),
        Ok(Err(cause)) => (StatusCode::BAD_REQUEST, Json(json!({"error": cause}))),
        Err(_) => (StatusCode::SERVICE_UNAVAILABLE, Json(json!({"error": "the sender has ended"}))),
    }
}

fn changed(mut settings: SendSettings, change: &Change) -> Result<SendSettings, String> {
    for (name, value) in change.settings() {
        match name {
            "rate" => {
                let rate: Rate = value.parse().map_err(|error| format!("rate: {error}"))?;
                settings.rate = Some(rate.bits_per_second());
            }
            "overhead" if value == FILL => set_overhead(&mut settings, None),
            "overhead" => {
                let share =
                    value.parse().map_err(|error| format!("overhead: {error}, or {FILL}"))?;
                set_overhead(&mut settings, Some(share));
            }
            _ => return Err(format!("unknown setting '{name}'; there are rate and overhead")),
        }
    }
    Ok(settings)
}

/// In the notation that a change takes.
fn to_json(settings: &SendSettings) -> Value {
    let rate = settings.rate.map_or(Rate::UNLIMITED, Rate::from_bits_per_second);
    let overhead =
        if settings.fill_link { FILL.to_owned() } else { Share(settings.overhead).to_string() };
    json!({"rate": rate.to_string(), "overhead": overhead})
}
