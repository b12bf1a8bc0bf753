//! Putting an identity from before a reset back in use, beside the current one.

use axum::extract::State;
use keyfold_protocol::{
    Id,
    wire::{ChangeKind, ErrorCode, HeldSeed, IdentityRestore, Me},
};

use super::{
    Device, User,
    changes::Pending,
    credentials::{Credential, Kind},
    notices::Notice,
    profile, recovery,
};
use crate::{
    http::{Caller, Client, Json},
    platform::{
        db::Topic,
        error::{ApiError, Result},
        rate,
        state::AppState,
    },
    sql,
};

/// The seeds of the user `$1` that one of their held identities unwraps, and the current one does not yet.
pub(super) const INHERITED: &str = "restored_seeds s
    JOIN identities holder ON holder.id = s.wrapped_under AND holder.active = 1
    JOIN identities held ON held.id = s.identity_id AND held.active = 0 WHERE s.user_id = $1";

/// The identities of the user `$1` that a device with their keys may bring along. A retired one's may be stolen.
pub(super) const SET_ASIDE: &str =
    "SELECT id FROM identities WHERE user_id = $1 AND active = 0 AND retired = 0";

/// `POST /me/identities`
pub async fn by_key(
    State(state): State<AppState>,
    client: Client,
    caller: Caller,
    device: Device,
    Json(body): Json<IdentityRestore>,
) -> Result<Json<Me>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    let mut user = User::changing(&state, &caller, device).await?;
    let key =
        user.credential(Kind::Recovery, Id::digest(&body.lookup)).await?.ok_or_else(recovery::unknown)?;
    if key.identity == user.identity {
        let detail = "This is your present recovery key. Enter the one from before the reset.";
        return Err(ApiError::new(ErrorCode::InvalidRequest, detail));
    }
    // Such a key may be of a thief's reset, and the seed junk that would keep the user from ever securing.
    if (key.overruled || !key.is_settled()) && user.own_reset().await?.is_none() {
        user.require_fresh().await?;
    }
    user.hold(key.identity, &body.wrapped_seed).await?;
    user.make_current(user.identity).await?;
    let came_back = !key.overruled && user.come_back_within_reset(&key).await?;
    if came_back || !key.held {
        user.tell(Notice::Restored, None).await?;
    }
    user.tx.notify(Topic::User(user.id));
    profile::commit(user).await
}

/// `POST /me/identities/inherited`. The seed was unwrapped by a held identity, or kept by the device.
pub async fn by_seed(
    State(state): State<AppState>,
    caller: Caller,
    device: Device,
    Json(seed): Json<HeldSeed>,
) -> Result<Json<Me>> {
    let mut user = User::signed_in(&state, &caller, device).await?;
    if caller.holds(&seed.id, &mut user.tx).await? {
        return profile::commit(user).await;
    }
    let inherited = sql!(format!("SELECT 1 FROM {INHERITED} AND held.id = $2"), user.id, seed.id);
    if !inherited.exists(&mut user.tx).await? {
        user.bring_along(seed.id).await?;
    }
    user.hold_attested(&seed).await?;
    user.make_current(user.identity).await?;
    user.tx.notify(Topic::User(user.id));
    profile::commit(user).await
}

impl User<'_> {
    /// Keys alone may have come with a stolen device. So they bring an identity back only as a part of the reset that
    /// began this sign-in, and undoing that takes it away again.
    async fn bring_along(&mut self, identity: Id) -> Result<()> {
        if !sql!(format!("{SET_ASIDE} AND id = $2"), self.id, identity).exists(&mut self.tx).await? {
            return Err(ApiError::not_found("identity"));
        }
        let Some(reset) = self.own_reset().await? else {
            let detail = "Earlier keys come along only with a reset that is finished on the device that has them. \
                          Reset your login again from this device, or use your earlier recovery key.";
            return Err(ApiError::new(ErrorCode::Forbidden, detail));
        };
        self.tell(Notice::BroughtAlong, Some(reset)).await
    }

    /// The reset that began this sign-in, until it settles.
    async fn own_reset(&mut self) -> Result<Option<Pending>> {
        let text = "SELECT number, settles_at FROM changes WHERE user_id = $1 AND kind = 'reset' AND session_id = $2";
        Ok(sql!(text, self.id, self.session_id).optional(&mut self.tx).await?)
    }

    /// Whether a reset has yet to settle.
    pub(super) async fn has_pending_reset(&mut self) -> Result<bool> {
        let reset = sql!("SELECT 1 FROM changes WHERE user_id = $1 AND kind = 'reset'", self.id);
        Ok(reset.exists(&mut self.tx).await?)
    }

    /// The key undoes what is younger, as it would in a recovery, but for what the current identity has done.
    /// A settled key also shows that the reset was its holder's own. Says whether a change was undone, made or
    /// settled.
    async fn come_back_within_reset(&mut self, key: &Credential) -> Result<bool> {
        let current = self.identity;
        let (own, others): (Vec<_>, Vec<_>) =
            self.changes(key.made_by).await?.into_iter().partition(|change| change.identity == current);
        self.undo(&others, key.identity).await?;
        let changed = self.revive_if_suspect(key).await?.is_some() || !others.is_empty();
        self.cancel_returns(key).await?;
        if !key.is_settled() {
            return Ok(changed);
        }
        let reset = own.iter().find(|change| change.kind == ChangeKind::Reset);
        if let Some(reset) = reset {
            self.settle(reset).await?;
        }
        // The earlier password goes only if a settled one takes over: someone else's reset may have put that in doubt.
        let text =
            "DELETE FROM credentials WHERE user_id = $1 AND identity_id = $2 AND kind = 'password' AND EXISTS
                      (SELECT 1 FROM credentials WHERE user_id = $1 AND identity_id = $3 AND kind = 'password'
                       AND made_by IS NULL AND doubted = 0)";
        sql!(text, self.id, key.identity, current).run(&mut self.tx).await?;
        Ok(changed || reset.is_some())
    }
}
