//! Who may read, and who may change things.

use std::net::{IpAddr, SocketAddr};
use std::path::Path;
use std::sync::Arc;

use axum::extract::{ConnectInfo, Request, State};
use axum::http::header::{X_CONTENT_TYPE_OPTIONS, X_FRAME_OPTIONS};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use crate::{Failure, ResultExt};

const SHORTEST_TOKEN: usize = 16;

type AccessDenied = (StatusCode, &'static str);
const CROSS_SITE: AccessDenied =
    (StatusCode::FORBIDDEN, "another site's page cannot change settings\n");
const FOREIGN_NAME: AccessDenied =
    (StatusCode::FORBIDDEN, "address this daemon as localhost or by its IP address\n");
const NO_TOKEN: AccessDenied = (
    StatusCode::UNAUTHORIZED,
    "a change from another host needs 'Authorization: Bearer TOKEN'; see --http-token-file\n",
);

pub(super) struct AccessPolicy {
    bound_to_loopback: bool,
    /// Hashes compare in constant time.
    token: Option<blake3::Hash>,
}

impl AccessPolicy {
    pub(super) fn new(bound_to: IpAddr, token_file: Option<&Path>) -> Result<Self, Failure> {
        let token = token_file
            .map(|path| read_token(path).with_context(|| format!("token file {}", path.display())));
        Ok(Self { bound_to_loopback: bound_to.is_loopback(), token: token.transpose()? })
    }

    fn check(
        &self,
        peer: IpAddr,
        method: &Method,
        headers: &HeaderMap,
    ) -> Result<(), AccessDenied> {
        let header = |name| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
        let host = header("host");
        let offered = header("authorization").and_then(|value| value.strip_prefix("Bearer "));
        let has_token = offered.is_some_and(|t| Some(blake3::hash(t.as_bytes())) == self.token);
        // Any site can point a name of its own at 127.0.0.1, which a browser takes for that site.
        let plainly_named = host.is_none_or(cannot_be_rebound);
        if self.bound_to_loopback && !plainly_named && !has_token {
            return Err(FOREIGN_NAME);
        }
        if method.is_safe() {
            return Ok(());
        }
        let own_origin = |origin: &str| {
            origin.split_once("://").is_some_and(|(_, authority)| Some(authority) == host)
        };
        let own_site = |site| matches!(site, "same-origin" | "none");
        if !header("origin").is_none_or(own_origin)
            || !header("sec-fetch-site").is_none_or(own_site)
        {
            return Err(CROSS_SITE);
        }
        let relayed = header("forwarded").or(header("x-forwarded-for")).is_some();
        let local = peer.to_canonical().is_loopback() && plainly_named && !relayed;
        if local || has_token { Ok(()) } else { Err(NO_TOKEN) }
    }
}

fn read_token(path: &Path) -> Result<blake3::Hash, Failure> {
    let text = std::fs::read_to_string(path)?;
    let token = text.trim_start_matches('\u{feff}').trim();
    if token.len() < SHORTEST_TOKEN || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        let rule = format!("a token is one word of at least {SHORTEST_TOKEN} ASCII characters");
        return Err(Failure::usage(rule));
    }
    Ok(blake3::hash(token.as_bytes()))
}

fn cannot_be_rebound(host: &str) -> bool {
    let name = match host.strip_prefix('[') {
        Some(rest) => rest.split(']').next(),
        None => host.split(':').next(),
    };
    name.is_some_and(|name| {
        name.eq_ignore_ascii_case("localhost") || name.parse::<IpAddr>().is_ok()
    })
}

pub(super) async fn screen(
    State(guard): State<Arc<AccessPolicy>>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    request: Request,
    next: Next,
) -> Response {
    let mut response = match guard.check(peer.ip(), request.method(), request.headers()) {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    let headers = response.headers_mut();
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.entry(X_FRAME_OPTIONS).or_insert(HeaderValue::from_static("SAMEORIGIN"));
    response
}

#[cfg(test)]
mod tests {
    use super::*;

    const HERE: &str = "127.0.0.1";
    const AFAR: &str = "192.0.2.7";
    const TOKEN: (&str, &str) = ("authorization", "Bearer 0123456789abcdef");

    fn ask(
        bound_to_loopback: bool,
        peer: &str,
        method: Method,
        headers: &[(&'static str, &str)],
    ) -> Result<(), AccessDenied> {
        let guard =
            AccessPolicy { bound_to_loopback, token: Some(blake3::hash(b"0123456789abcdef")) };
        let headers = headers.iter().map(|(n, v)| (n.parse().unwrap(), v.parse().unwrap()));
        guard.check(peer.parse().unwrap(), &method, &headers.collect())
    }

    #[test]
    fn another_host_reads_freely_and_changes_with_the_token() {
        assert_eq!(ask(false, AFAR, Method::GET, &[("host", "proxy:80")]), Ok(()));
        assert_eq!(ask(false, AFAR, Method::POST, &[("host", "localhost")]), Err(NO_TOKEN));
        assert_eq!(ask(false, AFAR, Method::POST, &[("authorization", "Bearer x")]), Err(NO_TOKEN));
        assert_eq!(ask(false, AFAR, Method::POST, &[("host", "proxy:80"), TOKEN]), Ok(()));
        assert_eq!(ask(true, HERE, Method::POST, &[("x-forwarded-for", AFAR)]), Err(NO_TOKEN));
    }

    #[test]
    fn only_the_daemons_own_page_changes_things() {
        let host = ("host", "[::1]:80");
        assert_eq!(ask(true, "::1", Method::POST, &[host, ("origin", "http://[::1]:80")]), Ok(()));
        for foreign in
            [("origin", "http://[::1]:81"), ("origin", "null"), ("sec-fetch-site", "same-site")]
        {
            assert_eq!(ask(true, HERE, Method::POST, &[host, foreign, TOKEN]), Err(CROSS_SITE));
        }
    }

    #[test]
    fn a_name_pointed_at_loopback_gains_nothing() {
        let rebound = [("host", "site.example:80"), ("origin", "http://site.example:80")];
        assert_eq!(ask(true, HERE, Method::GET, &rebound), Err(FOREIGN_NAME));
        assert_eq!(ask(false, HERE, Method::POST, &rebound), Err(NO_TOKEN));
    }
}
