//! What the page asks for. Every route only reads.

use std::sync::Arc;

use bytes::Bytes;
use cliffless_core::receive::holdings::Holdings;
use cliffless_daemon::http::axum::body::Body;
use cliffless_daemon::http::axum::extract::{Path, State};
use cliffless_daemon::http::axum::http::header::{
    CACHE_CONTROL, CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_TYPE,
};
use cliffless_daemon::http::axum::http::{HeaderName, StatusCode, Uri};
use cliffless_daemon::http::axum::response::IntoResponse;
use cliffless_daemon::http::axum::routing::get;
use cliffless_daemon::http::axum::{Json, Router};
use cliffless_media::BandChoice;
use percent_encoding::percent_decode_str;
use serde_json::Value;
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio_util::io::ReaderStream;

use super::downloads::{Download, PreviewKey};
use super::subject::Subject;
use super::{ViewState, assets, lock, state};

const STAGE_SIDE: usize = 1600;
const THUMBNAIL_SIDE: usize = 320;
/// Pictures and files are given to a connection in pieces of this size.
const PIECE: usize = 1 << 16;
const PNG: [(HeaderName, &str); 2] = [(CONTENT_TYPE, "image/png"), (CACHE_CONTROL, "no-store")];

type Viewed = State<Arc<ViewState>>;
pub(super) type Refusal = (StatusCode, String);

pub(super) fn all(shared: Arc<ViewState>) -> Router {
    Router::new()
        .route("/state", get(state))
        .route("/request", get(request))
        .route("/picture", get(picture))
        .route("/thumbnails/{id}", get(thumbnail))
        .route("/files/{id}/{part}", get(download))
        .with_state(shared)
        .merge(assets::page())
}

fn missing(cause: impl ToString) -> Refusal {
    (StatusCode::NOT_FOUND, cause.to_string())
}

/// Each value that the query has under a name.
pub(super) fn parameters<'a>(uri: &'a Uri, name: &'a str) -> impl Iterator<Item = String> + 'a {
    let pairs = uri.query().unwrap_or_default().split('&');
    let values = pairs.filter_map(move |pair| pair.strip_prefix(name)?.strip_prefix('='));
    values.map(|value| percent_decode_str(&value.replace('+', " ")).decode_utf8_lossy().into())
}

pub(super) fn parameter(uri: &Uri, name: &str) -> Option<String> {
    parameters(uri, name).next()
}

/// The picture with this id, or without one the current picture.
pub(super) fn subject(
    shared: &ViewState,
    holdings: &Holdings,
    id: Option<&str>,
) -> Result<Subject, Refusal> {
    let found = match id {
        Some(id) => id.parse().ok().and_then(|id| Subject::find(shared, holdings, id)),
        None => Subject::current(shared, holdings),
    };
    found.ok_or_else(|| missing("there is no such picture"))
}

/// Does work that may wait for the disk.
async fn off_thread<T: Send + 'static>(
    shared: &Arc<ViewState>,
    work: impl FnOnce(&ViewState) -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    let shared = shared.clone();
    tokio::task::spawn_blocking(move || work(&shared)).await.map_err(missing)?
}

async fn find(shared: &Arc<ViewState>, id: Option<String>) -> Result<Subject, Refusal> {
    off_thread(shared, move |shared| subject(shared, &shared.holdings(), id.as_deref())).await
}

async fn state(State(shared): Viewed, uri: Uri) -> Result<Json<Value>, Refusal> {
    off_thread(&shared, move |shared| Ok(Json(state::describe(shared, &uri)))).await
}

async fn request(State(shared): Viewed, uri: Uri) -> Result<impl IntoResponse, Refusal> {
    let text = off_thread(&shared, move |shared| state::request(shared, &uri)).await?;
    Ok(([(CACHE_CONTROL, "no-store")], text))
}

/// Renders a picture, unless another client is reading the same one.
async fn render(
    shared: &Arc<ViewState>,
    subject: Subject,
    choice: BandChoice,
    side: usize,
) -> Result<Download, Refusal> {
    let key = PreviewKey { version: subject.version(), choice, side };
    let mut renderer = shared.renderer.clone().lock_owned().await;
    if let Some(download) = lock(&shared.downloads).join(&key) {
        return Ok(download);
    }
    off_thread(shared, move |shared| {
        let preview = renderer.render(&subject, choice, side).map_err(missing)?;
        Ok(lock(&shared.downloads).start(key, preview))
    })
    .await
}

fn body(reader: impl AsyncRead + Send + 'static) -> Body {
    Body::from_stream(ReaderStream::with_capacity(reader, PIECE))
}

/// The current picture, or with `id` one of the list; `bands` is one number, or three with commas.
async fn picture(State(shared): Viewed, uri: Uri) -> Result<impl IntoResponse, Refusal> {
    let bands: Result<Vec<usize>, _> = parameter(&uri, "bands")
        .unwrap_or_default()
        .split_terminator(',')
        .map(str::parse)
        .collect();
    let choice = match bands.as_deref() {
        Ok([]) => BandChoice::Auto,
        Ok(&[band]) => BandChoice::One(band),
        Ok(&[red, green, blue]) => BandChoice::Colour([red, green, blue]),
        _ => {
            return Err((
                StatusCode::BAD_REQUEST,
                "bands is one number, or three with commas".to_owned(),
            ));
        }
    };
    let subject = find(&shared, parameter(&uri, "id")).await?;
    let png = render(&shared, subject, choice, STAGE_SIDE).await?;
    let headers =
        [("picture-facts", png.facts.clone()), ("content-length", png.length.to_string())];
    Ok((PNG, headers, body(png)))
}

async fn thumbnail(
    State(shared): Viewed,
    Path(id): Path<String>,
) -> Result<impl IntoResponse, Refusal> {
    let subject = find(&shared, Some(id)).await?;
    let (id, version) = (subject.id, subject.version());
    if let Some(png) = lock(&shared.thumbnails).find(&version) {
        return Ok((PNG, png));
    }
    let mut rendered = render(&shared, subject, BandChoice::Auto, THUMBNAIL_SIDE).await?;
    let mut png = Vec::with_capacity(rendered.length);
    rendered.read_to_end(&mut png).await.map_err(missing)?;
    let png = Bytes::from(png);
    lock(&shared.thumbnails).add(id, version, png.clone());
    Ok((PNG, png))
}

/// Always an attachment of no known type, so that a browser never runs what the link sent.
async fn download(
    State(shared): Viewed,
    Path((id, part)): Path<(String, usize)>,
) -> Result<impl IntoResponse, Refusal> {
    let item = id.parse().ok().and_then(|id| lock(&shared.gallery).find(id));
    let item = item.ok_or_else(|| missing("the gallery has no such file"))?;
    let path = item.paths.get(part).ok_or_else(|| missing("the file has no such part"))?;
    let file = tokio::fs::File::open(path).await.map_err(missing)?;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let escaped: String = name.bytes().map(|byte| format!("%{byte:02X}")).collect();
    let headers = [
        (CONTENT_TYPE, "application/octet-stream".to_owned()),
        (CONTENT_LENGTH, file.metadata().await.map_err(missing)?.len().to_string()),
        (CONTENT_DISPOSITION, format!("attachment; filename*=UTF-8''{escaped}")),
    ];
    Ok((headers, body(file)))
}
