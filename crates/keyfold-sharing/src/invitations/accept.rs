//! What someone who holds a token can do: look at the invitation, and accept it.

use axum::extract::State;
use keyfold_platform::{
    clock,
    db::Row,
    error::{ApiError, Result},
    http::{Caller, Client, Json},
    limits::{self, NAME_BYTES},
    metrics::Outcome,
    rate, sql,
    state::AppState,
};
use keyfold_protocol::{
    Bytes, Entry, Id, Immediate, SignedEntry,
    wire::{Accept, Accepted, ErrorCode, InvitationLookup, InvitationPreview},
};

use super::gate::{Gate, not_found};
use crate::accounts::{Contender, Room, Wish, Writer, check_time, grants, in_turn, invitation_rows, seats};
use crate::identities::holds;
use crate::{events::Event, shares::bundles};

pub(crate) async fn preview(
    State(state): State<AppState>,
    client: Client,
    Json(body): Json<InvitationLookup>,
) -> Result<Json<InvitationPreview>> {
    rate::take(&state, rate::PREVIEW, client).await?;
    let (mut row, cover) = pending(&state, &body.lookup, "preview").await?;
    let (now, bundle) = (clock::now().unsigned_abs(), cover.is_some());
    Ok(Json(InvitationPreview { preview: cover.map_or_else(|| row.get("preview"), Ok)?, now, bundle }))
}

/// Tells someone who is about to sign up whether the invitation would let this address in. Gives its id, or that of
/// a part, and changes nothing.
pub async fn check_sign_up(state: &AppState, lookup: &[u8], address_hash: Id) -> Result<Id> {
    let (mut row, _) = pending(state, lookup, "id, address_hash").await?;
    match row.get::<Option<Id>>("address_hash")? {
        Some(bound) if bound != address_hash => Err(ApiError::invitation(ErrorCode::InviteEmailMismatch)),
        _ => Ok(row.get("id")?),
    }
}

pub(crate) async fn check(
    State(state): State<AppState>,
    caller: Caller,
    client: Client,
    Json(body): Json<InvitationLookup>,
) -> Result<Json<Accepted>> {
    rate::take(&state, rate::PREVIEW, client).await?;
    let id = Id::digest(&body.lookup);
    match Gate::find(id, &caller, None, clock::now(), &state.db).await {
        Ok(gate) => gate.check(&state, &caller).map(|_| Json(gate.answer())),
        Err(error) if error.code == ErrorCode::InviteNotFound => {
            bundles::check(&state, id, &caller).await.map(Json)
        }
        Err(error) => Err(error),
    }
}

pub(crate) async fn accept(
    State(state): State<AppState>,
    caller: Caller,
    client: Client,
    Json(body): Json<Accept>,
) -> Result<Json<Accepted>> {
    let join = SignedEntry::parse(&body.join);
    let hash = join.as_ref().ok().map(SignedEntry::hash);

    // Most refusals need no lock. Whoever gets past here is checked again under it.
    let gate = Gate::find(Id::digest(&body.lookup), &caller, hash, clock::now(), &state.db).await;
    // Taking a bundle has counted for all its parts.
    if !gate.as_ref().is_ok_and(|gate| gate.has_taken == Some(true)) {
        rate::take(&state, rate::PREVIEW, client).await?;
    }
    let gate = gate?;
    if let Some(answer) = gate.check(&state, &caller)? {
        return Ok(Json(answer));
    }
    let join = join.map_err(|why| ApiError::invalid("join", why))?;
    check_names(&gate, &join)?;
    limits::check_size("claim", &body.claim, NAME_BYTES)?;
    if !holds(&caller, &join.signer(), &state.db).await? {
        return Err(ApiError::not_yours("join"));
    }

    // All who come by one invitation count as one member, or its holder could fill the line with new logins.
    let contender = Contender::new(&caller, gate.account, gate.id, 0);
    Ok(in_turn(&state, contender, || enter(&state, &caller, gate.account, &join, &body, contender)).await?)
}

