//! What proving a credential does to the changes that were made without it.
//!
//! The older credential wins: it undoes every provisional change that is younger than itself. If it may have
//! leaked, its use is in turn a provisional change, which a settled credential can undo.

use keyfold_platform::{
    error::{ApiError, Result},
    sql,
};
use keyfold_protocol::wire::{ChangeKind, ErrorCode, Reason};
use keyfold_sharing::accounts;
use serde::Deserialize;

use super::{Proof, User, changes::Pending, credentials::Credential, notices::Notice};

#[derive(Clone, Copy, Deserialize, utoipa::IntoParams)]
pub struct Asking {
    /// Answer `confirmation_required`, and change nothing, if this credential leads away from the login in use.
    #[serde(default)]
    ask: bool,
}

impl User<'_> {
    /// What to ask of someone who has proved this credential, and may not have meant to leave accounts behind.
    pub async fn question(
        &mut self,
        Asking { ask }: Asking,
        credential: &Credential,
    ) -> Result<Option<ApiError>> {
        if !ask || self.deleted {
            return Ok(None);
        }
        let hidden = sql!(
            "SELECT 1 FROM identities i JOIN members m ON m.identity_id = i.id AND m.vacated < 2
             WHERE i.user_id = $1 AND i.active = 1 AND i.id <> $2
             AND i.id NOT IN (SELECT identity_id FROM restored_seeds WHERE user_id = $1 AND wrapped_under = $2) LIMIT 1",
            self.id,
            credential.identity
        );
        let (reason, detail) = if hidden.exists(&mut self.tx).await? {
            let detail = "Your login was reset by mail. Signing in this way undoes that, and hides the {accounts} \
                          from since. If the reset was yours, use the password that came with it.";
            (Reason::Reset, detail)
        } else if self.is_outrun().await? {
            let detail = "This is from a sign-up whose address was never confirmed, and another login has confirmed \
                          it since. If that one is yours too, use its password.";
            (Reason::SignUp, detail)
        } else {
            return Ok(None);
        };
        Ok(Some(ApiError::new(ErrorCode::ConfirmationRequired, detail).because(reason)))
    }

    /// Readies the user for a sign-in by a password or passkey, and says what that has proved.
    pub async fn sign_in_with(&mut self, credential: &Credential) -> Result<Proof> {
        let in_force = !credential.displaced && credential.identity == self.identity && !self.deleted;
        if !in_force {
            self.take_back(credential).await?;
        }
        let revival = self.revive_if_suspect(credential).await?;
        if !in_force || revival.is_some() {
            self.tell(Notice::TakenBack, revival).await?;
        }
        self.cancel_returns(credential).await?;
        self.worth(credential).await
    }

    /// Undoes what is younger than the credential, makes its identity current, and ends every sign-in.
    pub async fn take_back(&mut self, credential: &Credential) -> Result<()> {
        let younger = self.changes(credential.made_by).await?;
        self.undo(&younger, credential.identity).await?;
        if self.deleted {
            self.revive().await?;
        }
        if credential.identity != self.identity {
            accounts::release_requests(&mut self.tx, &self.id).await?;
            self.make_current(credential.identity).await?;
        }
        self.end_other_sign_ins().await
    }

    /// Makes the use of a suspect credential a provisional change.
    pub async fn revive_if_suspect(&mut self, credential: &Credential) -> Result<Option<Pending>> {
        if !credential.is_suspect() {
            return Ok(None);
        }
        let change = self.record(ChangeKind::Revived).await?;
        self.stake(credential, change).await?;
        Ok(Some(change))
    }

    /// Ties a suspect credential to a change: it settles with it, or is erased when that is undone.
    pub async fn stake(&mut self, credential: &Credential, change: Pending) -> Result<()> {
        let text = "UPDATE credentials SET made_by = $3, doubted = 0 WHERE kind = $1 AND lookup = $2";
        sql!(text, credential.kind, credential.lookup, change.number).run(&mut self.tx).await?;
        Ok(())
    }

    /// A settled credential shows that the identities which it leads to are not lost. No other does, since a
    /// stolen device can make one.
    pub async fn cancel_returns(&mut self, credential: &Credential) -> Result<()> {
        if !credential.is_settled() {
            return Ok(());
        }
        self.withdraw_returns("AND replaces IN (SELECT id FROM identities WHERE user_id = $1 AND active = 1)")
            .await
    }
}
