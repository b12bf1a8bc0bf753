//! Putting an identity from before a reset, or of another sign-up, in use, beside the current one.

use axum::extract::State;
use keyfold_platform::{
    db::Topic,
    error::{ApiError, Result},
    http::{Caller, Client, Json, Query},
    rate, sql,
    state::AppState,
};
use keyfold_protocol::{
    Id,
    wire::{ChangeKind, ErrorCode, HeldSeed, IdentityFound, IdentityRestore, IdentitySearch, Me},
};
use keyfold_sharing::identities::holds;

use super::{
    Device, User,
    changes::Pending,
    credentials::Credential,
    notices::Notice,
    other_sign_ups::OTHERS,
    passwords::{self, Candidate, Parameters},
    profile,
};

/// The seeds of the user `$1` that one of their held identities unwraps, and the current one does not yet.
pub(super) const INHERITED: &str = "restored_seeds s
    JOIN identities holder ON holder.id = s.wrapped_under AND holder.active = 1
    JOIN identities held ON held.id = s.identity_id AND held.active = 0 WHERE s.user_id = $1";

/// The identities of the user `$1` that a device with their keys may bring along. A retired one's may be stolen.
pub(super) const SET_ASIDE: &str =
    "SELECT id FROM identities WHERE user_id = $1 AND active = 0 AND retired = 0";

/// `POST /me/identities/search`. The seed under a password allows no more guesses than the login beside it: one.
pub async fn search(
    State(state): State<AppState>,
    client: Client,
    caller: Caller,
    Query(Parameters { earlier }): Query<Parameters>,
    Json(body): Json<IdentitySearch>,
) -> Result<Json<IdentityFound>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    let Some(request) = &body.request else {
        let lookup = body.lookup.as_ref().ok_or_else(|| neither("request"))?;
        let (_, key) =
            User::signed_in(&state, &caller, Device::default()).await?.earlier_unlock(lookup).await?;
        return Ok(Json(IdentityFound { wrapped_seed: key.wrapped_seed, login: None }));
    };
    let text = format!(
        "SELECT user_id, lookup, record, wrapped_seed FROM credentials
         WHERE user_id IN (SELECT id FROM users WHERE id = $1 UNION SELECT id FROM ({OTHERS} ORDER BY o.created_at LIMIT 4) AS others)
         AND kind = 'password' AND identity_id <> $2 ORDER BY created_at, lookup LIMIT 2 OFFSET $3"
    );
    let candidates: Vec<Candidate> = sql!(text, caller.user, caller.identity, earlier).all(&state.db).await?;
    let first = candidates.first().ok_or_else(unknown)?;
    // Counted by the password, or each new sign-up with its address would bring new guesses.
    let whose = (candidates.as_slice(), first.lookup);
    let login = passwords::offer(&state, client, whose, Some(caller.session_id), None, request).await?;
    Ok(Json(IdentityFound { wrapped_seed: first.wrapped_seed.clone(), login: Some(login) }))
}

/// `POST /me/identities`
pub async fn by_credential(
    State(state): State<AppState>,
    client: Client,
    caller: Caller,
    device: Device,
    Json(body): Json<IdentityRestore>,
) -> Result<Json<Me>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    let login = match &body.login {
        Some(login) => Some(passwords::prove(&state, login, Some(&caller.session_id)).await?),
        None => None,
    };
    let mut user = User::changing(&state, &caller, device).await?;
    let (owner, credential) = match (login, &body.lookup) {
        (Some((owner, login)), _) => {
            user.require_own_or_other(owner).await?;
            (owner, user.any_proved_password(owner, &login).await?.ok_or_else(unknown)?)
        }
        (None, Some(lookup)) => user.earlier_unlock(lookup).await?,
        (None, None) => return Err(neither("login")),
    };
    if owner == user.id {
        user.restore(&credential, &body.wrapped_seed).await?;
    } else {
        user.take_in(owner, &credential, &body.wrapped_seed).await?;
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
    if holds(&caller, &seed.id, &mut user.tx).await? {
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
    /// The recovery key or passkey with this lookup credential, and its user.
    async fn earlier_unlock(&mut self, lookup: &[u8]) -> Result<(Id, Credential)> {
        let text = "SELECT user_id FROM credentials WHERE kind IN ('recovery', 'passkey') AND lookup = $1";
        let owner = sql!(text, Id::digest(lookup)).optional(&mut self.tx).await?.ok_or_else(unknown)?;
        self.require_own_or_other(owner).await?;
        Ok((owner, self.unlock_of(owner, lookup).await?.ok_or_else(unknown)?))
    }

    async fn require_own_or_other(&mut self, owner: Id) -> Result<()> {
        if owner == self.id || self.lock_other(owner).await? { Ok(()) } else { Err(unknown()) }
    }

    async fn restore(&mut self, credential: &Credential, seed: &[u8]) -> Result<()> {
        if credential.identity == self.identity {
            let detail = "This belongs to your present login. Use the one from before the reset.";
            return Err(ApiError::new(ErrorCode::InvalidRequest, detail));
        }
        // Such a credential may be of a thief's reset, and the seed junk that would keep the user from ever securing.
        let trusted = credential.is_settled() && !credential.overruled;
        let by_reset = !trusted && self.own_reset().await?.is_some();
        if !trusted && !by_reset {
            self.require_fresh(ErrorCode::Forbidden).await?;
        }
        self.hold(credential.identity, seed).await?;
        self.make_current(self.identity).await?;
        let came_back = !credential.overruled && self.come_back_within_reset(credential).await?;
        if came_back || !credential.held {
            self.tell(Notice::Restored, None).await?;
        }
        if by_reset {
            return Ok(());
        }
        // Whoever took their place was themselves, which must hold also after they have left.
        let calm = "UPDATE former_members SET unseated = 0 WHERE unseated = 1
            AND identity_id IN (SELECT id FROM identities WHERE user_id = $1 AND active = 1)
            AND account_id IN (SELECT m.account_id FROM identities i JOIN members m ON m.identity_id = i.id
                               WHERE i.user_id = $1 AND i.active = 1)";
        sql!(calm, self.id).run(&mut self.tx).await?;
        Ok(())
    }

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

    /// The credential undoes what is younger, as it would in a sign-in, but for what the current identity has done.
    /// A settled one also shows that the reset was its holder's own. Says whether a change was undone, made or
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

fn unknown() -> ApiError {
    let detail =
        "This is no password, passkey or recovery key of an earlier login of yours, or it was replaced.";
    ApiError::new(ErrorCode::InvalidCredentials, detail)
}

fn neither(field: &str) -> ApiError {
    ApiError::invalid(field, "send it for a password, or `lookup` for a recovery key or passkey")
}
