//! Paging by cursor, which every list uses.

use std::str::FromStr;

use axum::{extract::FromRequestParts, http::request::Parts};

use super::{Documented, Operation, Query};
use crate::{
    error::{ApiError, Result},
    state::AppState,
};

/// Which part of a list is asked for.
pub struct Page {
    after: Option<String>,
    /// The most rows to answer with.
    pub limit: usize,
}

#[derive(serde::Deserialize, utoipa::IntoParams)]
struct Parameters {
    /// The `next` of the page before.
    after: Option<String>,
    /// The most rows to answer with; the server's own limit still holds.
    #[param(minimum = 1)]
    limit: Option<u32>,
}

impl Page {
    /// Where the page before ended.
    pub fn after<T: FromStr>(&self) -> Result<Option<T>> {
        self.after.as_deref().map(|cursor| cursor.parse().map_err(|_| Self::bad_cursor())).transpose()
    }

    /// The same for a cursor of two values with a dot between them.
    pub fn after_pair<A: FromStr, B: FromStr>(&self) -> Result<Option<(A, B)>> {
        let parse = |cursor: &str| {
            let (first, second) = cursor.split_once('.')?;
            Some((first.parse().ok()?, second.parse().ok()?))
        };
        self.after.as_deref().map(|cursor| parse(cursor).ok_or_else(Self::bad_cursor)).transpose()
    }

    /// How many rows to select: one more than the limit shows whether another page follows.
    pub fn rows(&self) -> usize {
        self.limit + 1
    }

    /// Cuts the selected rows to the limit, and returns the cursor of the last if there were more.
    pub fn cut<T>(&self, rows: &mut Vec<T>, cursor: impl FnOnce(&T) -> String) -> Option<String> {
        let more = rows.len() > self.limit;
        rows.truncate(self.limit);
        rows.last().filter(|_| more).map(cursor)
    }

    /// The refusal of a cursor that this list did not give out.
    pub fn bad_cursor() -> ApiError {
        ApiError::invalid("after", "pass the `next` of the page before")
    }
}

impl FromRequestParts<AppState> for Page {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &AppState) -> Result<Self> {
        let Query(Parameters { after, limit }) = Query::from_request_parts(parts, state).await?;
        if limit == Some(0) {
            return Err(ApiError::invalid("limit", "at least 1 is needed"));
        }
        if after.as_ref().is_some_and(|cursor| cursor.contains('\0')) {
            return Err(Self::bad_cursor());
        }
        Ok(Self { after, limit: state.config.limits.page_rows.min(limit.unwrap_or(u32::MAX) as usize) })
    }
}

impl Documented for Page {
    fn document(operation: &mut Operation) {
        operation.query::<Parameters>();
    }
}
