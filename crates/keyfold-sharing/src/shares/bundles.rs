//! Bundles: several invitations under one token, which may wait in one person's inbox.
//!
//! A bundle has no terms but those of its parts. Taking it is the one step that two people could race for.

use axum::extract::State;
use keyfold_platform::{
    clock::{self, DAY},
    db::{Executor, Row, Topic, Tx},
    error::{ApiError, Result},
    http::{Caller, Client, Json, NoContent, Page, Path, Unread},
    limits::{self, BUNDLE_PARTS, NOTE_BYTES},
    mail::Letter,
    people::address_and_name,
    rate, sql,
    state::AppState,
    vault::column,
};
use keyfold_protocol::{
    Bytes, Id,
    wire::{
        Accepted, Addressee, BundlePart, EndedBundle, ErrorCode, InboxPage, InboxRow, InvitationLookup,
        NewBundle, OpenedShare, Reason,
    },
};

use super::rows::{self, New};
use crate::{
    accounts::invitation_rows,
    identities::holds,
    invitations::{
        gate::{Gate, not_found},
        mailing,
    },
    known,
};

/// How long whoever has taken a bundle can take it again, to go on after a crash.
const REPEAT: i64 = 30 * DAY;
const PARTS: &str = "bundle_parts p JOIN invitations v ON v.id = p.invitation_id";

/// `POST /bundles`
pub(crate) async fn create(
    State(state): State<AppState>,
    caller: Caller,
    client: Client,
    mut body: Unread<Json<NewBundle>>,
) -> Result<NoContent> {
    let new = body.json(&state, &caller, rows::BODY_BYTES).await?;
    if !(1..=BUNDLE_PARTS).contains(&new.parts.len()) {
        return Err(ApiError::invalid("parts", format_args!("from 1 to {BUNDLE_PARTS} are needed")));
    }
    rows::admit(&state, &caller, client, &new.sealed).await?;
    let (id, mut tx) = (new.sealed.id, state.db.begin().await?);
    let (author, to) = (caller.identity, new.to.as_ref());
    let row = New { sealed: &new.sealed, account: None, author, to, expires_at: None, max_uses: 1 };
    if rows::store(&caller, row, &mut tx).await? {
        add_parts(&caller, id, &new.parts, &mut tx).await?;
        if let Some(to) = to {
            tell(&state, &caller, to, &mut tx).await?;
        }
        if new.mail.is_some() {
            mail(&state, &caller, client, &new, &mut tx).await?;
        }
        tx.commit().await?;
    }
    Ok(NoContent)
}

async fn add_parts(caller: &Caller, id: Id, parts: &[Id], tx: &mut Tx) -> Result<()> {
    for (place, part) in parts.iter().enumerate() {
        let add = sql!(
            "INSERT INTO bundle_parts SELECT id, $2, $3 FROM invitations WHERE id = $1 AND state = 0 AND uses = 0
             AND author IN (SELECT id FROM identities WHERE user_id = $4) ON CONFLICT DO NOTHING",
            part,
            id,
            place,
            caller.user
        );
        if add.run(&mut *tx).await? == 0 {
            return Err(ApiError::invalid(
                "parts",
                "each must be an unused invitation of yours, in no other bundle",
            ));
        }
    }
    let (uses, end) = (
        format!("(SELECT MIN(v.max_uses) FROM {PARTS} WHERE p.share_id = $1)"),
        format!("(SELECT MAX(v.expires_at) FROM {PARTS} WHERE p.share_id = $1)"),
    );
    let terms =
        format!("UPDATE shares SET max_uses = {uses}, expires_at = {end}, erase_at = {end} WHERE id = $1");
    sql!(terms, id).run(tx).await?;
    Ok(())
}

/// Past the limits on mail it waits all the same, and its recipient finds it in the app.
async fn tell(state: &AppState, caller: &Caller, to: &Addressee, tx: &mut Tx) -> Result<()> {
    limits::check_size("envelope", &to.envelope, NOTE_BYTES)?;
    let user = known::require_reachable(caller, to.id, tx).await?;
    tx.notify(Topic::Identity(to.id));
    for (rule, key) in [(rate::INVITATION_MAIL_BY_USER, caller.user), (rate::INVITATION_MAIL, user)] {
        if !rate::allows(state, tx, rule, key).await? {
            return Ok(());
        }
    }
    let (address, name) = address_and_name(state, &mut *tx, caller.user).await?;
    let letter =
        Letter::waiting(&state.config.product_name, (&name, address.as_str()), state.config.app_url.clone());
    state.people.tell(state, tx, user, &letter).await
}