async fn enter(
    state: &AppState,
    caller: &Caller,
    account: Id,
    join: &SignedEntry,
    body: &Accept,
    contender: Contender,
) -> Result<Json<Accepted>> {
    let mut writer = Writer::open(state, account, Some(join)).await?.ok_or_else(not_found)?;
    let gate =
        Gate::find(Id::digest(&body.lookup), caller, Some(join.hash()), writer.now, &mut writer.tx).await?;
    if let Some(answer) = gate.check(state, caller)? {
        return Ok(Json(answer));
    }
    if gate.has_other_identities {
        seats::require_newer(&mut writer, caller.user, gate.id).await?;
    }
    if gate.has_request {
        sql!(
            "DELETE FROM requests WHERE account_id = $1 AND identity_id IN (SELECT id FROM identities WHERE user_id = $2)",
            gate.account,
            caller.user,
        )
        .run(&mut writer.tx)
        .await?;
    }
    if gate.approval {
        file_request(&mut writer, caller.user, &gate, join, &body.claim).await?;
    } else {
        let checked = writer.check("join", join, &join.signer())?;
        writer.spend_turn(&contender)?;
        writer.check_room(0, Room::Ordinary).await?;
        writer.append(join, &checked).await?;
        let epoch = writer.log()?.epoch();
        grants::hand_over(gate.account, join.signer(), epoch, gate.id, &body.claim, &mut writer.tx);
        if gate.has_other_identities {
            seats::supersede(&mut writer, join.signer());
        }
        writer.count(Outcome::Accepted, 1);
    }
    record_use(&mut writer, &gate, join).await?;
    writer.finish().await?;
    Ok(Json(gate.answer()))
}

/// Some columns of the invitation that this credential finds, if it can still be accepted. For a bundle they are a
/// part's, and come with its cover.
async fn pending(state: &AppState, lookup: &[u8], columns: &str) -> Result<(Row, Option<Bytes>)> {
    let text = format!(
        "SELECT state, expires_at, unconfirmed, {columns} FROM invitations WHERE lookup_hash = $1
         AND (SELECT deleted FROM accounts WHERE id = account_id) = 0"
    );
    let (id, find) = (Id::digest(lookup), |id: Id| sql!(text.clone(), id).optional::<Row>(&state.db));
    let (mut row, cover) = match find(id).await? {
        Some(row) => (row, None),
        None => {
            let (cover, part) = bundles::look(id, state).await?;
            (find(part).await?.ok_or_else(not_found)?, Some(cover))
        }
    };
    invitation_rows::require_working(
        invitation_rows::status(&mut row, clock::now())?.0,
        row.get("unconfirmed")?,
    )?;
    Ok((row, cover))
}

/// Without this, one invitation's credential would carry another's join past that one's address and expiry.
fn check_names(gate: &Gate, join: &SignedEntry) -> Result<()> {
    match join.entry() {
        Entry::Join(join) if join.account != gate.account => {
            Err(ApiError::invitation(ErrorCode::InviteAccountMismatch))
        }
        Entry::Join(join) if join.invitation == gate.id => Ok(()),
        _ => Err(ApiError::invalid("join", "it must be a `join` entry that names this invitation")),
    }
}

async fn file_request(
    writer: &mut Writer<'_>,
    user: Id,
    gate: &Gate,
    join: &SignedEntry,
    claim: &[u8],
) -> Result<()> {
    let role =
        writer.log()?.requested(join, &mut Immediate).map_err(|why| ApiError::refused("join", why))?.role;
    check_time("join", join, writer.now)?;
    sql!(
        "INSERT INTO requests (account_id, identity_id, invitation_id, created_at, entry, claim, preview)
         SELECT account_id, $2, id, $3, $4, $5, preview FROM invitations WHERE id = $1",
        gate.id,
        join.signer(),
        writer.now,
        join.bytes(),
        claim,
    )
    .run(&mut writer.tx)
    .await?;
    Wish { user, account: gate.account, role }.tell_approvers(writer.state, false, &mut writer.tx).await?;
    writer.notify();
    writer.count(Outcome::Requested, 1);
    writer.announce(Event::Requested(join.signer(), gate.id)).await
}

async fn record_use(writer: &mut Writer<'_>, gate: &Gate, join: &SignedEntry) -> Result<()> {
    let number = gate.uses + 1;
    let text = "INSERT INTO acceptances (invitation_id, join_hash, number, identity_id, accepted_at)
                VALUES ($1, $2, $3, $4, $5)";
    writer.tx.queue(sql!(text, gate.id, join.hash(), number, join.signer(), writer.now));
    invitation_rows::use_once(writer, gate.id, number >= gate.max_uses).await
}
