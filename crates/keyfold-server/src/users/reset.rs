//! For someone who lost both password and recovery key: a new identity, which is a member of nothing.

use axum::extract::State;
use keyfold_protocol::wire::{ResetFinish, ResetStart, SignedIn};

use super::{
    identities::{self, Proved},
    mailed::{self, RESET},
    sessions::{self, Device},
};
use crate::{
    accounts,
    address::Address,
    api::{Json, NoContent},
    error::{ApiError, Result},
    mail::{self, Letter},
    rate::{self, Client},
    sql,
    sso::tickets,
    state::AppState,
};

/// Each is kept for good, in case its recovery key turns up.
const IDENTITIES_PER_USER: i64 = 100;

/// `POST /resets`
pub async fn start(
    State(state): State<AppState>,
    client: Client,
    Json(body): Json<ResetStart>,
) -> Result<NoContent> {
    let address = Address::parse(&body.email)?;
    let mut tx = state.db.begin().await?;
    // Counted for any address, so that a refusal tells nothing either.
    mail::allow_for_login(&state, &mut tx, client, address.as_str()).await?;
    let holder = sql!(
        "SELECT id FROM users WHERE address_hash = $1 AND verified = 1",
        state.vault.address_hash(&address)
    );
    if let Some(user) = holder.for_update().optional(&mut tx).await? {
        let (link, ends_at) = mailed::issue(&state, &mut tx, user, RESET, None).await?;
        mail::queue_for_login(&state, &mut tx, user, address.as_str(), &Letter::reset(link), ends_at).await?;
    }
    tx.commit().await?;
    Ok(NoContent)
}

/// `POST /resets/finish`
pub async fn finish(
    State(state): State<AppState>,
    client: Client,
    device: Device,
    Json(body): Json<ResetFinish>,
) -> Result<Json<SignedIn>> {
    rate::take(&state, rate::MAILED_TOKEN, client).await?;
    let identity = Proved::check(&body.identity)?;
    let mut tx = state.db.begin().await?;
    let user = mailed::spend(&mut tx, RESET, &body.token).await?;
    tickets::admit(&state, &mut tx, user, body.ticket.as_deref()).await?;
    let count: i64 = sql!("SELECT count(*) FROM identities WHERE user_id = $1", user).one(&mut tx).await?;
    if count >= IDENTITIES_PER_USER {
        return Err(ApiError::too_large("resets of one user", IDENTITIES_PER_USER, "identities"));
    }
    accounts::release_requests(&mut tx, &user).await?;
    identity.store(&mut tx, user).await?;
    identities::make_current(&mut tx, user, identity.id).await?;
    sessions::end_all_but(&mut tx, user, None).await?;
    sessions::sign_in(&state, tx, user, device, body.identity.password.wrapped_seed.clone()).await
}
