//! An account's invitations, as its members see them.

use std::collections::HashMap;

use axum::extract::State;
use keyfold_platform::{
    clock,
    db::{self, Row, ToValue},
    error::Result,
    http::{Json, Page, Query},
    sql,
    state::AppState,
};
use keyfold_protocol::{
    Id, Role,
    wire::{Acceptance, InvitationPage, InvitationRow, InvitationStatus},
};
use serde::Deserialize;

use crate::accounts::{Membership, invitation_rows};

#[derive(Deserialize, utoipa::IntoParams)]
pub(crate) struct Parameters {
    /// Leaves out those that have ended.
    #[serde(default)]
    pending: bool,
}

struct Listed {
    position: u32,
    uses: u32,
    item: InvitationRow,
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
                    sent.address AS sent_address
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
    let next = page.cut(&mut rows, |row| row.position.to_string());
    add_acceptances(&state, &mut rows).await?;
    Ok(Json(InvitationPage { items: rows.into_iter().map(|row| row.item).collect(), next }))
}

fn listed(state: &AppState, member: &Membership, mut row: Row, now: i64) -> Result<Listed> {
    let (position, uses) = (row.get("position")?, row.get("uses")?);
    let (status, expires_at) = invitation_rows::status(&mut row, now)?;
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
        accepted_by: Vec::new(),
    };
    Ok(Listed { position, uses, item })
}

/// Uses are numbered, so those that came after a row was read can be left out of it.
async fn add_acceptances(state: &AppState, rows: &mut [Listed]) -> Result<()> {
    let text = "SELECT invitation_id, number, identity_id, accepted_at FROM acceptances
                WHERE invitation_id IN (VALUES {rows}) ORDER BY number";
    let mut used: HashMap<Id, _> =
        rows.iter_mut().filter(|row| row.uses > 0).map(|row| (row.item.id, row)).collect();
    for batch in db::Query::batches(text, used.keys().map(|id| vec![id.to_value()]).collect()) {
        for mut found in batch.all::<Row>(&state.db).await? {
            let (invitation, number): (Id, u32) = (found.get("invitation_id")?, found.get("number")?);
            let acceptance = Acceptance { id: found.get("identity_id")?, at: found.get("accepted_at")? };
            if let Some(row) = used.get_mut(&invitation).filter(|row| number <= row.uses) {
                row.item.accepted_by.push(acceptance);
            }
        }
    }
    Ok(())
}
