//! Who is asking, by their bearer token.

use axum::{
    extract::FromRequestParts,
    http::{header, request::Parts},
};
use keyfold_protocol::{Attestation, Id, ProofAction, SigningKey, wire::ErrorCode};

use super::{Documented, Operation};
use crate::{
    platform::{
        address::Address,
        clock::{self, DAY, HOUR},
        db::{Executor, Row},
        error::{ApiError, Result},
        state::AppState,
        vault::column,
    },
    sql,
};

/// What [`Bearer::caller`] reads, from `sessions s` and `users u`.
pub(crate) const CALLER_COLUMNS: &str =
    "s.id AS session_id, s.last_used_at, s.proved_until * s.proved_settled AS fresh_until, s.secret_hash,
     u.id AS user_id, u.identity_id, u.address_hash, u.verified";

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
}

/// The SHA-256 of the token that a request presents, not yet looked up, and that of its page's secret.
#[derive(Clone, Copy)]
pub(crate) struct Bearer(pub Id, pub Option<Id>);

/// The user whose share of the budget a body takes. All who are not signed in have the default, and one share.
#[derive(Clone, Copy, Default)]
pub(super) struct Uploader(pub Id);

impl Caller {
    /// Has the body of this request count as their upload, and not as a stranger's.
    pub(crate) fn claim_body(&self, parts: &mut Parts) {
        parts.extensions.insert(Uploader(self.user));
    }

    /// Checks that the current identity signed `action` for this sign-in.
    pub async fn check_proof(&self, state: &AppState, action: ProofAction, proof: &[u8]) -> Result<()> {
        let key = signing_key(self.identity, &state.db).await?;
        key.verify_proof(action, &self.session_id, proof).map_err(|_| bad_proof())
    }

    /// Whether `identity` is the current one, or an earlier one that was restored.
    pub(crate) async fn holds(&self, identity: &Id, on: impl Executor) -> Result<bool> {
        let own = sql!(
            "SELECT 1 FROM identities WHERE id = $1 AND user_id = $2 AND active = 1",
            identity,
            self.user
        );
        Ok(*identity == self.identity || own.exists(on).await?)
    }
}

/// Checks that `identity` made `attestation` in `context`.
pub(crate) async fn check_attestation(
    identity: Id,
    attestation: Attestation,
    context: &str,
    proof: &[u8],
    on: impl Executor,
) -> Result<()> {
    signing_key(identity, on).await?.verify_attestation(attestation, context, proof).map_err(|_| bad_proof())
}

/// A user's address and name, decrypted.
pub(crate) async fn address_and_name(
    state: &AppState,
    on: impl Executor,
    user: Id,
) -> Result<(Address, String)> {
    let row = sql!("SELECT address, name FROM users WHERE id = $1", user);
    let mut row: Row = row.optional(on).await?.ok_or_else(signed_out)?;
    let address = state.vault.open_text(column::USER_ADDRESS, &user, &row.get::<Vec<u8>>("address")?)?;
    Ok((
        Address::parse(&address)?,
        state.vault.open_text(column::USER_NAME, &user, &row.get::<Vec<u8>>("name")?)?,
    ))
}

/// A sign-in that was last used before this time has ended.
pub(crate) fn unused_since(state: &AppState) -> i64 {
    clock::now() - i64::from(state.config.session_days) * DAY
}

pub(crate) fn signed_out() -> ApiError {
    ApiError::new(ErrorCode::Unauthenticated, "This sign-in has ended. Sign in again.")
}

async fn signing_key(identity: Id, on: impl Executor) -> Result<SigningKey> {
    let Id(key) = sql!("SELECT signing_key FROM identities WHERE id = $1", identity).one(on).await?;
    Ok(SigningKey(key))
}

fn bad_proof() -> ApiError {
    ApiError::new(
        ErrorCode::Forbidden,
        "proof: it is not valid. Sign it with your identity's key, for this action and this sign-in.",
    )
}

/// What follows `Bearer` in the `Authorization` header.
pub(crate) fn bearer_token(parts: &Parts) -> Option<&str> {
    let (scheme, token) = parts.headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

impl Bearer {
    pub fn of(parts: &Parts) -> Result<Self> {
        let missing = || ApiError::new(ErrorCode::Unauthenticated, "You are not signed in. Sign in first.");
        let secret = parts.headers.get("keyfold-fresh").map(|secret| Id::digest(secret.as_bytes()));
        Ok(Self(Id::digest(bearer_token(parts).ok_or_else(missing)?.as_bytes()), secret))
    }

    /// Reads [`CALLER_COLUMNS`] off this token's row, and notes that the sign-in was used.
    pub async fn caller(self, state: &AppState, row: Option<&mut Row>) -> Result<Caller> {
        let row = row.ok_or_else(signed_out)?;
        let (last_used_at, now): (i64, _) = (row.get("last_used_at")?, clock::now());
        if last_used_at < unused_since(state) {
            return Err(signed_out());
        }
        if now - last_used_at > HOUR {
            let touch = sql!("UPDATE sessions SET last_used_at = $2 WHERE token_hash = $1", self.0, now);
            // Reading must go on working when the disk is full.
            if let Err(error) = touch.run(&state.db).await {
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
        })
    }
}

impl FromRequestParts<AppState> for Caller {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &AppState) -> Result<Self> {
        let bearer = Bearer::of(parts)?;
        let text = format!(
            "SELECT {CALLER_COLUMNS} FROM sessions s JOIN users u ON u.id = s.user_id WHERE s.token_hash = $1"
        );
        let mut row: Option<Row> = sql!(text, bearer.0).optional(&state.db).await?;
        bearer.caller(state, row.as_mut()).await.inspect(|caller| caller.claim_body(parts))
    }
}

impl Documented for Caller {
    fn document(operation: &mut Operation) {
        operation.needs_sign_in();
    }
}
