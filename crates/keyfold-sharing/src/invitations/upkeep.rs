//! What admins can do for a pending invitation without a log entry: reseal its key, confirm it, and mail it again.

use axum::extract::State;
use keyfold_platform::{
    db::Row,
    error::{ApiError, Result},
    http::{Client, Json, NoContent, Path},
    sql,
    state::AppState,
    vault::column,
};
use keyfold_protocol::{
    Attestation, Id, Role,
    wire::{ErrorCode, InvitationConfirmation, InvitationMail, InvitationStatus, SealedKey},
};

use super::{create, mailing};
use crate::accounts::{Admin, Membership, Writer, grants, invitation_rows};
use crate::identities::check_attestation;

struct Pending {
    expires_at: Option<u64>,
    role: Role,
    approval: bool,
    unconfirmed: bool,
    lookup_hash: Id,
    address_hash: Option<Id>,
    address: Option<Vec<u8>>,
}

pub(crate) async fn replace_key(
    State(state): State<AppState>,
    Admin(member): Admin,
    Path(id): Path<Id>,
    Json(key): Json<SealedKey>,
) -> Result<NoContent> {
    let (mut writer, role, invitation) = open(&state, &member, id).await?;
    invitation.check_key(&writer, role, Some(&key))?;
    invitation.require_confirmed()?;
    // A bearer token is enough to send this, so it must not take the place of the key that came with an entry.
    sql!("UPDATE invitations SET repaired_key = $2 WHERE id = $1", id, key.sealed)
        .run(&mut writer.tx)
        .await?;
    writer.finish().await?;
    Ok(NoContent)
}

/// Signed, since a stolen bearer token and an old link would otherwise make a member.
pub(crate) async fn confirm(
    State(state): State<AppState>,
    Admin(member): Admin,
    Path(id): Path<Id>,
    Json(body): Json<InvitationConfirmation>,
) -> Result<NoContent> {
    member.require_present_keys()?;
    let context = format!("{}{id}", member.caller.session_id);
    check_attestation(
        member.caller.identity,
        Attestation::ConfirmInvitation,
        &context,
        &body.proof,
        &state.db,
    )
    .await?;
    let (mut writer, role, invitation) = open(&state, &member, id).await?;
    invitation.check_key(&writer, role, body.key.as_ref())?;
    if !invitation.unconfirmed {
        return Ok(NoContent);
    }
    if let Some(key) = &body.key {
        invitation_rows::reseal(id, &key.sealed, &mut writer.tx).await?;
    }
    writer.tx.queue(sql!("UPDATE invitations SET unconfirmed = 0 WHERE id = $1", id));
    writer.notify();
    writer.finish().await?;
    Ok(NoContent)
}

pub(crate) async fn resend(
    State(state): State<AppState>,
    Admin(member): Admin,
    client: Client,
    Path(id): Path<Id>,
    Json(details): Json<InvitationMail>,
) -> Result<NoContent> {
    let (mut writer, _, invitation) = open(&state, &member, id).await?;
    invitation.require_confirmed()?;
    mailing::check_mailable(
        invitation.approval,
        invitation.address.is_some(),
        &invitation.lookup_hash,
        &details,
    )?;
    if let Some(address_hash) = invitation.address_hash {
        create::refuse_member(&state, member.account, address_hash, &mut writer.tx).await?;
    }
    let to =
        state.vault.open_text(column::INVITATION_ADDRESS, &id, &invitation.address.unwrap_or_default())?;
    let expires_at = invitation.expires_at.map(|time| time as i64);
    let invitation =
        mailing::Invitation { id, inviter: &member.caller, client, to: &to, expires_at, details: &details };
    mailing::queue_invitation(&state, &mut writer.tx, invitation).await?;
    writer.notify();
    writer.finish().await?;
    Ok(NoContent)
}

impl Pending {
    /// Checks that someone of this `role` may give it this key, or none.
    fn check_key(&self, writer: &Writer<'_>, role: Role, key: Option<&SealedKey>) -> Result<()> {
        if !role.manages(self.role) {
            return Err(ApiError::forbidden());
        }
        match (key, self.approval) {
            (None, true) => Ok(()),
            (None, false) => Err(ApiError::invalid("key", "this invitation carries one")),
            (Some(_), true) => Err(ApiError::invalid(
                "invitation",
                "it needs approval, so it carries no key that could be replaced",
            )),
            (Some(key), false) => {
                grants::check_sealed("sealed", &key.sealed)?;
                if key.epoch == writer.log()?.epoch() { Ok(()) } else { Err(ApiError::head_moved()) }
            }
        }
    }

    fn require_confirmed(&self) -> Result<()> {
        let detail = "This invitation is paused. Confirm it first, or make a new one.";
        if self.unconfirmed { Err(ApiError::new(ErrorCode::InviteUnconfirmed, detail)) } else { Ok(()) }
    }
}

async fn open<'a>(state: &'a AppState, member: &Membership, id: Id) -> Result<(Writer<'a>, Role, Pending)> {
    let (mut writer, role) = Writer::open_as(state, member, None).await?;
    if role < Role::Admin {
        return Err(ApiError::forbidden());
    }
    let mut row: Row = sql!(
        format!(
            "SELECT state, expires_at, role, approval, unconfirmed, lookup_hash, address_hash, address,
                {} AS abandoned FROM invitations v WHERE id = $1 AND account_id = $2",
            invitation_rows::ABANDONED
        ),
        id,
        member.account,
    )
    .optional(&mut writer.tx)
    .await?
    .ok_or_else(|| ApiError::not_found("invitation"))?;
    let (status, expires_at) = invitation_rows::status(&mut row, writer.now)?;
    invitation_rows::require_pending(if row.get("abandoned")? { InvitationStatus::Revoked } else { status })?;
    let invitation = Pending {
        expires_at,
        role: row.get("role")?,
        approval: row.get("approval")?,
        unconfirmed: row.get("unconfirmed")?,
        lookup_hash: row.get("lookup_hash")?,
        address_hash: row.get("address_hash")?,
        address: row.get("address")?,
    };
    Ok((writer, role, invitation))
}
