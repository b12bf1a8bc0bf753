//! Joins that wait for an admin. A request goes by its joiner's identity.

use axum::extract::State;
use keyfold_protocol::{
    Bytes, Id, Role, SignedEntry,
    wire::{JoinRequest, OwnRequest, OwnRequestPage},
};

use crate::{
    accounts::{Admin, Writer},
    api::{Caller, Json, NoContent, Page, Path},
    error::{ApiError, Result},
    metrics::Outcome,
    sql,
    state::AppState,
};

pub(crate) async fn show(
    State(state): State<AppState>,
    Admin(member): Admin,
    Path(identity): Path<Id>,
) -> Result<Json<JoinRequest>> {
    let (join, sealing_key) = sql!(
        "SELECT r.entry, i.sealing_key FROM requests r JOIN identities i ON i.id = r.identity_id
         WHERE r.account_id = $1 AND r.identity_id = $2 AND r.declined_at IS NULL",
        member.account,
        identity,
    )
    .optional(&state.db)
    .await?
    .ok_or_else(not_found)?;
    Ok(Json(JoinRequest { join, sealing_key }))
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
    .ok_or_else(not_found)?;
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
    let mut rows: Vec<(i64, Id, Bytes, Bytes, bool)> = sql!(
        "SELECT r.created_at, r.account_id, r.claim, r.preview, r.declined_at IS NOT NULL
         FROM identities i JOIN requests r ON r.identity_id = i.id
         WHERE i.user_id = $1 AND i.active = 1 AND (r.created_at, r.account_id) > ($2, $3) ORDER BY 1, 2 LIMIT $4",
        caller.user,
        time,
        account,
        page.rows(),
    )
    .all(&state.db)
    .await?;
    let next = page.cut(&mut rows, |(time, account, ..)| format!("{time}.{account}"));
    let items =
        rows.into_iter().map(|(_, _, claim, preview, declined)| OwnRequest { claim, preview, declined });
    Ok(Json(OwnRequestPage { items: items.collect(), next }))
}

/// Takes away the request that is being admitted. Only one that was filed here has passed the invitation's
/// address, expiry and number of uses.
pub(crate) async fn settle(writer: &mut Writer<'_>, request: &SignedEntry) -> Result<()> {
    let settle = sql!(
        "DELETE FROM requests WHERE account_id = $1 AND identity_id = $2 AND entry = $3 AND declined_at IS NULL",
        writer.account,
        request.signer(),
        request.bytes(),
    );
    if settle.run(&mut writer.tx).await? == 0 {
        return Err(not_found());
    }
    writer.count(Outcome::Approved, 1);
    Ok(())
}

fn not_found() -> ApiError {
    ApiError::not_found("request")
}