/// The first part shows how the mail fares.
async fn mail(
    state: &AppState,
    inviter: &Caller,
    client: Client,
    new: &NewBundle,
    tx: &mut Tx,
) -> Result<()> {
    let (Some(details), Some(&id)) = (&new.mail, new.parts.first()) else { return Ok(()) };
    let mut first: Row = sql!("SELECT address, address_hash, expires_at FROM invitations WHERE id = $1", id)
        .one(&mut *tx)
        .await?;
    let other = format!(
        "SELECT 1 FROM {PARTS} WHERE p.share_id = $1 AND NOT (v.approval = 1 AND COALESCE(v.address_hash = $2, 1 = 0))"
    );
    let is_alike =
        !sql!(other, new.sealed.id, first.get::<Option<Id>>("address_hash")?).exists(&mut *tx).await?;
    mailing::check_mailable(is_alike, is_alike, &new.sealed.id, details)?;
    let to = state.vault.open_text(column::INVITATION_ADDRESS, &id, &first.get::<Vec<u8>>("address")?)?;
    let expires_at = first.get("expires_at")?;
    mailing::queue_invitation(
        state,
        tx,
        mailing::Invitation { id, inviter, client, to: &to, expires_at, details },
    )
    .await
}

/// `POST /bundles/take`
pub(crate) async fn take(
    State(state): State<AppState>,
    caller: Caller,
    client: Client,
    Json(body): Json<InvitationLookup>,
) -> Result<Json<OpenedShare>> {
    rate::take(&state, rate::PREVIEW, client).await?;
    let id = Id::digest(&body.lookup);
    // A taker is not refused for being in all its accounts: they may have crashed before they had opened any.
    if !is_taker(id, &caller, &state.db).await? {
        check_as(&state, id, &caller, false).await?;
    }
    let mut tx = state.db.begin().await?;
    let opened = rows::use_once(id, caller.user, REPEAT, &mut tx).await?;
    tx.notify(Topic::Identity(caller.identity));
    tx.commit().await?;
    Ok(Json(opened))
}

/// Refuses someone whom no part would let in, so that they use nothing up.
pub(crate) async fn check(state: &AppState, id: Id, caller: &Caller) -> Result<Accepted> {
    check_as(state, id, caller, is_taker(id, caller, &state.db).await?).await
}

async fn check_as(state: &AppState, id: Id, caller: &Caller, has_taken: bool) -> Result<Accepted> {
    let mut bundle = find(id, &state.db).await?;
    if let Some(recipient) = bundle.get("recipient")?
        && !holds(caller, &recipient, &state.db).await?
    {
        let detail = "This invitation was sent to someone else, and works only for them.";
        return Err(ApiError::new(ErrorCode::InviteEmailMismatch, detail));
    }
    if !has_taken {
        invitation_rows::require_pending(invitation_rows::status(&mut bundle, clock::now())?.0)?;
    }
    let parts = sql!(format!("SELECT v.lookup_hash FROM {PARTS} WHERE p.share_id = $1 ORDER BY p.place"), id);
    let mut refusal: Option<ApiError> = None;
    for part in parts.all(&state.db).await? {
        let gate = Gate::find(part, caller, None, clock::now(), &state.db).await;
        match gate.and_then(|gate| gate.check_terms(state, caller).map(|_| gate.answer())) {
            Ok(answer) => return Ok(answer),
            Err(error) if refusal.as_ref().is_none_or(|first| first.code == ErrorCode::AlreadyMember) => {
                refusal = Some(error)
            }
            Err(_) => {}
        }
    }
    Err(refusal.unwrap_or_else(not_found))
}

/// The cover of a bundle that is not used up, and the lookup hash of the part that is likeliest to work.
pub(crate) async fn look(id: Id, state: &AppState) -> Result<(Bytes, Id)> {
    let mut bundle = find(id, &state.db).await?;
    let status = invitation_rows::status(&mut bundle, clock::now())?.0;
    invitation_rows::require_pending(status).map_err(|error| error.because(Reason::Bundle))?;
    let text = format!(
        "SELECT v.lookup_hash FROM {PARTS} JOIN accounts a ON a.id = v.account_id AND a.deleted = 0
         WHERE p.share_id = $1 ORDER BY v.state, v.unconfirmed, p.place LIMIT 1"
    );
    Ok((bundle.get("cover")?, sql!(text, id).optional(&state.db).await?.ok_or_else(not_found)?))
}

