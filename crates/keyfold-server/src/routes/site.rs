//! What each port answers: the API, the app and the health checks on one, metrics on the other.

use std::time::Duration;

use axum::{
    Router,
    extract::State,
    http::{HeaderMap, Uri, header},
    middleware::from_fn_with_state,
    response::IntoResponse,
    routing::get,
};
use keyfold_platform::{
    clock,
    error::{ApiError, Result},
    http::{Json, cors, observe::observe},
    queue::Channel,
    sql,
    state::AppState,
};
use keyfold_protocol::wire::{API_VERSION, Provider, ServerConfig};
use tokio::time::timeout;

use super::{pages::Pages, ready::ready, router};

/// How long a scrape waits for the database.
const PROBE: Duration = Duration::from_secs(3);

pub fn public(state: &AppState) -> Router {
    let pages = Pages::new(&state.config.public_path);
    let mut router = router()
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(ready))
        // Or else the app's page would answer, and a scraper sent to the wrong port would seem to work.
        .route("/metrics", get(async || ApiError::not_found("route on this port; see --metrics-listen")))
        .fallback_service(get(async move |uri: Uri, headers: HeaderMap| pages.get(uri.path(), &headers)));
    let origins = &state.config.network.allow_origin;
    if !origins.is_empty() {
        router = router.layer(cors::allow(origins));
    }
    router
        .layer(from_fn_with_state(state.clone(), cors::explain_refusal))
        .layer(from_fn_with_state(state.clone(), observe))
        .with_state(state.clone())
}

pub fn metrics(state: &AppState) -> Router {
    Router::new().route("/metrics", get(scrape)).with_state(state.clone())
}

/// `GET /config`
pub async fn describe(State(state): State<AppState>) -> Json<ServerConfig> {
    let config = &state.config;
    let providers =
        config.providers.iter().map(|each| Provider { id: each.id.clone(), label: each.label.clone() });
    Json(ServerConfig {
        format_version: API_VERSION,
        now: clock::now().unsigned_abs(),
        public_url: config.public_url.clone(),
        app_url: config.app_url.clone(),
        invite_url: config.invite_url.clone(),
        sends_mail: config.sends_mail(),
        verifies_email: config.mails_codes(),
        requires_verified_email: config.verify_email,
        open_sign_up: config.open_sign_up,
        password_sign_up: config.password_sign_up,
        history_days: config.history_days,
        providers: providers.collect(),
    })
}

async fn scrape(State(state): State<AppState>) -> Result<impl IntoResponse> {
    let count = |channel| sql!("SELECT count(*) FROM mail WHERE channel = $1", channel as i64).one(&state.db);
    let both = async { Result::<_>::Ok([count(Channel::Mail).await?, count(Channel::Webhook).await?]) };
    let waiting = timeout(PROBE, both).await;
    let text =
        state.services.metrics.render(waiting.ok().and_then(Result::ok)).map_err(ApiError::internal)?;
    Ok(([(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text))
}
