//! One transaction on one user, with their row locked and all that was due settled.

use keyfold_protocol::{Id, wire::ErrorCode};

use super::Device;
use crate::{
    http::{Caller, signed_out},
    platform::{
        clock,
        db::{Row, Tx},
        error::{ApiError, Result},
        rate,
        state::AppState,
        tokens,
    },
    sql,
};

/// Dropping it undoes everything.
pub(super) struct User<'a> {
    pub state: &'a AppState,
    pub tx: Tx,
    pub id: Id,
    /// The current identity.
    pub identity: Id,
    pub deleted: bool,
    /// The operator keeps them from signing in.
    pub disabled: bool,
    /// When the lock was won.
    pub now: i64,
    /// Where the request came from.
    pub device: Device,
    /// The sign-in that asks, or that the request will begin.
    pub session_id: String,
}

/// What a sign-in has proved lately.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Proof {
    Nothing,
    Provisional,
    /// A settled credential, which makes the sign-in *fresh*.
    Settled,
}

impl<'a> User<'a> {
    /// `None` if there is no such user, or their deletion has just settled.
    pub async fn lock(state: &'a AppState, id: Id, device: Device) -> Result<Option<Self>> {
        let mut user = Self::within(state, state.db.begin().await?, id, device)?;
        if !user.read().await? {
            return Ok(None);
        }
        if user.settle_due().await? && !user.read().await? {
            user.tx.commit().await?;
            return Ok(None);
        }
        Ok(Some(user))
    }

    /// For a user whom this transaction is making.
    pub fn within(state: &'a AppState, tx: Tx, id: Id, device: Device) -> Result<Self> {
        let (identity, now, session_id) = (Id::default(), clock::now(), tokens::public_name()?);
        Ok(Self { state, tx, id, identity, deleted: false, disabled: false, now, device, session_id })
    }

    /// For someone signed in, whom a recovery or reset that ends their sign-in cannot overtake.
    pub async fn signed_in(state: &'a AppState, caller: &Caller, device: Device) -> Result<Self> {
        let mut user = Self::lock(state, caller.user, device).await?.ok_or_else(signed_out)?;
        user.session_id.clone_from(&caller.session_id);
        let signed_in =
            sql!("SELECT 1 FROM sessions WHERE id = $1", caller.session_id).exists(&mut user.tx).await?;
        if signed_in { Ok(user) } else { Err(signed_out()) }
    }

    /// The same for a change that is mailed, of which there may only be so many.
    pub async fn changing(state: &'a AppState, caller: &Caller, device: Device) -> Result<Self> {
        let mut user = Self::signed_in(state, caller, device).await?;
        // A thief must not be able to use up the allowance of whoever comes to stop them.
        let sign_in = Id::digest(caller.session_id.as_bytes());
        rate::take_in(state, &mut user.tx, rate::SIGN_IN_CHANGE, sign_in).await?;
        Ok(user)
    }

    /// A proof counts only with the secret of the page that gave it, so neither a stolen token nor a remembered
    /// device has it. A client that sends no such secret must have `signed` the request with the identity.
    pub async fn proof(&mut self, signed: bool) -> Result<Proof> {
        let text = "SELECT proved_settled, secret_hash FROM sessions WHERE id = $1 AND proved_until > $2";
        let proved = sql!(text, self.session_id, self.now).optional::<Row>(&mut self.tx).await?;
        let Some(mut row) = proved else { return Ok(Proof::Nothing) };
        let secret: Option<Id> = row.get("secret_hash")?;
        if !secret.map_or(signed, |_| secret == self.device.secret) {
            return Ok(Proof::Nothing);
        }
        Ok(if row.get("proved_settled")? { Proof::Settled } else { Proof::Provisional })
    }

    pub async fn is_fresh(&mut self, signed: bool) -> Result<bool> {
        Ok(self.proof(signed).await? == Proof::Settled)
    }

    /// Refuses a sign-in that is not fresh, and says when a provisional password will do.
    pub async fn require_fresh(&mut self) -> Result<()> {
        if self.is_fresh(false).await? {
            return Ok(());
        }
        let password = sql!(
            "SELECT c.settles_at FROM credentials k JOIN changes c ON c.user_id = k.user_id AND c.number = k.made_by
             WHERE k.user_id = $1 AND k.identity_id = $2 AND k.kind = 'password' AND k.displaced_by IS NULL",
            self.id,
            self.identity
        );
        let detail = match password.optional(&mut self.tx).await? {
            Some(time) => format!(
                "Your password is new, and can still be undone. Try again after {}, or sign in with the one \
                 from before.",
                clock::in_words(time)
            ),
            None if self.device.secret.is_none() => {
                "Confirm your password, passkey or recovery key first, and send the same keyfold-fresh header \
                 with that request and with this one."
                    .to_owned()
            }
            None => "Confirm your password, passkey or recovery key first.".to_owned(),
        };
        Err(ApiError::new(ErrorCode::Forbidden, detail))
    }

    /// Notes what the sign-in has just proved.
    pub async fn note_proof(&mut self, settled: bool) -> Result<()> {
        let text =
            "UPDATE sessions SET proved_until = $2, proved_settled = $3, secret_hash = $4 WHERE id = $1";
        let until = self.now + self.state.config.fresh_period;
        sql!(text, self.session_id, until, settled, self.device.secret).run(&mut self.tx).await?;
        Ok(())
    }

    pub async fn commit(self) -> Result<()> {
        Ok(self.tx.commit().await?)
    }

    async fn read(&mut self) -> Result<bool> {
        let row =
            sql!("SELECT identity_id, deleted, disabled FROM users WHERE id = $1", self.id).for_update();
        let Some(mut row) = row.optional::<Row>(&mut self.tx).await? else { return Ok(false) };
        self.disabled = row.get("disabled")?;
        (self.identity, self.deleted, self.now) =
            (row.get("identity_id")?, row.get("deleted")?, clock::now());
        Ok(true)
    }
}
