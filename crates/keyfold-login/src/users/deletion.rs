//! Deleting a user or an account. Unless the sign-in is fresh, either is only hidden for the waiting period.

use axum::extract::State;
use keyfold_platform::{
    db::{Row, Tx},
    error::Result,
    http::{Caller, Json, NoContent, Settling, Unread},
    limits::JSON_BYTES,
    sql,
    state::AppState,
};
use keyfold_protocol::{
    Id, ProofAction, Role,
    wire::{ChangeKind, Confirmation},
};
use keyfold_sharing::accounts::{self, Membership};
use keyfold_sharing::identities::check_proof;

use super::{Device, User, notices::Notice};

/// `DELETE /accounts/{id}`
pub(crate) async fn account(
    State(state): State<AppState>,
    member: Membership,
    device: Device,
    mut body: Unread<Json<Confirmation>>,
) -> Result<Settling<NoContent>> {
    member.require(Role::Owner)?;
    let confirmation = body.json(&state, &member.caller, JSON_BYTES).await?;
    check_proof(&state, &member.caller, ProofAction::DeleteAccount, &confirmation.proof).await?;
    let mut user = User::signed_in(&state, &member.caller, device).await?;
    accounts::lock_as_owner(&member, &mut user.tx).await?;
    let change = user.begin_change(ChangeKind::AccountDeleted).await?;
    if let Some(change) = change {
        let text = "UPDATE changes SET account_id = $3 WHERE user_id = $1 AND number = $2";
        sql!(text, user.id, change.number, member.account).run(&mut user.tx).await?;
        accounts::set_hidden(member.account, true, &mut user.tx).await?;
        user.tell(Notice::AccountDeleted, Some(change)).await?;
    } else {
        accounts::erase(member.account, &mut user.tx).await?;
    }
    user.commit().await?;
    accounts::scrub(&state).await;
    Ok(Settling(change.map(|change| change.settles_at), NoContent))
}

/// `DELETE /me`
pub async fn user(
    State(state): State<AppState>,
    caller: Caller,
    device: Device,
    Json(body): Json<Confirmation>,
) -> Result<Settling<NoContent>> {
    check_proof(&state, &caller, ProofAction::DeleteUser, &body.proof).await?;
    let mut user = User::signed_in(&state, &caller, device).await?;
    accounts::require_none(&mut user.tx, &user.id).await?;
    let change = user.begin_change(ChangeKind::UserDeleted).await?;
    let notice =
        if user.survivor().await?.is_some() { Notice::UserDeletedInPart } else { Notice::UserDeleted };
    user.tell(notice, change).await?;

    accounts::release_requests(&mut user.tx, &user.id).await?;
    user.withdraw_returns("").await?;
    user.end_all_sign_ins().await?;
    user.release_address().await?;
    sql!("UPDATE users SET deleted = 1 WHERE id = $1", user.id).run(&mut user.tx).await?;
    if change.is_none() {
        // Only what this identity did: another's change would otherwise be cut short by someone who lacks its keys.
        let identity = user.identity;
        for waiting in user.changes(None).await?.iter().filter(|change| change.identity == identity) {
            user.settle(waiting).await?;
        }
        user.erase().await?;
    }
    user.commit().await?;
    Ok(Settling(change.map(|change| change.settles_at), NoContent))
}

/// Erases a locked user, with the accounts that nobody else is in, and any address that they have proved or joined by.
pub(crate) async fn erase_user(user: Id, tx: &mut Tx) -> Result<()> {
    accounts::release_user(tx, &user).await?;
    let addresses = sql!(
        "SELECT hash FROM
           (SELECT v.address_hash AS hash FROM identities i JOIN acceptances a ON a.identity_id = i.id
            JOIN invitations v ON v.id = a.invitation_id WHERE i.user_id = $1
            UNION SELECT address_hash FROM users WHERE id = $1 AND verified = 1
            UNION SELECT f.login_hash FROM former_logins f JOIN users u ON u.id = f.user_id
              WHERE u.id = $1 AND u.verified = 1) AS theirs
         WHERE hash IS NOT NULL
         AND NOT EXISTS (SELECT 1 FROM users WHERE address_hash = theirs.hash AND verified = 1 AND id <> $1)",
        user
    );
    for address in addresses.all(&mut *tx).await? {
        accounts::forget_invitee(address, tx).await?;
    }
    sql!("DELETE FROM users WHERE id = $1", user).run(tx).await?;
    Ok(())
}

impl User<'_> {
    /// An identity that is set aside, and that one of its own credentials could bring back. Whoever deletes the user
    /// has not shown that it is theirs, and may have only the mailbox.
    pub(super) async fn survivor(&mut self) -> Result<Option<Id>> {
        let left = sql!(
            "SELECT id FROM identities WHERE user_id = $1 AND active = 0 AND overruled = 0
             AND id IN (SELECT identity_id FROM credentials WHERE user_id = $1) ORDER BY created_at DESC",
            self.id
        );
        Ok(left.optional(&mut self.tx).await?)
    }

    /// Erases the current identity and those that it holds. The user goes with them, unless there is a survivor.
    pub(super) async fn erase(&mut self) -> Result<()> {
        let Some(left) = self.survivor().await? else {
            return erase_user(self.id, &mut self.tx).await;
        };
        const HELD: &str = "(SELECT id FROM identities WHERE user_id = $1 AND active = 1)";
        for statement in [
            format!("DELETE FROM credentials WHERE user_id = $1 AND identity_id IN {HELD}"),
            format!(
                "DELETE FROM restored_seeds WHERE user_id = $1 AND (identity_id IN {HELD} OR wrapped_under IN {HELD})"
            ),
            "UPDATE identities SET user_id = NULL WHERE user_id = $1 AND active = 1".into(),
            // So that the same person at a provider can sign up again.
            "INSERT INTO former_logins SELECT subject_hash, user_id FROM provider_links WHERE user_id = $1
             ON CONFLICT DO NOTHING"
                .into(),
            "DELETE FROM provider_links WHERE user_id = $1".into(),
        ] {
            sql!(statement, self.id).run(&mut self.tx).await?;
        }
        self.make_current(left).await
    }

    /// Brings a deleted user back.
    pub(super) async fn revive(&mut self) -> Result<()> {
        let text = "UPDATE users SET deleted = 0 WHERE id = $1 RETURNING address, verified";
        let mut row: Row = sql!(text, self.id).one(&mut self.tx).await?;
        self.deleted = false;
        self.reclaim_address(&row.get::<Vec<u8>>("address")?, row.get("verified")?).await
    }
}
