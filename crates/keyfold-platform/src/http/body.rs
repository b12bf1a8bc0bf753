//! Request and response bodies. No body is read before the extractors ahead of it have let the caller in.

use std::marker::PhantomData;

use axum::{
    body::{Body, HttpBody},
    extract::{FromRequest, Request},
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use futures_util::TryStreamExt;
use keyfold_protocol::{Id, wire::ErrorCode};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::error::Category;
use utoipa::ToSchema;

use super::{Caller, Documented, Operation, caller::Uploader};
use crate::{
    budget::Share,
    error::{ApiError, Result},
    limits::{JSON_BYTES, SMALL_BODY_BYTES},
    state::AppState,
};

/// A JSON request body of at most [`JSON_BYTES`], or a JSON answer.
pub struct Json<T>(pub T);

/// An `application/x-www-form-urlencoded` request body of at most [`JSON_BYTES`].
pub struct Form<T>(pub T);

/// An `application/octet-stream` body.
pub struct Binary(pub axum::body::Bytes);

/// The answer 204.
pub struct NoContent;

/// A [`Json`] or [`Binary`] request body whose limit the handler decides.
pub struct Unread<T> {
    body: Body,
    share: Option<Share>,
    kind: PhantomData<fn() -> T>,
}

impl<T> Unread<T> {
    /// A large body counts against the server's budget until `self` is dropped. It is charged as it
    /// arrives, so merely announcing one takes nothing from others.
    async fn read(&mut self, state: &AppState, holder: Id, limit: usize) -> Result<Vec<u8>> {
        let too_large = || ApiError::too_large("request body", limit, "bytes");
        if self.body.size_hint().lower() > limit as u64 {
            return Err(too_large());
        }
        let most = self.body.size_hint().upper().map_or(limit, |announced| announced as usize);
        let mut chunks = std::mem::take(&mut self.body).into_data_stream();
        let share = self.share.insert(state.body_budget.share(holder));
        let mut bytes = Vec::new();
        let broken = |_| ApiError::invalid("request body", "it broke off, or came too slowly");
        while let Some(chunk) = chunks.try_next().await.map_err(broken)? {
            let needed = bytes.len() + chunk.len();
            if needed > limit {
                return Err(too_large());
            }
            if needed > bytes.capacity() {
                let room = (2 * bytes.capacity()).min(most).max(needed);
                if room > SMALL_BODY_BYTES && !share.try_grow(room - bytes.capacity()) {
                    let detail = "The server is busy with other large uploads. Try again.";
                    return Err(ApiError::new(ErrorCode::RateLimited, detail).retry_after(1));
                }
                bytes.reserve_exact(room - bytes.len());
            }
            bytes.extend_from_slice(&chunk);
        }
        Ok(bytes)
    }
}

impl Unread<Binary> {
    /// Reads at most `limit` bytes.
    pub async fn bytes(&mut self, state: &AppState, sender: &Caller, limit: usize) -> Result<Vec<u8>> {
        self.read(state, sender.user, limit).await
    }
}

impl<T: DeserializeOwned> Unread<Json<T>> {
    /// Reads and decodes at most `limit` bytes.
    pub async fn json(&mut self, state: &AppState, sender: &Caller, limit: usize) -> Result<T> {
        decode(&self.read(state, sender.user, limit).await?)
    }
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    // serde would also take an array for a struct.
    if !bytes.trim_ascii_start().starts_with(b"{") {
        return Err(ApiError::invalid("request body", "a JSON object is needed"));
    }
    let syntax = |error: &serde_json::Error| {
        let (line, column) = (error.line(), error.column());
        ApiError::invalid("request body", format_args!("not valid JSON at line {line}, column {column}"))
    };
    let mut reader = serde_json::Deserializer::from_slice(bytes);
    let value = serde_path_to_error::deserialize(&mut reader).map_err(|error| {
        if error.inner().classify() == Category::Data { field_error(&error) } else { syntax(error.inner()) }
    })?;
    reader.end().map_err(|error| syntax(&error))?;
    Ok(value)
}

pub(super) fn decode_form<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let pairs = serde_urlencoded::Deserializer::new(form_urlencoded::parse(bytes));
    serde_path_to_error::deserialize(pairs).map_err(|error| field_error(&error))
}

