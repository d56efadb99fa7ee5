//! `page`: the receiver as one file, for a browser.

use std::io::Write;
use std::net::SocketAddr;
use std::path::PathBuf;

use cliffless_daemon::http::axum::Router;
use cliffless_daemon::http::axum::body::Bytes;
use cliffless_daemon::http::axum::response::Html;
use cliffless_daemon::http::axum::routing::get;
use cliffless_daemon::{CommonArgs, Failure, ResultExt, http};

#[derive(clap::Args)]
#[group(id = "outlet", required = true, multiple = true, args = ["path", "http"])]
pub struct Args {
    /// The file to write or replace, for any web host or to open as it is
    #[arg(value_name = "OUT.html")]
    path: Option<PathBuf>,

    /// Serve it here until Ctrl-C; a bare port binds to loopback
    #[arg(long, value_name = "ADDRESS", value_parser = http::parse_address)]
    http: Option<SocketAddr>,

    /// Print events on standard output, one JSON object a line
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let page = Bytes::from(page()?);
    if let Some(path) = &args.path {
        cliffless_media::replace_file(path, |out| out.write_all(&page))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    if args.http.is_none() {
        return Ok(());
    }
    let common = CommonArgs { http: args.http, json: args.json, ..CommonArgs::default() };
    cliffless_daemon::run(&common, async |context| {
        context.serve_http(Router::new().route("/", get(Html(page))));
        context.shutdown.cancelled().await;
        Ok(())
    })
}

#[cfg(feature = "page")]
fn page() -> Result<String, Failure> {
    Ok(cliffless_web::page(include_bytes!(env!("CLIFFLESS_WEB_MODULE"))))
}

#[cfg(not(feature = "page"))]
fn page() -> Result<String, Failure> {
    Err(Failure::new(
        "this program was built without the page; run `rustup target add wasm32-unknown-unknown`, \
         and build it with `--features page`",
    ))
}
