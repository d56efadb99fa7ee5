//! The page's files, which are built into the program.

use std::sync::LazyLock;

use cliffless_daemon::http::axum::Router;
use cliffless_daemon::http::axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE,
};
use cliffless_daemon::http::axum::routing::get;
use cliffless_view::assets::{COMMON, SCRIPTS, STYLE, with_shared_parts};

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
    asset("/style.css", STYLE).merge(asset("/common.js", COMMON))
}

pub(super) fn page() -> Router {
    static INDEX: LazyLock<String> =
        LazyLock::new(|| with_shared_parts(include_str!("page/index.html")));
    let own = [
        ("", INDEX.as_str()),
        ("main.js", include_str!("page/main.js")),
        ("plots.js", include_str!("page/plots.js")),
    ];
    let routes =
        own.iter().chain(SCRIPTS).map(|(name, content)| asset(&format!("/{name}"), content));
    routes.fold(shared_assets(), Router::merge)
}
