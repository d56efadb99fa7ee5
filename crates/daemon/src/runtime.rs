//! Starts a daemon, and stops it cleanly.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use serde_json::json;
use tokio_util::sync::CancellationToken;

use crate::http::Server;
use crate::system::{Signals, StopRequest};
use crate::{CommonArgs, Events, Failure, Metrics, ResultExt, logs};

/// How long a daemon that was told to stop waits for a stalled reader of its output.
const PATIENCE: Duration = Duration::from_secs(2);

/// What a running daemon is given. Clones share everything; the default is silent, for tests.
#[derive(Clone, Default)]
pub struct Context {
    /// The `--json` events.
    pub events: Events,
    /// What `/metrics` shows.
    pub metrics: Metrics,
    /// Cancelled on Ctrl-C or SIGTERM. The daemon then saves what it has and returns `Ok`.
    pub shutdown: CancellationToken,
    server: Option<Arc<Server>>,
}

impl Context {
    /// Starts answering `/metrics`, `/healthz` and these routes, if `--http` was given.
    ///
    /// Call it once the links are open, as `/healthz` then reports the daemon ready.
    pub fn serve_http(&self, routes: Router) {
        if let Some(server) = &self.server {
            server.start(routes, self);
            tracing::info!("serving http://{}/", server.address);
            self.events.emit(&json!({"event": "http", "address": server.address}));
        }
    }

    /// Whether `--http` was given.
    pub fn has_http(&self) -> bool {
        self.server.is_some()
    }
}

/// Runs a daemon's work on tokio, with logs, events, signals and HTTP set up.
pub fn run<F>(args: &CommonArgs, work: impl FnOnce(Context) -> F) -> Result<(), Failure>
where
    F: Future<Output = Result<(), Failure>>,
{
    let log = logs::start(args.log)?;
    let events = if args.json { Events::to_standard_output()? } else { Events::default() };
    let server = Server::bind(args)?.map(Arc::new);
    let context = Context { events: events.clone(), server, ..Context::default() };
    // The workers only move packets; coding has threads of its own.
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build();
    let runtime = runtime.context("cannot start the runtime")?;
    let signalled = CancellationToken::new();
    let outcome = runtime.block_on(async {
        watch_signals(args, signalled.clone(), context.shutdown.clone())?;
        work(context).await
    });
    for outlet in events.0.iter().chain([&log]) {
        while !outlet.drain(PATIENCE) && !signalled.is_cancelled() {}
    }
    // A read of standard input cannot be interrupted, so it is not waited for.
    runtime.shutdown_background();
    outcome
}

fn watch_signals(
    args: &CommonArgs,
    signalled: CancellationToken,
    shutdown: CancellationToken,
) -> io::Result<()> {
    let mut signals = Signals::watch()?;
    let input_ended = CancellationToken::new();
    if args.stop_with_stdin {
        let guard = input_ended.clone().drop_guard();
        std::thread::Builder::new().name("stdin".into()).spawn(move || {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            drop(guard);
        })?;
    }
    tokio::spawn(async move {
        input_ended.run_until_cancelled(signals.next()).await;
        tracing::info!("stopping");
        signalled.cancel();
        shutdown.cancel();
        // A terminal and a parent process may each pass on the same Ctrl-C.
        let echoes = async {
            loop {
                signals.next().await;
            }
        };
        let _ = tokio::time::timeout(Duration::from_millis(500), echoes).await;
        while signals.next().await != StopRequest::Interrupt {}
        std::process::exit(1);
    });
    Ok(())
}
