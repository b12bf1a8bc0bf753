//! The people who share an account with the caller. Nobody else can be looked up, or sent an invitation.

use axum::extract::State;
use keyfold_platform::{
    db::{Row, Tx},
    error::{ApiError, Result},
    http::{Caller, Json, Page, Path},
    sql,
    state::AppState,
    vault::column,
};
use keyfold_protocol::{
    Id,
    wire::{ErrorCode, KnownPage, KnownPerson, KnownRow, KnownSeat},
};

/// The seats `m` in the accounts of the user `$1`, and their identities `i`.
const SEATS: &str = "identities own JOIN members mine ON mine.identity_id = own.id AND mine.vacated < 2
    JOIN accounts a ON a.id = mine.account_id AND a.deleted = 0 JOIN members m ON m.account_id = a.id
    JOIN identities i ON i.id = m.identity_id WHERE own.user_id = $1 AND own.active = 1";
const IN_USE: &str = "i.active = 1 AND i.retired = 0 AND i.gone_at IS NULL AND i.user_id IS NOT NULL";

/// `GET /me/people`
pub(crate) async fn list(
    State(state): State<AppState>,
    caller: Caller,
    page: Page,
) -> Result<Json<KnownPage>> {
    let text = format!(
        "SELECT k.id, p.id AS user_id, p.name, p.address
         FROM (SELECT DISTINCT i.id, i.user_id FROM {SEATS} AND {IN_USE} AND m.vacated < 2 AND i.user_id <> $1
               AND i.id > $2 ORDER BY 1 LIMIT $3) AS k JOIN ({}) p ON p.id = k.user_id ORDER BY 1",
        state.people.persons()
    );
    let rows = sql!(text, caller.user, page.after::<Id>()?.unwrap_or_default(), page.rows());
    let rows = rows.all::<Row>(&state.db).await?.into_iter();
    let mut items = rows.map(|mut row| person(&state, &mut row)).collect::<Result<Vec<_>>>()?;
    let next = page.cut(&mut items, |last| last.id.to_string());
    Ok(Json(KnownPage { items, next }))
}

/// `GET /me/people/{id}`
pub(crate) async fn show(
    State(state): State<AppState>,
    caller: Caller,
    Path(id): Path<Id>,
) -> Result<Json<KnownPerson>> {
    let text = format!(
        "SELECT DISTINCT m.account_id, m.identity_id FROM {SEATS}
         AND (i.id = $2 OR i.user_id = (SELECT user_id FROM identities WHERE id = $2))"
    );
    let mut seats = Vec::new();
    for mut row in sql!(text, caller.user, id).all::<Row>(&state.db).await? {
        seats.push(KnownSeat { account_id: row.get("account_id")?, member_id: row.get("identity_id")? });
    }
    if seats.is_empty() {
        return Err(stranger());
    }
    let text = format!(
        "SELECT i.id, i.signing_key, i.sealing_key, {IN_USE} AS in_use, p.id AS user_id, p.name, p.address
         FROM identities i LEFT JOIN ({}) p ON p.id = i.user_id WHERE i.id = $1",
        state.people.persons()
    );
    let mut row: Row = sql!(text, id).one(&state.db).await?;
    Ok(Json(KnownPerson {
        person: person(&state, &mut row)?,
        in_use: row.get("in_use")?,
        signing_key: row.get("signing_key")?,
        sealing_key: row.get("sealing_key")?,
        seats,
    }))
}

/// The user of an identity that the caller may send an invitation to. Their identity stays locked, so that they cannot
/// get new keys in between.
pub(crate) async fn require_reachable(caller: &Caller, identity: Id, tx: &mut Tx) -> Result<Id> {
    sql!("SELECT 1 FROM identities WHERE id = $1", identity).for_update().exists(&mut *tx).await?;
    let text = format!("SELECT i.user_id FROM {SEATS} AND i.id = $2 AND {IN_USE} AND m.vacated < 2 LIMIT 1");
    sql!(text, caller.user, identity).optional(tx).await?.ok_or_else(stranger)
}

fn person(state: &AppState, row: &mut Row) -> Result<KnownRow> {
    let user = row.get("user_id")?;
    Ok(KnownRow {
        id: row.get("id")?,
        name: state.vault.open_optional(column::USER_NAME, user, row.get("name")?)?,
        email: state.vault.open_optional(column::USER_ADDRESS, user, row.get("address")?)?,
    })
}

fn stranger() -> ApiError {
    ApiError::new(ErrorCode::NotFound, "You share no {account} with that person. Invite them by a link.")
}
