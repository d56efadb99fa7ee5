//! The page's files, which are built into the program.

use cliffless_daemon::http::axum::Router;
use cliffless_daemon::http::axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE,
};
use cliffless_daemon::http::axum::routing::get;

/// Nothing comes from another host, and no text in the page can become a script.
const POLICY: &str =
    "default-src 'self'; img-src 'self' blob: data:; base-uri 'none'; form-action 'none'";

/// The route of a script, a style sheet or a page, by the ending of its path.
pub fn asset(path: &str, content: &'static str) -> Router {
    let kind = match path.rsplit('.').next() {
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        _ => "text/html; charset=utf-8",
    };
    let headers =
        [(CONTENT_TYPE, kind), (CONTENT_SECURITY_POLICY, POLICY), (CACHE_CONTROL, "no-cache")];
    Router::new().route(path, get((headers, content)))
}

/// The style sheet and script helpers of the live view, for a page that is to look like it.
pub fn shared_assets() -> Router {
    asset("/style.css", include_str!("page/style.css"))
        .merge(asset("/common.js", include_str!("page/common.js")))
}

pub(super) fn page() -> Router {
    let files = [
        ("/", include_str!("page/index.html")),
        ("/main.js", include_str!("page/main.js")),
        ("/stage.js", include_str!("page/stage.js")),
        ("/map.js", include_str!("page/map.js")),
        ("/plots.js", include_str!("page/plots.js")),
        ("/stations.js", include_str!("page/stations.js")),
        ("/list.js", include_str!("page/list.js")),
        ("/thumbnails.js", include_str!("page/thumbnails.js")),
        ("/choices.js", include_str!("page/choices.js")),
        ("/regions.js", include_str!("page/regions.js")),
        ("/request.js", include_str!("page/request.js")),
    ];
    files.into_iter().fold(shared_assets(), |all, (path, content)| all.merge(asset(path, content)))
}
