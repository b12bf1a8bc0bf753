//! Asking to take one's own place again, in the accounts of an identity whose keys are lost.

use axum::extract::State;
use keyfold_platform::{
    clock::HOUR,
    db::{Row, Topic},
    error::{ApiError, Result},
    http::{Caller, Json, NoContent, Page},
    rate, sql,
    state::AppState,
};
use keyfold_protocol::{
    Id, Immediate, Role, SignedSuccession,
    wire::{ErrorCode, LostPlace, LostPlacePage, NewReturn},
};
use keyfold_sharing::accounts::{self, Wish};

use super::{Device, User, notices::Notice};

/// The places `m` that the set-aside identities of the user `$1` hold, where somebody else is a member and the
/// user has no place as good already. Of several in one account, the best.
const PLACES: &str = "identities i JOIN members m ON m.identity_id = i.id
    JOIN accounts a ON a.id = m.account_id AND a.deleted = 0
    LEFT JOIN returns r ON r.account_id = a.id AND r.replaces = i.id AND r.identity_id = $2
    WHERE i.user_id = $1 AND i.active = 0 AND m.vacated = 0
    AND EXISTS (SELECT 1 FROM members other WHERE other.account_id = a.id
                AND other.identity_id NOT IN (SELECT id FROM identities WHERE user_id = $1))
    AND NOT EXISTS (SELECT 1 FROM identities own JOIN members seat ON seat.identity_id = own.id
                    WHERE own.user_id = $1 AND seat.account_id = a.id AND own.id <> i.id AND seat.vacated = 0
                    AND (seat.role > m.role OR seat.role = m.role AND (own.active = 1 OR own.id > i.id)))";

/// `GET /me/returns`
pub async fn list(State(state): State<AppState>, caller: Caller, page: Page) -> Result<Json<LostPlacePage>> {
    let text = format!(
        "SELECT a.id AS account_id, i.id AS replaces, m.role, m.since, r.created_at, r.declined
         FROM {PLACES} AND a.id > $3 ORDER BY a.id LIMIT $4"
    );
    let rows = sql!(text, caller.user, caller.identity, page.after::<Id>()?.unwrap_or_default(), page.rows());
    let mut items = Vec::new();
    for mut row in rows.all::<Row>(&state.db).await? {
        let (role, asked_at): (Role, Option<i64>) = (row.get("role")?, row.get("created_at")?);
        let account = row.get("account_id")?;
        items.push(LostPlace {
            account_id: account,
            since: row.get("since")?,
            approvers: Wish { user: caller.user, account, role }.name_approvers(&state).await?,
            replaces: row.get("replaces")?,
            role,
            ready_at: asked_at.map(|time| accounts::ready_at(&state, role, time).unsigned_abs()),
            declined: row.get::<Option<bool>>("declined")?.unwrap_or(false),
        });
    }
    let next = page.cut(&mut items, |last| last.account_id.to_string());
    Ok(Json(LostPlacePage { items, next }))
}

/// `POST /me/returns`
pub async fn ask(
    State(state): State<AppState>,
    caller: Caller,
    device: Device,
    Json(body): Json<NewReturn>,
) -> Result<NoContent> {
    let signed =
        SignedSuccession::parse(&body.succession).map_err(|why| ApiError::invalid("succession", why))?;
    signed.verify(&mut Immediate).map_err(|why| ApiError::invalid("succession", why))?;
    let (account, replaces) = (signed.succession.account, signed.succession.replaces);
    let mut user = User::signed_in(&state, &caller, device).await?;
    if signed.succession.successor.id() != user.identity {
        return Err(ApiError::not_yours("succession"));
    }
    let place = sql!(
        format!("SELECT r.declined, m.role FROM {PLACES} AND a.id = $3 AND i.id = $4"),
        user.id,
        user.identity,
        account,
        replaces
    );
    let no_place = || {
        let detail = "You have no lost place in this {account} to return to. Ask for a new invitation.";
        ApiError::new(ErrorCode::Forbidden, detail)
    };
    let mut place: Row = place.optional(&mut user.tx).await?.ok_or_else(no_place)?;
    if place.get::<Option<bool>>("declined")? == Some(false) {
        return Ok(NoContent);
    }
    rate::take_in(&state, &mut user.tx, rate::RETURN, user.id).await?;

    // One mail stands for all the requests that are made together.
    let recent = "SELECT 1 FROM returns WHERE user_id = $1 AND identity_id = $2 AND created_at > $3";
    if !sql!(recent, user.id, user.identity, user.now - HOUR).exists(&mut user.tx).await? {
        user.tell(Notice::ReturnAsked, None).await?;
    }
    sql!(
        "INSERT INTO returns (account_id, identity_id, replaces, user_id, created_at, declined, succession)
         VALUES ($1, $2, $3, $4, $5, 0, $6) ON CONFLICT (account_id, identity_id)
         DO UPDATE SET replaces = $3, created_at = $5, declined = 0, succession = $6",
        account,
        user.identity,
        replaces,
        user.id,
        user.now,
        signed.bytes()
    )
    .run(&mut user.tx)
    .await?;
    Wish { user: user.id, account, role: place.get("role")? }
        .tell_approvers(&state, true, &mut user.tx)
        .await?;
    user.tx.notify(Topic::Account(account));
    user.commit().await?;
    Ok(NoContent)
}

impl User<'_> {
    /// Withdraws the user's requests to return, as far as they meet a further `condition`.
    pub(super) async fn withdraw_returns(&mut self, condition: &'static str) -> Result<()> {
        let text = format!("DELETE FROM returns WHERE user_id = $1 {condition} RETURNING account_id");
        for account in sql!(text, self.id).all(&mut self.tx).await? {
            self.tx.notify(Topic::Account(account));
        }
        Ok(())
    }
}
