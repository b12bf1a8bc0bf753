//! Where a login stands, making a sign-in fresh, and undoing what waits.

use axum::extract::State;
use keyfold_platform::{
    db::Row,
    error::{ApiError, Result},
    http::{Caller, Client, Json, NoContent, Settling},
    rate, sql,
    state::AppState,
};
use keyfold_protocol::wire::{ErrorCode, InheritedSeed, PendingChange, Reconfirmation, Security};

use super::{
    Device, User,
    credentials::Kind,
    notices::Notice,
    passwords,
    restore::{INHERITED, SET_ASIDE},
};

/// `GET /me/security`
pub async fn show(State(state): State<AppState>, caller: Caller, device: Device) -> Result<Json<Security>> {
    let mut user = User::signed_in(&state, &caller, device).await?;
    let changes = user.changes(None).await?.into_iter().map(|change| PendingChange {
        kind: change.kind,
        at: change.created_at.unsigned_abs(),
        settles_at: change.settles_at.unsigned_abs(),
        device: change.device,
    });
    let recovery_seed = sql!(
        "SELECT wrapped_seed FROM credentials WHERE user_id = $1 AND identity_id = $2 AND kind = 'recovery'
         AND displaced_by IS NULL ORDER BY created_at DESC",
        user.id,
        user.identity
    );
    let retired =
        sql!("SELECT id FROM identities WHERE user_id = $1 AND active = 1 AND retired = 1", user.id);
    let unsecured = sql!(
        "SELECT DISTINCT a.id FROM identities i JOIN members m ON m.identity_id = i.id
         JOIN accounts a ON a.id = m.account_id AND a.deleted = 0
         WHERE i.user_id = $1 AND i.active = 1 AND i.retired = 1 AND m.vacated < 2",
        user.id
    );
    let unseated = sql!(
        "SELECT DISTINCT f.account_id FROM identities i JOIN former_members f ON f.identity_id = i.id AND f.unseated = 1
         WHERE i.user_id = $1 AND i.active = 1 AND NOT EXISTS
           (SELECT 1 FROM identities own JOIN members m ON m.identity_id = own.id
            WHERE own.user_id = $1 AND own.active = 1 AND m.account_id = f.account_id)",
        user.id
    );
    let inherited = sql!(format!("SELECT s.wrapped_under, s.wrapped_seed FROM {INHERITED}"), user.id);
    let mut seeds = Vec::new();
    for mut row in inherited.all::<Row>(&mut user.tx).await? {
        seeds.push(InheritedSeed {
            wrapped_under: row.get("wrapped_under")?,
            wrapped_seed: row.get("wrapped_seed")?,
        });
    }

    let security = Security {
        waiting_period: state.config.waiting_period.unsigned_abs(),
        fresh: user.is_fresh().await?,
        changes: changes.collect(),
        next_email: user.next_address().await?.map(|(address, _)| address.as_str().to_owned()),
        has_code: user.has_code().await?,
        recovery_seed: recovery_seed.optional(&mut user.tx).await?,
        retired: retired.all(&mut user.tx).await?,
        unsecured: unsecured.all(&mut user.tx).await?,
        unseated: unseated.all(&mut user.tx).await?,
        inherited: seeds,
        set_aside: sql!(format!("{SET_ASIDE} ORDER BY created_at"), user.id).all(&mut user.tx).await?,
        earlier_login_stays: user.survivor().await?.is_some(),
    };
    user.commit().await?;
    Ok(Json(security))
}

/// `POST /me/confirmations`. A credential that is still provisional makes nothing fresh, and the answer says
/// when it will.
pub async fn confirm(
    State(state): State<AppState>,
    client: Client,
    caller: Caller,
    device: Device,
    Json(body): Json<Reconfirmation>,
) -> Result<Settling<NoContent>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    let login = match &body.login {
        Some(login) => Some(passwords::prove(&state, login, Some(&caller.session_id)).await?.1),
        None => None,
    };
    let mut user = User::signed_in(&state, &caller, device).await?;
    let credential = match (login, &body.lookup) {
        (Some(login), _) => Some(user.proved_password(&login).await?),
        (None, Some(lookup)) => user.unlock_of(user.id, lookup).await?,
        (None, None) => {
            return Err(ApiError::invalid(
                "login",
                "send `login` to prove a password, or `lookup` to prove a recovery key or passkey",
            ));
        }
    };
    // Within a reset, an earlier identity's credential would let the sign-in undo the very identity that it is of.
    let within_reset = user.has_pending_reset().await?;
    // Its passkeys never do, since they are not listed, and so cannot be removed.
    let usable = credential
        .filter(|found| {
            found.identity == user.identity || found.held && !within_reset && found.kind != Kind::Passkey
        })
        .filter(|found| !found.overruled && !found.displaced && !found.doubted);
    let credential = usable.ok_or_else(|| {
        ApiError::new(
            ErrorCode::InvalidCredentials,
            "This is not your present password, passkey or recovery key.",
        )
    })?;
    let proof = user.worth(&credential).await?;
    user.note_proof(proof).await?;
    user.cancel_returns(&credential).await?;
    let settles_at = user.settles_at(credential.made_by).await?;
    user.commit().await?;
    Ok(Settling(settles_at, NoContent))
}

/// `DELETE /me/changes`
pub async fn undo(State(state): State<AppState>, caller: Caller, device: Device) -> Result<NoContent> {
    let mut user = User::changing(&state, &caller, device).await?;
    user.require_fresh(ErrorCode::Forbidden).await?;
    let changes = user.changes(None).await?;
    user.undo(&changes, user.identity).await?;
    user.end_other_sign_ins().await?;
    if !changes.is_empty() {
        user.tell(Notice::Undone, None).await?;
    }
    user.commit().await?;
    Ok(NoContent)
}
