//! What every request gets: an id, a count, a line in the log, and the headers that protect a page.

use std::{
    sync::{
        LazyLock,
        atomic::{AtomicU64, Ordering},
    },
    time::Instant,
};

use axum::{
    extract::{MatchedPath, Request, State},
    http::{HeaderName, HeaderValue, Method, header},
    middleware::Next,
    response::Response,
};
use keyfold_protocol::wire::ErrorCode;
use tracing::Instrument;

use crate::{state::AppState, vault::random};

pub(super) const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

const PAGE_POLICY: &str = "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; \
    img-src 'self' data:; font-src 'self'; connect-src 'self'; worker-src 'self'; manifest-src 'self'; \
    base-uri 'self'; form-action 'self'; frame-ancestors 'none'";
const API_POLICY: &str = "default-src 'none'; frame-ancestors 'none'";

/// Counts on from a random start, so that replicas' ids do not meet.
static NEXT_ID: LazyLock<AtomicU64> =
    LazyLock::new(|| u64::from_le_bytes(random().unwrap_or_default()).into());

/// Only the route's template is recorded. The path, the query and the headers never are.
pub async fn observe(State(state): State<AppState>, request: Request, next: Next) -> Response {
    let started = Instant::now();
    let id = format!("{:016x}", NEXT_ID.fetch_add(1, Ordering::Relaxed));
    let method = method_name(request.method());
    let matched = request.extensions().get::<MatchedPath>().cloned();
    let route = matched.as_ref().map_or("app", MatchedPath::as_str);

    let span = tracing::error_span!("request", id);
    let mut response = next.run(request).instrument(span.clone()).await;

    let (status, took, metrics) = (response.status(), started.elapsed(), &state.services.metrics);
    metrics.request(method, route, status.as_str(), took);
    let code = response.extensions().get::<ErrorCode>().map(|code| metrics.refusal(*code));
    let (status, micros) = (status.as_u16(), took.as_micros() as u64);
    if method == "GET" && status < 400 {
        tracing::debug!(parent: &span, method, route, status, micros, "answered");
    } else {
        tracing::info!(parent: &span, method, route, status, code, micros, "answered");
    }

    let headers = response.headers_mut();
    let mut set = |name, value| headers.insert(name, HeaderValue::from_static(value));
    set(header::REFERRER_POLICY, "no-referrer");
    set(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    if matched.is_some() {
        set(header::CONTENT_SECURITY_POLICY, API_POLICY);
        set(header::CACHE_CONTROL, "no-store");
    } else {
        set(header::CONTENT_SECURITY_POLICY, PAGE_POLICY);
        set(HeaderName::from_static("cross-origin-opener-policy"), "same-origin");
    }
    if state.config.public_url.starts_with("https:") {
        set(header::STRICT_TRANSPORT_SECURITY, "max-age=31536000");
    }
    headers.extend(HeaderValue::try_from(id).map(|id| (REQUEST_ID, id)));
    response
}

/// A caller can make up methods, and each would become a label.
fn method_name(method: &Method) -> &'static str {
    let known = ["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"];
    known.into_iter().find(|name| *name == method.as_str()).unwrap_or("other")
}
