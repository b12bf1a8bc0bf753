//! The rows of an account's invitations: their states, and what the log does to them. Each way in which one ends
//! erases what its token could open.

use keyfold_platform::{
    clock,
    db::{DbError, Row, Tx},
    error::{ApiError, Result},
    metrics::Outcome,
    sql,
    state::AppState,
    vault::column,
};
use keyfold_protocol::{
    Id, SignedEntry,
    wire::{Delivery, DeliveryState, ErrorCode, InvitationStatus},
};
use serde::{Deserialize, de::IntoDeserializer};

use super::Writer;
use crate::{events::Event, shares};

/// The `state` column. Queries write the open state as a literal 0, so that its partial indexes apply.
pub(crate) const USED_UP: i64 = 1;
pub(crate) const REVOKED: i64 = 2;
pub(crate) const EXPIRED: i64 = 3;

/// Whether the invitation `v` is open, and its bundle was withdrawn or declined.
pub(crate) const ABANDONED: &str = "(v.state = 0 AND EXISTS (SELECT 1 FROM bundle_parts p
    JOIN shares s ON s.id = p.share_id AND s.state = 2 WHERE p.invitation_id = v.id))";

/// Whether the request `r` ended with its invitation `v`, and not by anyone's answer.
pub(crate) const FELL: &str = "COALESCE(v.state = 2 AND r.declined_at = v.closed_at, 1 = 0)";

/// Gives the invitation `v` its `bundle`, and the person `sent` in whose inbox that is.
pub(crate) fn with_bundle(state: &AppState) -> String {
    format!(
        "invitations v LEFT JOIN bundle_parts part ON part.invitation_id = v.id
         LEFT JOIN shares bundle ON bundle.id = part.share_id LEFT JOIN identities held ON held.id = bundle.recipient
         LEFT JOIN ({}) sent ON sent.id = held.user_id",
        state.people.persons()
    )
}

/// Reads the columns `address, sent_to, sent_address` of the invitation `id`.
pub(crate) fn address(state: &AppState, id: Id, row: &mut Row) -> Result<Option<String>> {
    let bound = state.vault.open_optional(column::INVITATION_ADDRESS, Some(id), row.get("address")?)?;
    Ok(bound.or(state.vault.open_optional(
        column::USER_ADDRESS,
        row.get("sent_to")?,
        row.get("sent_address")?,
    )?))
}

const ERASE: &str = "note = NULL, admin_note = NULL, preview = NULL, sealed_key = NULL, repaired_key = NULL";

/// Reads the columns `state, expires_at`. An invitation is expired from its time on, not from the next sweep.
pub(crate) fn status(row: &mut Row, now: i64) -> Result<(InvitationStatus, Option<u64>), DbError> {
    let (state, expires_at): (i64, Option<u64>) = (row.get("state")?, row.get("expires_at")?);
    let status = match state {
        USED_UP => InvitationStatus::Accepted,
        REVOKED => InvitationStatus::Revoked,
        EXPIRED => InvitationStatus::Expired,
        _ if expires_at.is_some_and(|end| end <= now as u64) => InvitationStatus::Expired,
        _ => InvitationStatus::Pending,
    };
    Ok((status, expires_at))
}

/// Reads the columns `delivery_state, delivery_detail`.
pub(crate) fn delivery(row: &mut Row) -> Result<Option<Delivery>> {
    let Some(name) = row.get::<Option<String>>("delivery_state")? else { return Ok(None) };
    let state = DeliveryState::deserialize(name.into_deserializer());
    let state = state.map_err(|error: serde::de::value::Error| ApiError::internal(error))?;
    Ok(Some(Delivery { state, detail: row.get("delivery_detail")? }))
}

/// Refuses an invitation that has ended.
pub(crate) fn require_pending(status: InvitationStatus) -> Result<()> {
    Err(ApiError::invitation(match status {
        InvitationStatus::Pending => return Ok(()),
        InvitationStatus::Waiting | InvitationStatus::Accepted | InvitationStatus::Declined => {
            ErrorCode::InviteUsed
        }
        InvitationStatus::Revoked => ErrorCode::InviteRevoked,
        InvitationStatus::Expired => ErrorCode::InviteExpired,
    }))
}

/// Refuses one that has ended, or that waits for an admin to confirm it.
pub(crate) fn require_working(status: InvitationStatus, unconfirmed: bool) -> Result<()> {
    require_pending(status)?;
    if unconfirmed { Err(ApiError::invitation(ErrorCode::InviteUnconfirmed)) } else { Ok(()) }
}

/// Any invitation of a restored backup may have been used or withdrawn since, and any key handed to someone who is now
/// forgotten. Doing this twice only undoes the confirmations in between.
pub async fn after_restore(tx: &mut Tx) -> Result<u64> {
    sql!("UPDATE accounts SET rotation_asked = 1").run(&mut *tx).await?;
    shares::rows::end("account_id IS NOT NULL AND bytes > $1", 0_i64, tx).await?;
    // An owner may have come back since, so the wait for taking over begins again.
    sql!("UPDATE identities SET gone_at = $1 WHERE gone_at IS NOT NULL", clock::now()).run(&mut *tx).await?;
    Ok(sql!("UPDATE invitations SET unconfirmed = 1 WHERE state = 0").run(tx).await?)
}