/// Names the field and what it should have been. serde's own message would quote the value.
fn field_error<E: std::fmt::Display>(error: &serde_path_to_error::Error<E>) -> ApiError {
    let message = error.inner().to_string();
    let message = message.rsplit_once(" at line ").map_or(message.as_str(), |(message, _)| message);
    let field = if error.path().iter().len() == 0 { "request".to_owned() } else { error.path().to_string() };
    if ["missing field", "duplicate field", "malformed"].iter().any(|start| message.starts_with(start)) {
        return ApiError::invalid(&field, message);
    }
    match message.rsplit_once(", expected ") {
        Some((_, wanted)) => ApiError::invalid(&field, format_args!("expected {wanted}")),
        None => ApiError::invalid(&field, "not a value that this field can have"),
    }
}

impl<T> FromRequest<AppState> for Unread<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, _: &AppState) -> Result<Self> {
        Ok(Self { body: request.into_body(), share: None, kind: PhantomData })
    }
}

impl<T: DeserializeOwned> FromRequest<AppState> for Json<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, state: &AppState) -> Result<Self> {
        let Uploader(user) = request.extensions().get().copied().unwrap_or_default();
        let mut body = Unread::<Self>::from_request(request, state).await?;
        decode(&body.read(state, user, JSON_BYTES).await?).map(Self)
    }
}

impl<T: DeserializeOwned> FromRequest<AppState> for Form<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, state: &AppState) -> Result<Self> {
        let mut body = Unread::<Self>::from_request(request, state).await?;
        decode_form(&body.read(state, Id::default(), JSON_BYTES).await?).map(Self)
    }
}

impl<T: Serialize> IntoResponse for Json<T> {
    fn into_response(self) -> Response {
        let content_type = [(header::CONTENT_TYPE, HeaderValue::from_static("application/json"))];
        serde_json::to_vec(&self.0)
            .map(|body| (content_type, body))
            .map_err(ApiError::internal)
            .into_response()
    }
}

impl IntoResponse for Binary {
    fn into_response(self) -> Response {
        self.0.into_response()
    }
}

impl IntoResponse for NoContent {
    fn into_response(self) -> Response {
        StatusCode::NO_CONTENT.into_response()
    }
}

impl<T: ToSchema> Documented for Json<T> {
    fn document(operation: &mut Operation) {
        operation.json::<T>();
    }
}

impl<T: ToSchema> Documented for Form<T> {
    fn document(operation: &mut Operation) {
        operation.form::<T>();
    }
}

impl Documented for Binary {
    fn document(operation: &mut Operation) {
        operation.raw("application/octet-stream");
    }
}

impl Documented for NoContent {
    fn document(operation: &mut Operation) {
        operation.status(204);
    }
}

impl<T: Documented> Documented for Unread<T> {
    fn document(operation: &mut Operation) {
        T::document(operation);
    }
}

#[cfg(test)]
mod tests {
    use keyfold_protocol::wire::NewEntry;

    use super::*;

    #[test]
    fn an_error_names_the_field_and_never_quotes_the_value() {
        for (body, detail) in [
            (r#"{"grants":[]}"#, "request: missing field `entry`."),
            (r#"{"entry":"hunter2!"}"#, "entry: malformed base64url text."),
            (r#"{"grants":"hunter2, expected hunter2 at line 1"}"#, "grants: expected a sequence."),
            (r#"{"grants":[{"recipient":7}]}"#, "grants[0].recipient: expected a string."),
            (r#"{"hunter2":}"#, "request body: not valid JSON at line 1, column 12."),
            (r#"{"entry":"","grants":[]} x"#, "request body: not valid JSON at line 1, column 26."),
            (r#"["",[]]"#, "request body: a JSON object is needed."),
        ] {
            let error = decode::<NewEntry>(body.as_bytes()).err().map(|error| error.to_string());
            assert_eq!(error.as_deref(), Some(detail));
        }
    }
}
