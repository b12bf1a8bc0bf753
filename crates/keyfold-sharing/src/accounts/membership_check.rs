//! Tells an app's own back end whether what a membership token says still holds.
//!
//! One back end asks for all its users, so no rate limit applies. Nothing is written, and only a token that this
//! server has signed gets as far as an account.

use axum::{
    extract::{FromRequestParts, State},
    http::request::Parts,
};
use keyfold_platform::{
    clock::{self, SECOND},
    db::Row,
    error::{ApiError, Result},
    http::{Documented, Json, Operation, Query, bearer_token},
    sql,
    state::AppState,
    vault::column,
};
use keyfold_protocol::{
    Log,
    wire::{CheckedMembership, ErrorCode},
};

use super::{
    cache::{self, LogCache},
    membership_tokens::Claims,
};
use crate::token_keys;

/// What the back end wants the token to be for. Both are required, so that no check is off by being forgotten.
#[derive(serde::Deserialize, utoipa::IntoParams)]
pub(crate) struct Expected {
    /// The back end's name.
    audience: String,
    /// The id of the account that owns the data, or `any`.
    account: String,
}

/// The claims of the unexpired token in a request's `Authorization` header.
pub(crate) struct Presented(Claims);

/// `GET /membership`
pub(crate) async fn check(
    State(state): State<AppState>,
    Presented(claims): Presented,
    Query(expected): Query<Expected>,
) -> Result<Json<CheckedMembership>> {
    let account = match expected.account.as_str() {
        "any" => claims.account,
        id => id.parse().map_err(|_| ApiError::invalid("account", "expected 64 hex digits, or `any`"))?,
    };
    if claims.aud != expected.audience {
        return Err(refused("is for another audience"));
    }
    if claims.account != account {
        return Err(refused("is for another {account}"));
    }
    let (min_epoch, external_id) = require_current(&state, &claims).await?;
    Ok(Json(CheckedMembership {
        min_epoch,
        external_id,
        user_id: claims.sub,
        member_id: claims.member,
        account_id: claims.account,
        role: claims.role,
        epoch: claims.epoch,
        expires_at: (claims.exp * SECOND).unsigned_abs(),
    }))
}

/// Gives the lowest safe epoch, and the user's external id.
async fn require_current(state: &AppState, claims: &Claims) -> Result<(u32, Option<String>)> {
    // Taken before the read begins, so that the cached log cannot be ahead of what that sees.
    let mut log = state.memory::<LogCache>().turn(&state.db, claims.account).await?;
    let mut tx = state.db.begin_read().await?;
    let current = sql!(
        format!(
            "SELECT a.log_head, p.id, p.external_id FROM ({}) s JOIN ({}) p ON p.id = s.user_id
         JOIN identities i ON i.id = $3 AND i.user_id = s.user_id AND i.active = 1 AND i.retired = 0
         JOIN members m ON m.account_id = $4 AND m.identity_id = i.id AND m.role = $5 AND m.vacated < 2
         JOIN accounts a ON a.id = m.account_id AND a.deleted = 0
         WHERE s.session_id = $1 AND s.ends_at >= $2",
            state.people.sign_ins(),
            state.people.persons()
        ),
        claims.sid,
        clock::now(),
        claims.member,
        claims.account,
        claims.role,
    );
    let row: Option<Row> = current.optional(&mut tx).await?;
    let mut row = row.ok_or_else(|| refused("is from a sign-in, a membership or a role that has ended"))?;
    cache::catch_up(&mut log, claims.account, row.get("log_head")?, &mut tx).await?;
    let min_epoch =
        log.as_ref().map(Log::min_epoch).ok_or_else(|| ApiError::internal("an account has no log"))?;
    Ok((
        min_epoch,
        state.vault.open_optional(column::USER_EXTERNAL_ID, row.get("id")?, row.get("external_id")?)?,
    ))
}

fn refused(why: &str) -> ApiError {
    ApiError::new(ErrorCode::Unauthenticated, format!("The membership token {why}. Get a new one."))
}

impl FromRequestParts<AppState> for Presented {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &AppState) -> Result<Self> {
        let token = bearer_token(parts).ok_or_else(|| refused("is missing from the Authorization header"))?;
        match token_keys::verify::<Claims>(&state.db, &state.vault, token).await? {
            Some(claims) if clock::now() < claims.exp * SECOND => Ok(Self(claims)),
            Some(_) => Err(refused("has expired")),
            None => Err(refused("is not one that this server has signed")),
        }
    }
}

impl Documented for Presented {
    fn document(operation: &mut Operation) {
        operation.needs_sign_in();
    }
}
