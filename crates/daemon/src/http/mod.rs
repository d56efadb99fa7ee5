//! The HTTP server behind `--http`. A daemon's own routes are an [`axum::Router`], and pass the
//! same guard as the built-in ones.

mod client;
mod connections;
mod guard;

use std::net::{Ipv4Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::sync::{Arc, Mutex};

pub use axum;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use axum::{Router, middleware};
pub use client::{Reply, request};
use guard::AccessPolicy;

use crate::{CommonArgs, Context, Failure, ResultExt};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// Parses `HOST:PORT`, or a bare port, which stands for loopback.
pub fn parse_address(text: &str) -> Result<SocketAddr, String> {
    let text = text.trim().trim_start_matches("http://").trim_end_matches('/');
    if let Ok(port) = text.trim_start_matches(':').parse::<u16>() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    let found = text.to_socket_addrs().ok().and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
    found.ok_or_else(|| "expected a port, or HOST:PORT with a host that resolves".into())
}

pub(crate) struct Server {
    pub(crate) address: SocketAddr,
    listener: Mutex<Option<TcpListener>>,
    guard: Arc<AccessPolicy>,
}

impl Server {
    pub(crate) fn bind(args: &CommonArgs) -> Result<Option<Self>, Failure> {
        let Some(wanted) = args.http else { return Ok(None) };
        let guard = AccessPolicy::new(wanted.ip(), args.http_token_file.as_deref())?;
        let listener =
            TcpListener::bind(wanted).with_context(|| format!("cannot serve HTTP on {wanted}"))?;
        listener.set_nonblocking(true)?;
        let address = listener.local_addr()?;
        Ok(Some(Self { address, listener: Mutex::new(Some(listener)), guard: Arc::new(guard) }))
    }

    pub(crate) fn start(&self, routes: Router, context: &Context) {
        let listener = self.listener.lock().ok().and_then(|mut listener| listener.take());
        let listener = listener.expect("HTTP is started once");
        let (metrics, shutdown) = (context.metrics.clone(), context.shutdown.clone());
        let health = async move || match shutdown.is_cancelled() {
            false => (StatusCode::OK, "ok\n"),
            true => (StatusCode::SERVICE_UNAVAILABLE, "stopping\n"),
        };
        let service = routes
            .route(
                "/metrics",
                get(async move || ([(CONTENT_TYPE, OPEN_METRICS)], metrics.render())),
            )
            .route("/healthz", get(health))
            .layer(middleware::from_fn_with_state(self.guard.clone(), guard::screen));
        tokio::spawn(async move {
            match tokio::net::TcpListener::from_std(listener) {
                Ok(listener) => connections::serve(listener, service).await,
                Err(error) => tracing::error!("cannot serve HTTP: {error}"),
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bare_port_is_loopback() {
        for text in ["8080", ":8080", "http://127.0.0.1:8080/"] {
            assert_eq!(parse_address(text).unwrap().to_string(), "127.0.0.1:8080");
        }
        assert_eq!(parse_address("[::]:80").unwrap().to_string(), "[::]:80");
        assert!(parse_address("70000").is_err());
    }
}
