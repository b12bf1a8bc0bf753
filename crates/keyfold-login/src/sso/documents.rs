//! Requests to identity providers, and a cache of their discovery documents and keys.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use axum::http::header::ACCEPT;
use futures_util::future::BoxFuture;
use keyfold_platform::{
    error::{ApiError, Result},
    state::AppState,
};
use openidconnect::{AsyncHttpClient, HttpRequest, HttpResponse};
use reqwest::RequestBuilder;
use serde::de::DeserializeOwned;
use tokio::time::{Instant, sleep_until};
use url::Url;

use super::failed;

const ANSWER_BYTES: usize = 1 << 20;

/// A key that the provider withdraws is trusted for this long at most, while the provider answers.
const FRESH_FOR: Duration = Duration::from_secs(5 * 60);
/// And for this long while it does not.
const STALE_FOR: Duration = Duration::from_secs(60 * 60);
/// Anyone can cause a fetch, by naming an unknown key.
const BETWEEN_FETCHES: Duration = Duration::from_secs(1);

/// The only way out to a provider.
pub struct Documents {
    http: Option<reqwest::Client>,
    cache: Arc<Cache>,
}

type Cache = Mutex<HashMap<Url, Arc<tokio::sync::Mutex<Cached>>>>;

/// Read key by key, so that one of an unknown kind does not spoil the rest.
#[derive(serde::Deserialize)]
pub struct KeySet {
    pub keys: Vec<serde_json::Value>,
}

/// How old a document may be.
#[derive(Clone, Copy, PartialEq)]
pub enum Age {
    Recent,
    /// Fetched after this call began, to find a key that has just been published.
    Newest,
}

#[derive(Default)]
struct Cached {
    tried_at: Option<Instant>,
    copy: Option<(Instant, Vec<u8>)>,
    /// Why the last fetch that failed did so.
    fault: String,
}

impl Documents {
    /// With an empty cache.
    pub fn new(http: reqwest::Client) -> Self {
        Self { http: Some(http), cache: Arc::default() }
    }

    /// With this server's cache.
    pub fn of(state: &AppState) -> Self {
        Self { http: state.services.web.clone(), cache: state.memory() }
    }

    /// A public JSON document. `what` names it in errors.
    pub(super) async fn get<T: DeserializeOwned>(&self, what: &str, url: &Url, age: Age) -> Result<T> {
        let asked_at = Instant::now();
        let slot =
            self.cache.lock().unwrap_or_else(PoisonError::into_inner).entry(url.clone()).or_default().clone();
        let mut cached = slot.lock().await;
        let fresh =
            age == Age::Recent && cached.copy.as_ref().is_some_and(|(at, _)| at.elapsed() < FRESH_FOR);
        // Those who queued behind a fetch share its outcome.
        if !fresh && cached.tried_at.is_none_or(|at| at < asked_at) {
            sleep_until(cached.tried_at.map_or(asked_at, |at| at + BETWEEN_FETCHES)).await;
            cached.tried_at = Some(Instant::now());
            let fetched = self.fetch(what, self.client()?.get(url.clone())).await;
            cached.tried_at = Some(Instant::now());
            match fetched {
                Ok(bytes) => cached.copy = Some((Instant::now(), bytes)),
                Err(error) => cached.fault = error.to_string(),
            }
        }
        match &cached.copy {
            Some((at, bytes)) if at.elapsed() < STALE_FOR => parse(what, bytes),
            _ => Err(failed(format!("The provider's {what} could not be fetched. {}", cached.fault))),
        }
    }

    /// A JSON document about the holder of an access token.
    pub(super) async fn get_private<T: DeserializeOwned>(
        &self,
        what: &str,
        url: Url,
        token: &str,
    ) -> Result<T> {
        parse(what, &self.fetch(what, self.client()?.get(url).bearer_auth(token)).await?)
    }

    async fn fetch(&self, what: &str, request: RequestBuilder) -> Result<Vec<u8>> {
        let response = send(request.header(ACCEPT, "application/json")).await?;
        match response.status().as_u16() {
            200 => Ok(response.into_body()),
            status => Err(failed(format!("The provider answered {status} when asked for its {what}."))),
        }
    }

    fn client(&self) -> Result<&reqwest::Client> {
        self.http.as_ref().ok_or_else(|| ApiError::internal("no provider is set"))
    }
}

impl<'c> AsyncHttpClient<'c> for Documents {
    type Error = ApiError;
    type Future = BoxFuture<'c, Result<HttpResponse>>;

    fn call(&'c self, request: HttpRequest) -> Self::Future {
        Box::pin(async move {
            let request = request.try_into().map_err(unreached)?;
            send(RequestBuilder::from_parts(self.client()?.clone(), request)).await
        })
    }
}

async fn send(request: RequestBuilder) -> Result<HttpResponse> {
    let mut answer = request.send().await.map_err(unreached)?;
    let mut response = HttpResponse::default();
    *response.status_mut() = answer.status();
    *response.headers_mut() = answer.headers().clone();
    while let Some(chunk) = answer.chunk().await.map_err(unreached)? {
        if response.body().len() + chunk.len() > ANSWER_BYTES {
            return Err(failed("The provider's answer is too large."));
        }
        response.body_mut().extend_from_slice(&chunk);
    }
    Ok(response)
}

fn parse<T: DeserializeOwned>(what: &str, bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(bytes).map_err(|_| failed(format!("The provider's {what} is malformed.")))
}

fn unreached(error: reqwest::Error) -> ApiError {
    let cause = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source()).last();
    let cause = cause.map(ToString::to_string).unwrap_or_default();
    tracing::warn!(cause, "a provider is out of reach");
    if cause.contains("certificate") {
        return failed("The provider's TLS certificate is not trusted for its name; see --extra-ca.");
    }
    failed("The provider could not be reached. Try again later.")
}
