//! One person has one seat. The log knows only identities, so it is the server that finds a person's other ones.
//!
//! It marks such a seat in `members.vacated`, and an admin's device then removes it from the log. The owner's is never
//! marked: nobody could remove it, and whoever reset the owner's login could take it from them.

use keyfold_platform::{
    clock,
    db::Row,
    error::{ApiError, Result},
    sql,
};
use keyfold_protocol::{Id, wire::ErrorCode};

use super::Writer;
use crate::shares;

/// Its person has joined again. That counts only while its keys are lost, since a reset can be undone: so a
/// mark counts where `vacated > active`.
pub(super) const SUPERSEDED: i64 = 1;
/// Its person has gone. It opens nothing and gets no new key. Queries write `vacated < 2` for any other seat.
const ENDED: i64 = 2;

/// The other seats of the person whose identity is `$2`, in the account `$1`.
const OTHERS: &str = "account_id = $1 AND role < 4 AND identity_id <> $2 AND identity_id IN
    (SELECT other.id FROM identities own JOIN identities other ON other.user_id = own.user_id WHERE own.id = $2)";

/// Marks the earlier seats of someone who comes in by an invitation, but for one that they have asked to return to.
pub(crate) fn supersede(writer: &mut Writer<'_>, joiner: Id) {
    let text = format!(
        "UPDATE members SET vacated = {SUPERSEDED} WHERE {OTHERS} AND vacated = 0 AND identity_id NOT IN
           (SELECT replaces FROM returns WHERE account_id = $1 AND declined = 0)"
    );
    writer.tx.queue(sql!(text, writer.account, joiner));
}

/// Ends the other seats of someone who is about to leave or be removed, and says whether there were any. Removing a
/// seat whose keys are lost leaves the later ones.
pub(super) async fn end_with(writer: &mut Writer<'_>, departing: Id) -> Result<bool> {
    let text = format!(
        "UPDATE members SET vacated = {ENDED} WHERE {OTHERS} AND vacated < {ENDED} AND EXISTS
           (SELECT 1 FROM members goes JOIN identities i ON i.id = goes.identity_id
            WHERE goes.account_id = $1 AND goes.identity_id = $2 AND goes.vacated < {ENDED}
            AND (i.active = 1 OR goes.position > members.position))
         RETURNING identity_id"
    );
    let ended: Vec<Id> = sql!(text, writer.account, departing).all(&mut writer.tx).await?;
    for seat in &ended {
        shares::rows::end_of_member(writer.account, *seat, writer.now, &mut writer.tx);
        writer.tx.queue(sql!(
            "DELETE FROM returns WHERE account_id = $1 AND replaces = $2",
            writer.account,
            seat
        ));
    }
    Ok(!ended.is_empty())
}

/// Refuses an invitation from before this user last went, whichever of their identities that was.
pub(crate) async fn require_newer(writer: &mut Writer<'_>, user: Id, invitation: Id) -> Result<()> {
    let own: Vec<Id> = sql!("SELECT id FROM identities WHERE user_id = $1", user).all(&mut writer.tx).await?;
    let log = writer.log()?;
    if own.iter().any(|id| log.went_after(id, &invitation)) {
        return Err(ApiError::invitation(ErrorCode::InviteRevoked));
    }
    Ok(())
}

/// Refuses to make an owner of a seat that nobody can use.
pub(super) async fn require_in_use(writer: &mut Writer<'_>, seat: Id) -> Result<()> {
    let found = sql!(
        format!("SELECT i.retired, m.vacated = 2 OR i.active = 0 OR i.gone_at IS NOT NULL OR COALESCE(u.deleted, 1) = 1 AS lost
         FROM members m JOIN identities i ON i.id = m.identity_id LEFT JOIN ({}) u ON u.id = i.user_id
         WHERE m.account_id = $1 AND m.identity_id = $2", writer.state.people.persons()),
        writer.account,
        seat
    );
    let mut row: Row = found.one(&mut writer.tx).await?;
    let detail = if row.get("lost")? {
        "That member has lost their keys or can no longer sign in, so the {account} would have no working owner. Let \
         them back in first, or choose someone else."
    } else if row.get("retired")? {
        "That member has new keys. Wait until they have opened the {account} with those, then choose them again."
    } else {
        return Ok(());
    };
    Err(ApiError::new(ErrorCode::Forbidden, detail))
}

/// Refuses to take an account over from an owner who has not been disabled or erased for the waiting period.
pub(super) async fn require_gone(writer: &mut Writer<'_>, owner: Id) -> Result<()> {
    let mut row: Row =
        sql!("SELECT gone_at FROM identities WHERE id = $1", owner).one(&mut writer.tx).await?;
    let ready_at = row.get::<Option<i64>>("gone_at")?.map(|time| time + writer.state.config.waiting_period);
    let detail = match ready_at {
        Some(time) if time <= writer.now => return Ok(()),
        Some(time) => {
            format!("The owner may yet come back. You can take over after {}.", clock::in_words(time))
        }
        None => {
            "The owner's login is neither disabled nor erased. Ask them to hand the {account} over.".into()
        }
    };
    Err(ApiError::new(ErrorCode::Forbidden, detail))
}

/// Whether a person goes with this seat: they had not gone already, and keep no other.
pub(super) async fn is_last(writer: &mut Writer<'_>, seat: Id) -> Result<bool> {
    let text = format!(
        "SELECT 1 FROM members WHERE account_id = $1 AND (identity_id = $2 AND vacated = {ENDED} OR vacated < {ENDED}
         AND identity_id IN (SELECT other.id FROM identities own JOIN identities other ON other.user_id = own.user_id
                             WHERE own.id = $2 AND other.id <> $2))"
    );
    Ok(!sql!(text, writer.account, seat).exists(&mut writer.tx).await?)
}
