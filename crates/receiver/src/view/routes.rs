//! What the page asks for. Every route only reads.

use std::sync::Arc;

use bytes::Bytes;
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
use cliffless_protocol::Content;
use serde_json::{Value, json};
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio_util::io::ReaderStream;

use super::downloads::{Download, PreviewKey};
use super::gallery::GalleryItem;
use super::packet_map::PacketMap;
use super::preview::PreviewSubject;
use super::{ViewState, assets, lock};

const STAGE_SIDE: usize = 1600;
const THUMBNAIL_SIDE: usize = 320;
/// Pictures and files are given to a connection in pieces of this size.
const PIECE: usize = 1 << 16;
const PNG: [(HeaderName, &str); 2] = [(CONTENT_TYPE, "image/png"), (CACHE_CONTROL, "no-store")];

type Viewed = State<Arc<ViewState>>;
type Refusal = (StatusCode, String);

pub(super) fn all(shared: Arc<ViewState>) -> Router {
    Router::new()
        .route("/state", get(state))
        .route("/picture", get(picture))
        .route("/thumbnails/{id}", get(thumbnail))
        .route("/files/{id}/{part}", get(download))
        .with_state(shared)
        .merge(assets::page())
}

fn missing(cause: impl ToString) -> Refusal {
    (StatusCode::NOT_FOUND, cause.to_string())
}

fn parameter<'a>(uri: &'a Uri, name: &str) -> Option<&'a str> {
    uri.query()?.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
}

fn find(shared: &ViewState, id: &str) -> Result<Arc<GalleryItem>, Refusal> {
    lock(&shared.gallery).find(id).ok_or_else(|| missing("the gallery has no such file"))
}

/// The picture being followed. One that no prefix shows by itself, such as a refinement, is shown once it is saved.
fn current(shared: &ViewState) -> Option<PreviewSubject> {
    let is_picture = |content| matches!(content, None | Some(Content::Picture));
    let snapshot = lock(&shared.stage)
        .clone()
        .filter(|snapshot| is_picture(snapshot.prefix.as_ref().map(|prefix| prefix.content)));
    let saved = lock(&shared.gallery).items.iter().find(|item| item.is_picture).cloned();
    let is_newer = |item: &Arc<GalleryItem>| {
        snapshot.as_ref().is_none_or(|snapshot| {
            item.id != snapshot.key.id
                && item.saved_at > snapshot.changed_at + super::follower::HOLD * 2
        })
    };
    saved.filter(is_newer).map(PreviewSubject::Saved).or(snapshot.map(PreviewSubject::Arriving))
}

async fn state(State(shared): Viewed, uri: Uri) -> Result<Json<Value>, Refusal> {
    // It asks the disk about the gallery's files.
    let state = tokio::task::spawn_blocking(move || describe(&shared, &uri));
    state.await.map(Json).map_err(missing)
}

fn describe(shared: &ViewState, uri: &Uri) -> Value {
    let number = |name| parameter(uri, name).and_then(|text| text.parse().ok()).unwrap_or(0);
    let picture = current(shared).map(|subject| match &subject {
        PreviewSubject::Arriving(snapshot) => json!({
            "id": snapshot.key.id.to_string(), "version": subject.version(), "bytes": snapshot.length(),
            "name": snapshot.prefix.as_ref().and_then(|prefix| prefix.name()),
            "bytes_sent": snapshot.prefix.as_ref().and_then(|prefix| Some(prefix.manifest.as_ref()?.length)),
        }),
        PreviewSubject::Saved(item) => json!({"id": item.id.to_string(), "version": subject.version()}),
    });
    let snapshot = lock(&shared.stage).clone();
    let items = lock(&shared.gallery).items.clone();
    let gallery: Vec<Value> =
        items.iter().filter_map(|item| item.describe(&shared.folder)).collect();
    let map =
        snapshot.map(|snapshot| PacketMap::new(&snapshot.map, &snapshot.marks, number("group")));
    json!({"picture": picture, "map": map, "gallery": gallery, "plots": lock(&shared.history).plots(number("seconds"))})
}

/// Renders a picture, unless another client is reading the same one.
async fn render(
    shared: &Arc<ViewState>,
    subject: PreviewSubject,
    choice: BandChoice,
    side: usize,
) -> Result<Download, Refusal> {
    let key = PreviewKey { version: subject.version(), choice, side };
    let mut renderer = shared.renderer.clone().lock_owned().await;
    if let Some(download) = lock(&shared.downloads).join(&key) {
        return Ok(download);
    }
    let shared = shared.clone();
    let rendered = tokio::task::spawn_blocking(move || {
        let preview = renderer.render(&subject, choice, side);
        preview.map(|preview| lock(&shared.downloads).start(key, preview))
    });
    rendered.await.map_err(missing)?.map_err(missing)
}

fn body(reader: impl AsyncRead + Send + 'static) -> Body {
    Body::from_stream(ReaderStream::with_capacity(reader, PIECE))
}

/// The current picture, or with `id` one of the gallery; `bands` is one number, or three with commas.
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
    let subject = match parameter(&uri, "id") {
        Some(id) => {
            Some(find(&shared, id)?).filter(|item| item.is_picture).map(PreviewSubject::Saved)
        }
        None => current(&shared),
    };
    let png =
        render(&shared, subject.ok_or_else(|| missing("there is no picture"))?, choice, STAGE_SIDE)
            .await?;
    let headers =
        [("picture-facts", png.facts.clone()), ("content-length", png.length.to_string())];
    Ok((PNG, headers, body(png)))
}

async fn thumbnail(
    State(shared): Viewed,
    Path(id): Path<String>,
) -> Result<impl IntoResponse, Refusal> {
    let item = Some(find(&shared, &id)?)
        .filter(|item| item.is_picture)
        .ok_or_else(|| missing("it is not a picture"))?;
    if let Some(png) = item.thumbnail.get() {
        return Ok((PNG, png.clone()));
    }
    let subject = PreviewSubject::Saved(item.clone());
    let mut rendered = render(&shared, subject, BandChoice::Auto, THUMBNAIL_SIDE).await?;
    let mut png = Vec::with_capacity(rendered.length);
    rendered.read_to_end(&mut png).await.map_err(missing)?;
    Ok((PNG, item.thumbnail.get_or_init(|| Bytes::from(png)).clone()))
}

/// Always an attachment of no known type, so that a browser never runs what the link sent.
async fn download(
    State(shared): Viewed,
    Path((id, part)): Path<(String, usize)>,
) -> Result<impl IntoResponse, Refusal> {
    let item = find(&shared, &id)?;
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
