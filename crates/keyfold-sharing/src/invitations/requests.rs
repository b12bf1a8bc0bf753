//! Joins that wait for an admin. A request goes by its joiner's identity.

use axum::extract::State;
use keyfold_platform::{
    db::{Row, from_row},
    error::{ApiError, Result},
    http::{Caller, Json, NoContent, Page, Path},
    metrics::Outcome,
    sql,
    state::AppState,
};
use keyfold_protocol::{
    Bytes, Id, Role,
    wire::{JoinRequest, OwnRequest, OwnRequestPage},
};

use crate::accounts::{Admin, Writer, invitation_rows::FELL};
use crate::events::Event;

struct Filed {
    created_at: i64,
    account_id: Id,
    claim: Bytes,
    preview: Bytes,
    declined: bool,
    revoked: bool,
}

from_row!(Filed { created_at, account_id, claim, preview, declined, revoked });

pub(crate) async fn show(
    State(state): State<AppState>,
    Admin(member): Admin,
    Path(identity): Path<Id>,
) -> Result<Json<JoinRequest>> {
    let mut row: Row = sql!(
        "SELECT r.entry, i.sealing_key FROM requests r JOIN identities i ON i.id = r.identity_id
         WHERE r.account_id = $1 AND r.identity_id = $2 AND r.declined_at IS NULL",
        member.account,
        identity,
    )
    .optional(&state.db)
    .await?
    .ok_or_else(ApiError::no_request)?;
    Ok(Json(JoinRequest { join: row.get("entry")?, sealing_key: row.get("sealing_key")? }))
}

pub(crate) async fn decline(
    State(state): State<AppState>,
    Admin(member): Admin,
    Path(identity): Path<Id>,
) -> Result<NoContent> {
    let (mut writer, role) = Writer::open_as(&state, &member, None).await?;
    let offered: Role = sql!(
        "SELECT v.role FROM requests r JOIN invitations v ON v.id = r.invitation_id
         WHERE r.account_id = $1 AND r.identity_id = $2",
        member.account,
        identity,
    )
    .optional(&mut writer.tx)
    .await?
    .ok_or_else(ApiError::no_request)?;
    if !role.manages(offered) {
        return Err(ApiError::forbidden());
    }
    let declined = sql!(
        "UPDATE requests SET declined_at = $3 WHERE account_id = $1 AND identity_id = $2 AND declined_at IS NULL",
        member.account,
        identity,
        writer.now,
    )
    .run(&mut writer.tx)
    .await?;
    writer.count(Outcome::Declined, declined);
    if declined > 0 {
        writer.announce(Event::Declined(identity)).await?;
    }
    writer.notify();
    writer.finish().await?;
    Ok(NoContent)
}

pub(crate) async fn own(
    State(state): State<AppState>,
    caller: Caller,
    page: Page,
) -> Result<Json<OwnRequestPage>> {
    let (time, account): (i64, Id) = page.after_pair()?.unwrap_or_default();
    let mut rows: Vec<Filed> = sql!(
        format!("SELECT r.created_at, r.account_id, r.claim, r.preview, r.declined_at IS NOT NULL AS declined, {FELL} AS revoked
         FROM identities i JOIN requests r ON r.identity_id = i.id JOIN invitations v ON v.id = r.invitation_id
         WHERE i.user_id = $1 AND i.active = 1 AND (r.created_at, r.account_id) > ($2, $3) ORDER BY 1, 2 LIMIT $4"),
        caller.user,
        time,
        account,
        page.rows(),
    )
    .all(&state.db)
    .await?;
    let next = page.cut(&mut rows, |last| format!("{}.{}", last.created_at, last.account_id));
    let items = rows.into_iter().map(|Filed { claim, preview, declined, revoked, .. }| OwnRequest {
        claim,
        preview,
        declined,
        revoked,
    });
    Ok(Json(OwnRequestPage { items: items.collect(), next }))
}
