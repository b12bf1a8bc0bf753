//! An account's invitations, as its members see them.

use std::sync::LazyLock;

use axum::extract::State;
use keyfold_protocol::{
    Id, Role,
    wire::{Acceptance, Delivery, DeliveryState, InvitationPage, InvitationRow, InvitationStatus},
};
use serde::{Deserialize, de::IntoDeserializer};

use super::closing;
use crate::{
    accounts::Membership,
    api::{Json, Page, Query},
    clock,
    db::{self, Row, ToValue},
    error::{ApiError, Result},
    sql,
    state::AppState,
    vault::column,
};

/// How many invitations' uses one statement reads. Fewer are repeated to fill it, so it is prepared only once.
const BATCH: usize = 32;

static ACCEPTANCES: LazyLock<String> = LazyLock::new(|| {
    let ids = (1..=BATCH).map(|number| format!("${number}")).collect::<Vec<_>>().join(", ");
    format!(
        "SELECT invitation_id, number, identity_id, accepted_at FROM acceptances
         WHERE invitation_id IN ({ids}) ORDER BY number"
    )
});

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
            "SELECT position, uses, state, expires_at, id, author, role, created_at, max_uses, approval, address,
                    delivery_state, delivery_detail, note, admin_note
             FROM invitations WHERE account_id = $1 AND position < $2 {filter} ORDER BY position DESC LIMIT $3"
        )
    };
    let query = if parameters.pending {
        let text = select("AND state = 0 AND (expires_at IS NULL OR expires_at > $4)");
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

/// Reads the columns `delivery_state, delivery_detail`.
pub(crate) fn delivery(row: &mut Row) -> Result<Option<Delivery>> {
    let (state, detail): (Option<String>, _) = (row.take()?, row.take()?);
    let state = state.map(|name| DeliveryState::deserialize(name.into_deserializer())).transpose();
    Ok(state
        .map_err(|error: serde::de::value::Error| ApiError::internal(error))?
        .map(|state| Delivery { state, detail }))
}

fn listed(state: &AppState, member: &Membership, mut row: Row, now: i64) -> Result<Listed> {
    let (position, uses) = (row.take()?, row.take()?);
    let (status, expires_at) = closing::status(&mut row, now)?;
    let (id, invited_by) = (row.take()?, row.take()?);
    let pending = status == InvitationStatus::Pending;
    let item = InvitationRow {
        id,
        status,
        invited_by,
        expires_at,
        role: row.take()?,
        created_at: row.take()?,
        max_uses: row.take()?,
        approval: row.take()?,
        email: state.vault.open_optional(column::INVITATION_ADDRESS, Some(id), row.take()?)?,
        delivery: delivery(&mut row)?,
        note: row.take::<Option<_>>()?.filter(|_| pending && invited_by == member.identity),
        admin_note: row.take::<Option<_>>()?.filter(|_| pending && member.role >= Role::Admin),
        accepted_by: Vec::new(),
    };
    Ok(Listed { position, uses, item })
}

/// Uses are numbered, so those that came after a row was read can be left out of it.
async fn add_acceptances(state: &AppState, rows: &mut [Listed]) -> Result<()> {
    let mut used: Vec<_> = rows.iter_mut().filter(|row| row.uses > 0).collect();
    for batch in used.chunks_mut(BATCH) {
        let ids = batch.iter().map(|row| row.item.id.to_value()).cycle().take(BATCH).collect();
        let query = db::Query::new(ACCEPTANCES.as_str(), ids);
        for (invitation, number, id, at) in query.all::<(Id, u32, Id, u64)>(&state.db).await? {
            if let Some(row) = batch.iter_mut().find(|row| row.item.id == invitation && number <= row.uses) {
                row.item.accepted_by.push(Acceptance { id, at });
            }
        }
    }
    Ok(())
}
