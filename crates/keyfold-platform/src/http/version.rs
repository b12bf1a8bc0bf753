//! A client of another version is refused before anything is read or changed.

use std::cmp::Ordering;

use axum::{extract::Request, http::HeaderMap, middleware::Next, response::Response};
use keyfold_protocol::wire::{API_VERSION, ErrorCode, VERSION_HEADER};

use crate::error::{ApiError, Result};

pub(super) async fn require(request: Request, next: Next) -> Result<Response> {
    check(request.headers())?;
    Ok(next.run(request).await)
}

pub(super) fn check(headers: &HeaderMap) -> Result<()> {
    let named = headers.get(VERSION_HEADER).and_then(|value| value.to_str().ok()?.parse::<u32>().ok());
    let advice = match named.cmp(&Some(API_VERSION.into())) {
        Ordering::Equal => return Ok(()),
        Ordering::Less => "This app is too old for its server. Reload or update the app",
        Ordering::Greater => "The server is too old for this app. Ask whoever runs it to update it",
    };
    let detail = format!("{advice}. Nothing was changed. (Requests need `{VERSION_HEADER}: {API_VERSION}`.)");
    Err(ApiError::new(ErrorCode::UnsupportedVersion, detail))
}
