//! What the app's back end is told, by the transaction that does it. An event holds ids and roles only.

use keyfold_platform::{
    db::{Row, Tx},
    error::Result,
    sql,
    state::AppState,
    vault::column,
    webhook,
};
use keyfold_protocol::{Id, Role};
use serde_json::json;

/// Those about a person name their identity first.
#[derive(Clone, Copy)]
pub(crate) enum Event {
    AccountCreated(Id),
    /// With the invitation that they came by.
    Joined(Id, Role, Option<Id>),
    /// With whether they left by themselves.
    Removed(Id, bool),
    RoleChanged(Id, Role),
    /// With the invitation.
    Requested(Id, Id),
    Declined(Id),
    /// With `used`, `revoked` or `expired`.
    InvitationEnded(Id, &'static str),
}

impl Event {
    pub async fn announce(self, state: &AppState, account: Id, tx: &mut Tx) -> Result<()> {
        if state.config.webhook.is_none() {
            return Ok(());
        }
        let (kind, identity, mut data) = match self {
            Self::AccountCreated(owner) => ("account.created", Some(owner), json!({ "role": Role::Owner })),
            Self::Joined(who, role, by) => {
                ("member.joined", Some(who), json!({ "role": role, "invitationId": by }))
            }
            Self::Removed(who, left) => {
                ("member.removed", Some(who), json!({ "reason": if left { "left" } else { "removed" } }))
            }
            Self::RoleChanged(who, role) => ("member.role_changed", Some(who), json!({ "role": role })),
            Self::Requested(who, by) => ("request.created", Some(who), json!({ "invitationId": by })),
            Self::Declined(who) => ("request.declined", Some(who), json!({})),
            Self::InvitationEnded(id, why) => {
                ("invitation.ended", None, json!({ "invitationId": id, "reason": why }))
            }
        };
        data["accountId"] = json!(account);
        if let Some(identity) = identity {
            let text = format!(
                "SELECT p.id, p.external_id FROM identities i LEFT JOIN ({}) p ON p.id = i.user_id WHERE i.id = $1",
                state.people.persons()
            );
            let mut row: Row = sql!(text, identity).one(&mut *tx).await?;
            let user: Option<Id> = row.get("id")?;
            data["memberId"] = json!(identity);
            data["userId"] = json!(user.map(|user| state.vault.public_id(user)));
            data["externalId"] =
                json!(state.vault.open_optional(column::USER_EXTERNAL_ID, user, row.get("external_id")?)?);
        }
        webhook::enqueue(state, tx, kind, data).await
    }
}
