//! For someone who lost both password and recovery key: a new identity, which is a member of nothing.
//! A device that has the earlier keys then brings them along, by `restore.rs`.

use axum::extract::State;
use keyfold_platform::{
    address::Address,
    error::{ApiError, Result},
    http::{Client, Json, NoContent, Settling},
    mail::{Letter, require_mail},
    rate, sql,
    state::AppState,
};
use keyfold_protocol::wire::{ChangeKind, ErrorCode, ResetFinish, ResetStart, SignedIn};
use keyfold_sharing::accounts;

use super::{
    Device, Proof,
    identities::Proved,
    mailed::{self, RESET},
    notices::Notice,
};

/// Each is kept for good, in case one of its credentials turns up. Those of resets that were undone do not
/// count, so that nobody can use up another's.
const IDENTITIES_PER_USER: i64 = 100;

/// `POST /resets`
pub async fn start(
    State(state): State<AppState>,
    client: Client,
    Json(body): Json<ResetStart>,
) -> Result<NoContent> {
    require_mail(&state, "it cannot send a link to start over. Use your recovery key or a passkey")?;
    let address = Address::parse(&body.email)?;
    let mut tx = state.db.begin().await?;
    // Counted for any address, so that a refusal tells nothing either.
    mailed::allow(&state, &mut tx, client, address.as_str()).await?;
    let holder = sql!(
        "SELECT id FROM users WHERE address_hash = $1 AND verified = 1 AND disabled = 0",
        state.vault.address_hash(&address)
    );
    if let Some(user) = holder.for_update().optional(&mut tx).await? {
        let (link, ends_at) = mailed::issue(&state, &mut tx, user, RESET, None).await?;
        mailed::queue(
            &state,
            &mut tx,
            user,
            address.as_str(),
            &Letter::reset(&state.config.product_name, link),
            ends_at,
        )
        .await?;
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
) -> Result<Settling<Json<SignedIn>>> {
    rate::take(&state, rate::MAILED_TOKEN, client).await?;
    let identity = Proved::check(&body.identity)?;
    let mut user = mailed::spend(&state, RESET, &body.token, device).await?;
    user.admit(body.ticket.as_deref()).await?;
    let count =
        sql!("SELECT count(*) FROM identities WHERE user_id = $1 AND overruled = 0 AND retired = 0", user.id);
    if count.one::<i64>(&mut user.tx).await? >= IDENTITIES_PER_USER {
        let detail = format!(
            "This login cannot be reset again: the limit is {IDENTITIES_PER_USER} sets of keys, \
             and each reset makes one. Use your password, a passkey or your recovery key."
        );
        return Err(ApiError::new(ErrorCode::TooLarge, detail));
    }
    accounts::release_requests(&mut user.tx, &user.id).await?;
    user.withdraw_returns("").await?;
    // The person may be resetting because a device was stolen. What it has made must not settle behind their back.
    user.doubt_provisional().await?;

    user.identity = identity.id;
    let change = user.record(ChangeKind::Reset).await?;
    user.add_identity(&identity, Some(change.number)).await?;
    user.make_current(identity.id).await?;
    user.end_other_sign_ins().await?;
    user.tell(Notice::Reset, Some(change)).await?;
    let answer = user.sign_in(Proof::Provisional, identity.wrapped_seed).await?;
    Ok(Settling(Some(change.settles_at), answer))
}