/// `DELETE /bundles/{id}`: its author withdraws it, or its recipient declines it.
pub(crate) async fn end(
    State(state): State<AppState>,
    caller: Caller,
    Path(id): Path<Id>,
) -> Result<Json<EndedBundle>> {
    let found = sql!(
        "SELECT MAX(CASE WHEN i.id = s.author THEN 1 ELSE 0 END) AS is_author FROM shares s
         JOIN identities i ON i.id IN (s.author, s.recipient) AND i.user_id = $2 AND i.active = 1
         WHERE s.id = $1 AND s.account_id IS NULL",
        id,
        caller.user
    );
    let is_author = found.one::<Option<bool>>(&state.db).await?.ok_or_else(not_found)?;
    let mut tx = state.db.begin().await?;
    rows::end("id = $1", id, &mut tx).await?;
    if !is_author {
        sql!("UPDATE shares SET declined = 1 WHERE id = $1", id).run(&mut tx).await?;
    }
    let text = format!(
        "SELECT v.id, v.account_id FROM {PARTS} WHERE p.share_id = $1 AND $2 = 1 AND (v.state = 0 OR EXISTS
           (SELECT 1 FROM requests WHERE invitation_id = v.id AND declined_at IS NULL)) ORDER BY p.place"
    );
    let mut parts = Vec::new();
    for mut row in sql!(text, id, is_author).all::<Row>(&mut tx).await? {
        parts.push(BundlePart { account_id: row.get("account_id")?, invitation_id: row.get("id")? });
    }
    tx.commit().await?;
    Ok(Json(EndedBundle { parts }))
}

/// `GET /me/invitations`
pub(crate) async fn inbox(
    State(state): State<AppState>,
    caller: Caller,
    page: Page,
) -> Result<Json<InboxPage>> {
    let (time, id): (i64, Id) = page.after_pair()?.unwrap_or_default();
    let text = format!(
        "SELECT s.id, s.created_at, s.recipient, s.envelope, s.cover FROM identities i
         JOIN shares s ON s.recipient = i.id AND s.state = 0
         WHERE i.user_id = $1 AND i.active = 1 AND (s.created_at, s.id) > ($2, $3) AND EXISTS
           (SELECT 1 FROM {PARTS} JOIN accounts a ON a.id = v.account_id AND a.deleted = 0 WHERE p.share_id = s.id
            AND v.state = 0 AND v.unconfirmed = 0 AND (v.expires_at IS NULL OR v.expires_at > $4))
         ORDER BY s.created_at, s.id LIMIT $5"
    );
    let mut found: Vec<(String, InboxRow)> = Vec::new();
    for mut row in sql!(text, caller.user, time, id, clock::now(), page.rows()).all::<Row>(&state.db).await? {
        let place = format!("{}.{}", row.get::<i64>("created_at")?, row.get::<Id>("id")?);
        let (recipient, envelope, cover) = (row.get("recipient")?, row.get("envelope")?, row.get("cover")?);
        found.push((place, InboxRow { recipient, envelope, cover }));
    }
    let next = page.cut(&mut found, |(place, _)| place.clone());
    Ok(Json(InboxPage { items: found.into_iter().map(|(_, item)| item).collect(), next }))
}

async fn find(id: Id, on: impl Executor) -> Result<Row> {
    let text = "SELECT state, expires_at, recipient, cover, account_id FROM shares WHERE id = $1";
    let mut row: Row = sql!(text, id).optional(on).await?.ok_or_else(not_found)?;
    if row.get::<Option<Id>>("account_id")?.is_some() {
        let detail = "This link shares one thing, and is no invitation. Open it without joining.";
        return Err(ApiError::new(ErrorCode::InviteNotFound, detail).because(Reason::Share));
    }
    Ok(row)
}

async fn is_taker(id: Id, caller: &Caller, on: impl Executor) -> Result<bool> {
    Ok(sql!("SELECT 1 FROM share_uses WHERE share_id = $1 AND taker = $2", id, caller.user)
        .exists(on)
        .await?)
}
