//! What a sign-in has proved lately, and the refusals of one that has not proved enough.

use keyfold_platform::{
    clock,
    db::Row,
    error::{ApiError, Result},
    http::Caller,
    sql,
    state::AppState,
};
use keyfold_protocol::wire::ErrorCode;

use super::{Device, User, changes::Pending, credentials::Credential};

const CONFIRM: &str = "Confirm your password, passkey or recovery key first.";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Proof {
    Nothing,
    Provisional,
    /// A credential that came with the reset which made the current identity, and has yet to settle.
    Reset,
    /// A settled credential, which makes the sign-in *fresh*.
    Settled,
}

/// For the calls of the sharing core that need a fresh sign-in.
pub(crate) async fn require_fresh(state: &AppState, caller: &Caller) -> Result<()> {
    let mut user =
        User::signed_in(state, caller, Device { secret: caller.secret, ..Device::default() }).await?;
    user.require_fresh(ErrorCode::ConfirmationRequired).await?;
    user.commit().await
}

impl User<'_> {
    /// What proving this credential is worth.
    pub async fn worth(&mut self, credential: &Credential) -> Result<Proof> {
        if credential.displaced || credential.doubted {
            return Ok(Proof::Provisional);
        }
        let Some(made_by) = credential.made_by else { return Ok(Proof::Settled) };
        let by_reset = self.founding_reset().await?.is_some_and(|reset| reset.number == made_by);
        Ok(if by_reset { Proof::Reset } else { Proof::Provisional })
    }

    /// Notes what the sign-in has just proved.
    pub async fn note_proof(&mut self, proof: Proof) -> Result<()> {
        let note = sql!(
            "UPDATE sessions SET proved_until = $2, proved_settled = $3, proved_reset = $4, secret_hash = $5
             WHERE id = $1",
            self.session_id,
            self.now + self.state.config.fresh_period,
            proof == Proof::Settled,
            proof == Proof::Reset,
            self.device.secret
        );
        note.run(&mut self.tx).await?;
        Ok(())
    }

    /// A proof counts only with the secret of the page that gave it, so neither a stolen token nor a remembered
    /// device has it.
    pub async fn proof(&mut self) -> Result<Proof> {
        let proved = sql!(
            "SELECT proved_settled, proved_reset FROM sessions WHERE id = $1 AND proved_until > $2 AND secret_hash = $3",
            self.session_id,
            self.now,
            self.device.secret
        );
        let Some(mut row) = proved.optional::<Row>(&mut self.tx).await? else { return Ok(Proof::Nothing) };
        Ok(match (row.get("proved_settled")?, row.get("proved_reset")?) {
            (true, _) => Proof::Settled,
            (false, true) => Proof::Reset,
            (false, false) => Proof::Provisional,
        })
    }

    pub async fn is_fresh(&mut self) -> Result<bool> {
        Ok(self.proof().await? == Proof::Settled)
    }

    /// Refuses a sign-in that is not fresh with `code`, and says when a provisional password will do.
    pub async fn require_fresh(&mut self, code: ErrorCode) -> Result<()> {
        if self.is_fresh().await? {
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
                format!("{CONFIRM} Send the same keyfold-fresh header with that request and with this one.")
            }
            None => CONFIRM.to_owned(),
        };
        Err(ApiError::new(code, detail))
    }

    /// Refuses a sign-in that may not take a credential away.
    ///
    /// Nothing makes a sign-in fresh until its reset settles, and its user may have missed their recovery key. So a
    /// credential of that reset will do for those of the identity that it made, none of which is older. The reset is
    /// then given, and no other identity's credential may be touched.
    pub async fn require_confirmed(&mut self) -> Result<Option<Pending>> {
        let Some(reset) = self.founding_reset().await? else {
            return self.require_fresh(ErrorCode::ConfirmationRequired).await.map(|()| None);
        };
        if self.proof().await? == Proof::Reset {
            return Ok(Some(reset));
        }
        let detail = "Confirm the password or recovery key that came with your reset first.";
        Err(ApiError::new(ErrorCode::ConfirmationRequired, detail))
    }

    /// The reset that made the current identity, until it settles.
    async fn founding_reset(&mut self) -> Result<Option<Pending>> {
        let text = "SELECT number, settles_at FROM changes WHERE user_id = $1 AND kind = 'reset' AND identity_id = $2";
        Ok(sql!(text, self.id, self.identity).optional(&mut self.tx).await?)
    }
}
