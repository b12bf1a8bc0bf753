//! Which other origins' pages may call the API, and what the operator hears when one may not.

use std::{
    collections::HashSet,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use axum::{
    extract::{Request, State},
    http::{Method, header},
    middleware::Next,
    response::{IntoResponse, Response},
};
use keyfold_protocol::wire::ErrorCode;
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};

use super::{SETTLES_AT, observe::REQUEST_ID};
use crate::{
    clock::{self, HOUR},
    error::ApiError,
    settings,
    state::AppState,
};

/// Anyone can make up origins, so only this many are named in an hour.
const NAMED_PER_HOUR: usize = 16;
const ORIGIN_BYTES: usize = 300;

/// The hour, and the origins that the log has named in it.
#[derive(Default)]
struct Named(Mutex<(i64, HashSet<String>)>);

/// Credentials stay off: the bearer token is a header that the page sets itself.
pub fn allow(origins: &[String]) -> CorsLayer {
    CorsLayer::new()
        .allow_origin(AllowOrigin::list(origins.iter().filter_map(|origin| origin.parse().ok())))
        .allow_methods([Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE])
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers([header::RETRY_AFTER, REQUEST_ID, SETTLES_AT])
        .max_age(Duration::from_secs(2 * 60 * 60))
}

/// A browser tells the page only that a call failed, so the cause must show in the log and in the answer.
pub async fn explain_refusal(State(state): State<AppState>, request: Request, next: Next) -> Response {
    let headers = request.headers();
    let text = move |name| headers.get(name).and_then(|value| value.to_str().ok());
    let allowed = &state.config.network.allow_origin;
    let Some(origin) = text("origin").filter(|origin| !allowed.iter().any(|known| known == origin)) else {
        return next.run(request).await;
    };
    let preflight = request.method() == Method::OPTIONS && text("access-control-request-method").is_some();
    // A plain read has no preflight. It is answered, and the browser then keeps the answer from the page.
    if preflight
        || request.method() == Method::GET
            && text("sec-fetch-mode") == Some("cors")
            && text("sec-fetch-site") != Some("same-origin")
    {
        warn_once(&state, origin);
    }
    if !preflight {
        return next.run(request).await;
    }
    let detail = "Pages on your origin may not call this server. Its operator can add it to --allow-origin.";
    ApiError::new(ErrorCode::Forbidden, detail).into_response()
}

fn warn_once(state: &AppState, sent: &str) {
    // Only what is an origin reaches the log. Pages from files and sandboxes send "null".
    let origin = settings::origin(sent).ok().filter(|_| sent.len() <= ORIGIN_BYTES).unwrap_or("null".into());
    let memory = state.memory::<Named>();
    let (hour, named) = &mut *memory.0.lock().unwrap_or_else(PoisonError::into_inner);
    let now = clock::now() / HOUR;
    if std::mem::replace(hour, now) != now {
        named.clear();
    }
    if named.len() < NAMED_PER_HOUR && named.insert(origin.clone()) {
        tracing::warn!(
            origin,
            "a page on this origin called the API; if it is your app, add it to --allow-origin"
        );
    }
}
