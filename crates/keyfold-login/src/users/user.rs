//! One transaction on one user, with their row locked and all that was due settled.

use keyfold_platform::{
    clock,
    db::{Row, Tx},
    error::Result,
    http::{Caller, signed_out},
    rate, sql,
    state::AppState,
};
use keyfold_protocol::Id;

use super::Device;
use crate::tokens;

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
    /// When the app's own login last vouched for that sign-in.
    pub vouched_at: Option<i64>,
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
        Ok(Self {
            state,
            tx,
            id,
            identity,
            deleted: false,
            disabled: false,
            now,
            device,
            session_id,
            vouched_at: None,
        })
    }

    /// For someone signed in, whom a recovery or reset that ends their sign-in cannot overtake.
    pub async fn signed_in(state: &'a AppState, caller: &Caller, device: Device) -> Result<Self> {
        let mut user = Self::lock(state, caller.user, device).await?.ok_or_else(signed_out)?;
        user.session_id.clone_from(&caller.session_id);
        let sign_in = sql!("SELECT vouched_at FROM sessions WHERE id = $1", caller.session_id);
        user.vouched_at = sign_in.optional(&mut user.tx).await?.ok_or_else(signed_out)?;
        Ok(user)
    }

    /// The same for a change that is mailed, of which there may only be so many.
    pub async fn changing(state: &'a AppState, caller: &Caller, device: Device) -> Result<Self> {
        let mut user = Self::signed_in(state, caller, device).await?;
        // A thief must not be able to use up the allowance of whoever comes to stop them.
        let sign_in = Id::digest(caller.session_id.as_bytes());
        rate::take_in(state, &mut user.tx, rate::SIGN_IN_CHANGE, sign_in).await?;
        Ok(user)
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
