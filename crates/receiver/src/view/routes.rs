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
use cliffless_media::{BandChoice, Raster, ReadOptions};
use cliffless_protocol::wire::Id;
use cliffless_view::{Query, Refusal, STAGE_SIDE, Subject, THUMBNAIL_SIDE};
use serde_json::Value;
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio_util::io::ReaderStream;
use tracing::subscriber::NoSubscriber;

use super::downloads::{Download, PreviewKey};
use super::{ViewState, assets, lock};

/// Pictures and files are given to a connection in pieces of this size.
const PIECE: usize = 1 << 16;
const PNG: [(HeaderName, &str); 2] = [(CONTENT_TYPE, "image/png"), (CACHE_CONTROL, "no-store")];

type Viewed = State<Arc<ViewState>>;
type Refused = (StatusCode, String);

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

fn refused(Refusal { status, cause }: Refusal) -> Refused {
    (StatusCode::from_u16(status).unwrap_or(StatusCode::NOT_FOUND), cause)
}

fn missing(cause: impl ToString) -> Refused {
    refused(Refusal::missing(cause))
}

fn query(uri: &Uri) -> Query<'_> {
    Query(uri.query().unwrap_or_default())
}

/// Does work that may wait for the disk.
async fn off_thread<T: Send + 'static>(
    shared: &Arc<ViewState>,
    work: impl FnOnce(&ViewState) -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refused> {
    let shared = shared.clone();
    tokio::task::spawn_blocking(move || work(&shared)).await.map_err(missing)?.map_err(refused)
}

async fn find(shared: &Arc<ViewState>, id: Option<String>) -> Result<Subject, Refused> {
    off_thread(shared, move |shared| shared.with_scene(|scene| scene.subject(id.as_deref()))).await
}

async fn state(State(shared): Viewed, uri: Uri) -> Result<Json<Value>, Refused> {
    off_thread(&shared, move |shared| Ok(Json(shared.describe(query(&uri))))).await
}

async fn request(State(shared): Viewed, uri: Uri) -> Result<impl IntoResponse, Refused> {
    let text =
        off_thread(&shared, move |shared| shared.with_scene(|scene| scene.request(query(&uri))))
            .await?;
    Ok(([(CACHE_CONTROL, "no-store")], text))
}

/// Renders a picture, unless another client is reading the same one.
async fn render(
    shared: &Arc<ViewState>,
    subject: Subject,
    choice: BandChoice,
    side: usize,
) -> Result<Download, Refused> {
    let key = PreviewKey { version: subject.version(), choice, side };
    let mut renderer = shared.renderer.clone().lock_owned().await;
    if let Some(download) = lock(&shared.downloads).join(&key) {
        return Ok(download);
    }
    off_thread(shared, move |shared| {
        let preview = renderer.render(&subject, choice, side, || read_saved(shared, subject.id))?;
        Ok(lock(&shared.downloads).start(key, preview))
    })
    .await
}

fn read_saved(shared: &ViewState, id: Id) -> Option<Raster> {
    let item = lock(&shared.gallery).find(id)?;
    // A reader's warnings are advice for a sender, such as to give --bayer.
    let read = || cliffless_media::read(&item.paths[0], &ReadOptions::default());
    tracing::subscriber::with_default(NoSubscriber::new(), read).ok()
}

fn body(reader: impl AsyncRead + Send + 'static) -> Body {
    Body::from_stream(ReaderStream::with_capacity(reader, PIECE))
}

/// The current picture, or with `id` one of the list; `bands` is one number, or three with commas.
async fn picture(State(shared): Viewed, uri: Uri) -> Result<impl IntoResponse, Refused> {
    let choice = query(&uri).bands().map_err(refused)?;
    let subject = find(&shared, query(&uri).text("id")).await?;
    let png = render(&shared, subject, choice, STAGE_SIDE).await?;
    let headers =
        [("picture-facts", png.facts.clone()), ("content-length", png.length.to_string())];
    Ok((PNG, headers, body(png)))
}

async fn thumbnail(
    State(shared): Viewed,
    Path(id): Path<String>,
) -> Result<impl IntoResponse, Refused> {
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
) -> Result<impl IntoResponse, Refused> {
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
