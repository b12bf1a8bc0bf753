//! "I lost a device": new keys for the user, and an end to everything that the old ones opened here.
//!
//! This is one transaction. The old identities stay members until the device has signed a `replace` entry in
//! each of their accounts, which any device of the user's can go on with.

use axum::extract::State;
use keyfold_platform::{
    error::{ApiError, Result},
    http::{Caller, Json},
    sql,
    state::AppState,
};
use keyfold_protocol::{
    Id,
    wire::{ErrorCode, SecureIdentity, SignedIn},
};
use keyfold_sharing::accounts;

use super::{Device, Proof, User, identities::Proved, notices::Notice};

/// `POST /me/identity`
pub async fn secure(
    State(state): State<AppState>,
    caller: Caller,
    device: Device,
    Json(body): Json<SecureIdentity>,
) -> Result<Json<SignedIn>> {
    let new = Proved::check(&body.identity)?;
    let mut user = User::changing(&state, &caller, device).await?;
    user.require_fresh(ErrorCode::Forbidden).await?;
    let held = sql!("SELECT id FROM identities WHERE user_id = $1 AND active = 1 ORDER BY id", user.id);
    let mut sent: Vec<Id> = body.seeds.iter().map(|seed| seed.id).collect();
    sent.sort_unstable();
    if held.all::<Id>(&mut user.tx).await? != sent {
        return Err(ApiError::invalid(
            "seeds",
            "one is needed for each identity that you hold, and no other",
        ));
    }

    let changes = user.changes(None).await?;
    user.undo(&changes, user.identity).await?;
    accounts::release_requests(&mut user.tx, &user.id).await?;
    user.withdraw_returns("").await?;
    for statement in [
        "DELETE FROM credentials WHERE user_id = $1
         AND identity_id IN (SELECT id FROM identities WHERE user_id = $1 AND active = 1)",
        // Only the new identity may lead to a retired one.
        "DELETE FROM restored_seeds WHERE user_id = $1
         AND identity_id IN (SELECT id FROM identities WHERE user_id = $1 AND active = 1)",
        "UPDATE identities SET retired = 1 WHERE user_id = $1 AND active = 1",
        // A later identity that is not held came of someone else's reset. An earlier one may be the rightful one.
        "UPDATE identities SET overruled = 1 WHERE user_id = $1 AND active = 0
         AND created_at > (SELECT MIN(created_at) FROM identities WHERE user_id = $1 AND active = 1)",
        "DELETE FROM mailed_tokens WHERE user_id = $1 AND purpose = 'reset'",
    ] {
        sql!(statement, user.id).run(&mut user.tx).await?;
    }
    user.add_identity(&new, None).await?;
    for seed in &body.seeds {
        user.hold_attested(seed).await?;
    }
    user.make_current(new.id).await?;
    // The caller's token goes too, since a copy of this very device may be what was lost.
    user.end_all_sign_ins().await?;
    user.tell(Notice::Secured, None).await?;
    user.sign_in(Proof::Settled, new.wrapped_seed).await
}