/// The same for the open invitations whose token a user knows, once the operator has shut them out.
pub async fn pause_known_to(user: Id, tx: &mut Tx) -> Result<()> {
    const KNOWN: &str = "state = 0 AND (author IN (SELECT id FROM identities WHERE user_id = $1) OR id IN
        (SELECT a.invitation_id FROM identities i JOIN acceptances a ON a.identity_id = i.id WHERE i.user_id = $1))";
    for statement in [
        format!(
            "UPDATE accounts SET rotation_asked = 1 WHERE id IN (SELECT account_id FROM invitations WHERE {KNOWN})"
        ),
        format!("UPDATE invitations SET unconfirmed = 1 WHERE {KNOWN}"),
    ] {
        sql!(statement, user).run(&mut *tx).await?;
    }
    shares::rows::end_of_user(user, tx).await
}

/// Erases an address from the invitations that were made for it. One that is still open keeps the hash, and so stays
/// bound.
pub async fn forget_invitee(address_hash: Id, tx: &mut Tx) -> Result<()> {
    let text =
        "UPDATE invitations SET address = NULL, delivery_detail = NULL, note = NULL, admin_note = NULL,
                address_hash = CASE WHEN state = 0 THEN address_hash END WHERE address_hash = $1";
    sql!(text, address_hash).run(tx).await?;
    Ok(())
}

/// Counts one use; the last closes the invitation.
pub(crate) async fn use_once(writer: &mut Writer<'_>, id: Id, last: bool) -> Result<()> {
    if !last {
        writer.tx.queue(sql!("UPDATE invitations SET uses = uses + 1 WHERE id = $1", id));
        return Ok(());
    }
    let text = format!(
        "UPDATE invitations SET uses = uses + 1, state = {USED_UP}, closed_at = $2, {ERASE} WHERE id = $1"
    );
    writer.tx.queue(sql!(text, id, writer.now));
    forget_key(writer, id);
    writer.announce(Event::InvitationEnded(id, "used")).await
}

/// The log has withdrawn it. One that requests have used up stays so, unless one of them still waits.
pub(crate) async fn revoke(writer: &mut Writer<'_>, id: Id) -> Result<()> {
    let decline = sql!(
        "UPDATE requests SET declined_at = $2 WHERE invitation_id = $1 AND declined_at IS NULL RETURNING identity_id",
        id,
        writer.now
    );
    let declined: Vec<Id> = decline.all(&mut writer.tx).await?;
    for identity in &declined {
        writer.announce(Event::Declined(*identity)).await?;
    }
    if sql!("SELECT 1 FROM invitations WHERE id = $1 AND state = 0", id).exists(&mut writer.tx).await? {
        writer.announce(Event::InvitationEnded(id, "revoked")).await?;
    }
    let text = format!(
        "UPDATE invitations SET state = {REVOKED}, closed_at = $2, {ERASE} WHERE id = $1 AND (state <> {USED_UP} OR $3 > 0)"
    );
    let revoked = sql!(text, id, writer.now, declined.len()).run(&mut writer.tx).await?;
    writer.count(Outcome::Revoked, revoked);
    forget_key(writer, id);
    Ok(())
}

/// A rotation has passed it over.
pub(crate) async fn lapse(writer: &mut Writer<'_>, id: Id) -> Result<()> {
    let text = format!(
        "UPDATE invitations SET state = {EXPIRED}, closed_at = $2, {ERASE} WHERE id = $1 AND state = 0"
    );
    let expired = sql!(text, id, writer.now).run(&mut writer.tx).await?;
    writer.count(Outcome::Expired, expired);
    if expired > 0 {
        writer.announce(Event::InvitationEnded(id, "expired")).await?;
    }
    forget_key(writer, id);
    Ok(())
}

/// Closes those invitations of a locked account whose time has passed, and says how many.
pub(crate) async fn expire(state: &AppState, account: Id, now: i64, tx: &mut Tx) -> Result<u64> {
    let text = format!(
        "UPDATE invitations SET state = {EXPIRED}, closed_at = expires_at, {ERASE}
         WHERE account_id = $1 AND state = 0 AND expires_at <= $2 RETURNING id"
    );
    let expired: Vec<Id> = sql!(text, account, now).all(&mut *tx).await?;
    for id in &expired {
        Event::InvitationEnded(*id, "expired").announce(state, account, tx).await?;
    }
    Ok(expired.len() as u64)
}

/// Replaces the sealed key, unless the invitation has closed and the key is gone for good.
pub(crate) async fn reseal(id: Id, sealed: &[u8], tx: &mut Tx) -> Result<()> {
    let text = "UPDATE invitations SET sealed_key = $2, repaired_key = NULL WHERE id = $1 AND state = 0";
    sql!(text, id, sealed).run(tx).await?;
    Ok(())
}

/// Takes away the request that is being admitted. Only one that was filed here has passed the invitation's
/// address, expiry and number of uses.
pub(super) async fn settle_request(writer: &mut Writer<'_>, request: &SignedEntry) -> Result<()> {
    let settle = sql!(
        "DELETE FROM requests WHERE account_id = $1 AND identity_id = $2 AND entry = $3 AND declined_at IS NULL",
        writer.account,
        request.signer(),
        request.bytes(),
    );
    if settle.run(&mut writer.tx).await? == 0 {
        return Err(ApiError::no_request());
    }
    writer.count(Outcome::Approved, 1);
    Ok(())
}

fn forget_key(writer: &mut Writer<'_>, id: Id) {
    writer.tx.queue(sql!(
        "DELETE FROM invitation_keys WHERE account_id = $1 AND id = $2",
        writer.account,
        id
    ));
}
