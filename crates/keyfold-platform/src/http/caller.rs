//! Who is asking, by their bearer token.

use axum::{
    extract::FromRequestParts,
    http::{header, request::Parts},
};
use keyfold_protocol::{Id, wire::ErrorCode};

use super::{Documented, Operation};
use crate::{
    clock::{self, HOUR},
    db::Row,
    error::{ApiError, Result},
    sql,
    state::AppState,
};

/// Someone who is signed in.
#[derive(Clone)]
pub struct Caller {
    /// The sign-in's public name.
    pub session_id: String,
    /// The user's row, which never leaves the server.
    pub user: Id,
    /// Their current identity.
    pub identity: Id,
    /// The keyed hash of their address, for as long as they hold it.
    pub address_hash: Option<Id>,
    /// Whether they proved the address.
    pub verified: bool,
    /// The page that asks has just proved a settled password, passkey or recovery key.
    pub fresh: bool,
    /// The hash of the secret that this page keeps in memory.
    pub secret: Option<Id>,
}

/// The SHA-256 of the token that a request presents, not yet looked up, and that of its page's secret.
#[derive(Clone, Copy)]
pub struct Bearer(pub Id, pub Option<Id>);

/// The user whose share of the budget a body takes. All who are not signed in have the default, and one share.
#[derive(Clone, Copy, Default)]
pub(super) struct Uploader(pub Id);

impl Caller {
    /// Has the body of this request count as their upload, and not as a stranger's.
    pub fn claim_body(&self, parts: &mut Parts) {
        parts.extensions.insert(Uploader(self.user));
    }
}

/// The refusal of a token that leads to no live sign-in.
pub fn signed_out() -> ApiError {
    ApiError::new(ErrorCode::Unauthenticated, "This sign-in has ended. Sign in again.")
}

/// What follows `Bearer` in the `Authorization` header.
pub fn bearer_token(parts: &Parts) -> Option<&str> {
    let (scheme, token) = parts.headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

impl Bearer {
    /// Reads the headers.
    pub fn of(parts: &Parts) -> Result<Self> {
        let missing = || ApiError::new(ErrorCode::Unauthenticated, "You are not signed in. Sign in first.");
        let secret = parts.headers.get("keyfold-fresh").map(|secret| Id::digest(secret.as_bytes()));
        Ok(Self(Id::digest(bearer_token(parts).ok_or_else(missing)?.as_bytes()), secret))
    }

    /// Reads this token's row of [`crate::people::People::sign_ins`], and notes that the sign-in was used.
    pub async fn caller(self, state: &AppState, row: Option<&mut Row>) -> Result<Caller> {
        let row = row.ok_or_else(signed_out)?;
        let (last_used_at, now): (i64, _) = (row.get("last_used_at")?, clock::now());
        if row.get::<i64>("ends_at")? < now {
            return Err(signed_out());
        }
        if now - last_used_at > HOUR {
            // Reading must go on working when the disk is full.
            if let Err(error) = state.people.note_use(self.0, now).run(&state.db).await {
                tracing::warn!(%error, "cannot note the use of a sign-in");
            }
        }
        Ok(Caller {
            session_id: row.get("session_id")?,
            user: row.get("user_id")?,
            identity: row.get("identity_id")?,
            address_hash: row.get("address_hash")?,
            verified: row.get("verified")?,
            fresh: self.1.is_some() && self.1 == row.get("secret_hash")? && now < row.get("fresh_until")?,
            secret: self.1,
        })
    }
}

impl FromRequestParts<AppState> for Caller {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &AppState) -> Result<Self> {
        let bearer = Bearer::of(parts)?;
        let text = format!("SELECT * FROM ({}) s WHERE token_hash = $1", state.people.sign_ins());
        let mut row: Option<Row> = sql!(text, bearer.0).optional(&state.db).await?;
        bearer.caller(state, row.as_mut()).await.inspect(|caller| caller.claim_body(parts))
    }
}

impl Documented for Caller {
    fn document(operation: &mut Operation) {
        operation.needs_sign_in();
    }
}
