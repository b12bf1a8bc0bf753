//! What a request says in its path and query.

use std::str::FromStr;

use axum::{
    extract::{FromRequestParts, RawPathParams},
    http::request::Parts,
};
use serde::de::DeserializeOwned;
use utoipa::IntoParams;

use super::{Documented, Operation, body::decode_form};
use crate::{
    error::{ApiError, Result},
    state::AppState,
};

/// The last parameter of the path: an `Id` or a `String`.
pub struct Path<T>(pub T);

/// The query. Parameters that `T` does not name are ignored.
pub struct Query<T>(pub T);

impl<T: FromStr<Err: std::fmt::Display>> Path<T> {
    /// The first parameter of the path.
    pub async fn first(parts: &mut Parts) -> Result<T> {
        Self::parse(Self::all(parts).await?.iter().next())
    }

    async fn all(parts: &mut Parts) -> Result<RawPathParams> {
        RawPathParams::from_request_parts(parts, &())
            .await
            .map_err(|_| ApiError::invalid("path", "not UTF-8"))
    }

    fn parse(parameter: Option<(&str, &str)>) -> Result<T> {
        let (name, value) = parameter.ok_or_else(|| ApiError::internal("the route has no parameter"))?;
        // PostgreSQL refuses text that holds one.
        if value.contains('\0') {
            return Err(ApiError::invalid(name, "it holds a NUL character"));
        }
        value.parse().map_err(|error| ApiError::invalid(name, error))
    }
}

impl<T: FromStr<Err: std::fmt::Display>> FromRequestParts<AppState> for Path<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &AppState) -> Result<Self> {
        Self::parse(Self::all(parts).await?.iter().last()).map(Self)
    }
}

impl<T: DeserializeOwned> FromRequestParts<AppState> for Query<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &AppState) -> Result<Self> {
        decode_form(parts.uri.query().unwrap_or_default().as_bytes()).map(Self)
    }
}

/// The route's own text names its parameters.
impl<T> Documented for Path<T> {}

impl<T: IntoParams> Documented for Query<T> {
    fn document(operation: &mut Operation) {
        operation.query::<T>();
    }
}
