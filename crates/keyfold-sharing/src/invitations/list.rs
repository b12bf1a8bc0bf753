//! An account's invitations, as its members see them.

use axum::extract::State;
use keyfold_platform::{
    clock,
    db::Row,
    error::Result,
    http::{Json, Page, Query},
    sql,
    state::AppState,
};
use keyfold_protocol::{
    Id, Role,
    wire::{InvitationPage, InvitationRow, InvitationStatus},
};
use serde::Deserialize;

use crate::accounts::{Membership, invitation_rows};

#[derive(Deserialize, utoipa::IntoParams)]
pub(crate) struct Parameters {
    /// Leaves out those that have ended.
    #[serde(default)]
    pending: bool,
}

pub(crate) async fn list(
    State(state): State<AppState>,
    member: Membership,
    Query(parameters): Query<Parameters>,
    page: Page,
) -> Result<Json<InvitationPage>> {
    let (now, before) = (clock::now(), page.after()?.unwrap_or(u32::MAX));
    let select = |filter| {
        format!(
            "SELECT v.position, v.uses, v.state, v.expires_at, v.id, v.author, v.role, v.created_at, v.max_uses,
                    v.approval, v.address, v.delivery_state, v.delivery_detail, v.unconfirmed, v.note, v.admin_note,
                    bundle.id AS bundle_id, COALESCE(bundle.state, 0) = 2 AS abandoned, sent.id AS sent_to,
                    sent.address AS sent_address, COALESCE(bundle.declined, 0) AS declined,
                    EXISTS (SELECT 1 FROM requests WHERE invitation_id = v.id AND declined_at IS NULL) AS waits
             FROM {} WHERE v.account_id = $1 AND v.position < $2 {filter} ORDER BY v.position DESC LIMIT $3",
            invitation_rows::with_bundle(&state)
        )
    };
    let query = if parameters.pending {
        let text = select("AND v.state = 0 AND (v.expires_at IS NULL OR v.expires_at > $4)");
        sql!(text, member.account, before, page.rows(), now)
    } else {
        sql!(select(""), member.account, before, page.rows())
    };
    let rows = query.all(&state.db).await?.into_iter().map(|row| listed(&state, &member, row, now));
    let mut rows = rows.collect::<Result<Vec<_>>>()?;
    let next = page.cut(&mut rows, |(position, _)| position.to_string());
    Ok(Json(InvitationPage { items: rows.into_iter().map(|(_, item)| item).collect(), next }))
}

fn listed(state: &AppState, member: &Membership, mut row: Row, now: i64) -> Result<(u32, InvitationRow)> {
    let (status, expires_at) = invitation_rows::status(&mut row, now)?;
    let status = match status {
        InvitationStatus::Accepted if row.get("waits")? => InvitationStatus::Waiting,
        InvitationStatus::Revoked if row.get("declined")? => InvitationStatus::Declined,
        status => status,
    };
    let (id, invited_by) = (row.get("id")?, row.get("author")?);
    let pending = status == InvitationStatus::Pending;
    // The token of a part is of no use by itself.
    let bundle_id: Option<Id> = row.get("bundle_id")?;
    let has_link = pending && bundle_id.is_none();
    let item = InvitationRow {
        id,
        status,
        invited_by,
        expires_at,
        role: row.get("role")?,
        created_at: row.get("created_at")?,
        max_uses: row.get("max_uses")?,
        approval: row.get("approval")?,
        unconfirmed: pending && row.get("unconfirmed")?,
        email: invitation_rows::address(state, id, &mut row)?,
        bundle_id,
        abandoned: pending && row.get("abandoned")?,
        delivery: invitation_rows::delivery(&mut row)?,
        note: row.get::<Option<_>>("note")?.filter(|_| has_link && invited_by == member.identity),
        admin_note: row.get::<Option<_>>("admin_note")?.filter(|_| has_link && member.role >= Role::Admin),
        uses: row.get("uses")?,
    };
    Ok((row.get("position")?, item))
}
