//! Accepts connections, and never so many that the daemon has no files left for its real work.

use std::collections::VecDeque;
use std::time::Duration;

use axum::extract::ConnectInfo;
use axum::{Extension, Router};
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::task::JoinHandle;

/// One more closes the oldest, so that clients that have stalled cannot lock out a health check.
const MOST_CONNECTIONS: usize = 128;
/// What a connection may buffer, so that a client that reads slowly costs little.
const MOST_BUFFERED: usize = 64 << 10;

pub(super) async fn serve(listener: TcpListener, routes: Router) {
    let mut open = VecDeque::<JoinHandle<_>>::new();
    loop {
        let Ok((stream, peer)) = listener.accept().await else {
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        open.retain(|connection| !connection.is_finished());
        if open.len() == MOST_CONNECTIONS
            && let Some(oldest) = open.pop_front()
        {
            tracing::warn!(
                "closed the oldest HTTP connection, as at most {MOST_CONNECTIONS} are kept"
            );
            oldest.abort();
            let _ = oldest.await;
        }
        let service = TowerToHyperService::new(routes.clone().layer(Extension(ConnectInfo(peer))));
        let connection = http1::Builder::new()
            .max_buf_size(MOST_BUFFERED)
            .serve_connection(TokioIo::new(stream), service);
        open.push_back(tokio::spawn(connection));
    }
}
