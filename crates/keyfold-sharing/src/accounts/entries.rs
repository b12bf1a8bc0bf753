//! Appending what a member does, other than inviting.

use axum::extract::State;
use keyfold_platform::{
    error::{ApiError, Result},
    http::{Caller, Json, NoContent, Path, Unread},
    limits::{JSON_BYTES, Limits},
    rate, sql,
    state::AppState,
};
use keyfold_protocol::{
    Action, Change, Effects, Entry, GRANT_LEN, Id, Role, Rotation, SignedEntry, manifest,
    wire::{ErrorCode, Grant, NewEntry},
};

use super::{
    Admin, Contender, Membership, Room, Standing, Writer, grants, in_turn, invitation_rows, replacing, seats,
    writer,
};
use crate::identities::holds;

/// Each further piece of this size counts as one more entry.
const ORDINARY_ENTRY_BYTES: usize = 4 << 10;

type Body = Unread<Json<NewEntry>>;

pub(crate) async fn append(
    State(state): State<AppState>,
    standing: Standing,
    mut body: Body,
) -> Result<NoContent> {
    match standing {
        Standing::Member(member) => {
            let (entry, grants) = read(&state, &member.caller, &mut body, body_limit(&member)).await?;
            if matches!(action(&entry)?, Action::Transfer(_) | Action::TakeOver(..)) {
                return Err(ApiError::invalid(
                    "entry",
                    "send a change of owner to `POST /accounts/{id}/owner`",
                ));
            }
            store(&state, &member, &entry, grants).await
        }
        Standing::Outsider { caller, account } => repeated(&state, &caller, account, body).await,
    }
}

pub(crate) async fn revoke(
    State(state): State<AppState>,
    Admin(member): Admin,
    Path(invitation): Path<Id>,
    mut body: Body,
) -> Result<NoContent> {
    let (entry, grants) = read(&state, &member.caller, &mut body, body_limit(&member)).await?;
    match action(&entry)? {
        Action::Revoke(named) if *named == invitation => {}
        Action::Rotate(named, _) if named.contains(&invitation) => {}
        _ => return Err(ApiError::invalid("entry", "it does not withdraw this invitation")),
    }
    store(&state, &member, &entry, grants).await
}

/// `POST /accounts/{id}/owner`. The next owner could erase the account at once, so this needs as much as erasing does.
/// An owner who never saw the answer is an admin when they ask again.
pub(crate) async fn change_owner(
    State(state): State<AppState>,
    Admin(member): Admin,
    mut body: Body,
) -> Result<NoContent> {
    state.people.require_fresh(&state, &member.caller).await?;
    let (entry, grants) = read(&state, &member.caller, &mut body, body_limit(&member)).await?;
    if !matches!(action(&entry)?, Action::Transfer(_) | Action::TakeOver(..)) {
        return Err(ApiError::invalid("entry", "a `transfer` or `take-over` entry is needed"));
    }
    store(&state, &member, &entry, grants).await
}

/// Whoever left and never saw the answer is no member any more when they ask again.
async fn repeated(state: &AppState, caller: &Caller, account: Id, mut body: Body) -> Result<NoContent> {
    let (entry, _) = read(state, caller, &mut body, JSON_BYTES).await.map_err(|_| ApiError::no_member())?;
    if holds(caller, &entry.signer(), &state.db).await?
        && writer::is_stored(account, &entry, &state.db).await?
    {
        return Ok(NoContent);
    }
    Err(ApiError::no_member())
}

/// Each recipient of a rotation has an entry of their own in the log.
fn body_limit(member: &Membership) -> usize {
    if member.role == Role::Viewer {
        JSON_BYTES
    } else {
        Limits::entry_body(member.heads.log_length as usize)
    }
}

async fn read(
    state: &AppState,
    caller: &Caller,
    body: &mut Body,
    limit: usize,
) -> Result<(SignedEntry, Vec<Grant>)> {
    let new = body.json(state, caller, limit).await?;
    Ok((SignedEntry::parse(&new.entry).map_err(|why| ApiError::invalid("entry", why))?, new.grants))
}

fn action(entry: &SignedEntry) -> Result<&Action> {
    match entry.entry() {
        Entry::Change(Change { action, .. }) if !matches!(action, Action::Invite { .. }) => Ok(action),
        _ => Err(ApiError::invalid("entry", "creating, inviting and joining each have a route of their own")),
    }
}

async fn store(
    state: &AppState,
    member: &Membership,
    entry: &SignedEntry,
    grants: Vec<Grant>,
) -> Result<NoContent> {
    let removes = matches!(action(entry)?, Action::Remove(..)) && member.role >= Role::Admin;
    let bytes = entry.bytes().len() + grants.len() * GRANT_LEN;
    let contender = Contender::new(&member.caller, member.account, member.identity, bytes)
        .urgent(removes || entry.succession().is_some() && member.retired);
    Ok(in_turn(state, contender, || write(state, member, entry, &grants, contender)).await?)
}

async fn write(
    state: &AppState,
    member: &Membership,
    entry: &SignedEntry,
    grants: &[Grant],
    contender: Contender,
) -> Result<NoContent> {
    let action = action(entry)?;
    let mut writer =
        Writer::open(state, member.account, Some(entry)).await?.ok_or_else(ApiError::no_member)?;
    if writer.has(entry).await? {
        return Ok(NoContent);
    }
    let checked = writer.check("entry", entry, &member.identity)?;
    let log = writer.log()?;
    log.check_grants(entry, &checked.effects, grants).map_err(|why| ApiError::refused("grants", why))?;
    if let Action::Revoke(id) = action
        && log.invitation(id).is_some_and(|invitation| invitation.uses == invitation.terms.max_uses)
    {
        let detail = "This invitation has been used already. Remove the member instead.";
        return Err(ApiError::new(ErrorCode::InviteUsed, detail));
    }
    let is_due = log.rotation_due() || log.is_exposed(entry.time()) || writer.row.rotation_asked;
    let room = room(action, &checked.effects, member.role, is_due);
    let rotates = action.rotation().is_some();
    writer.spend_turn(
        &contender.urgent(entry.succession().is_some() || matches!(action, Action::Remove(..))),
    )?;
    // What takes access away is never kept waiting. It is bounded by the entries that gave that access.
    if !matches!(room, Room::Always) {
        let rule = if rotates { rate::ROTATION } else { rate::ENTRY };
        // A rotation can be made long by naming an invitation or a key many times.
        for _ in 0..=entry.bytes().len() / ORDINARY_ENTRY_BYTES {
            rate::take_in(state, &mut writer.tx, rule, member.caller.user).await?;
        }
    }
    if rotates {
        let bytes = grants.iter().map(|grant| grant.sealed.len() as u64).sum();
        writer.check_room(bytes, room).await?;
        writer.row.grant_bytes += bytes;
    } else if matches!(action, Action::Admit(_)) {
        writer.check_room(0, room).await?;
    }

    match action {
        Action::Transfer(heir) => seats::require_in_use(&mut writer, *heir).await?,
        Action::TakeOver(owner, _) => seats::require_gone(&mut writer, *owner).await?,
        _ => {}
    }
    writer.row.rotation_asked &= !rotates;
    if let Some(departing) = checked.effects.departed.filter(|_| entry.succession().is_none()) {
        let has_ended_others = seats::end_with(&mut writer, departing).await?;
        writer.row.rotation_asked |= has_ended_others;
    }
    writer.append(entry, &checked).await?;
    match entry.succession() {
        Some(succession) => replacing::admit(&mut writer, member, entry, succession).await?,
        None if matches!(action, Action::Leave) => {}
        None => member.require_present_keys()?,
    }
    if let Action::Admit(request) = action {
        invitation_rows::settle_request(&mut writer, request).await?;
        seats::supersede(&mut writer, request.signer());
    }
    if let Some(rotation) = action.rotation() {
        begin_epoch(&mut writer, rotation, &checked.effects, grants).await?;
    } else {
        let sealed = grants.iter().map(|grant| (grant.recipient, grant.sealed.clone())).collect();
        grants::store(writer.account, writer.row.epoch, sealed, &mut writer.tx).await?;
    }
    writer.finish().await?;
    Ok(NoContent)
}

fn room(action: &Action, effects: &Effects, role: Role, is_rotation_due: bool) -> Room {
    match action {
        Action::Admit(_) => Room::Ordinary,
        Action::Rotate(..) if is_rotation_due => Room::Always,
        _ if effects.departed.is_some() || !effects.revoked.is_empty() => Room::Always,
        _ => Room::Reserve(role),
    }
}

/// Members keep their older grants for as long as the history from then is kept: if this rotation was dishonest, those still open it.
async fn begin_epoch(
    writer: &mut Writer<'_>,
    rotation: &Rotation,
    effects: &Effects,
    grants: &[Grant],
) -> Result<()> {
    writer.row.epoch = writer.log()?.next_epoch(rotation.lost.iter().map(|key| key.link.epoch));
    sql!(
        "INSERT INTO manifests (account_id, manifest) VALUES ($1, $2)
         ON CONFLICT (account_id) DO UPDATE SET manifest = excluded.manifest",
        writer.account,
        manifest::of(grants),
    )
    .run(&mut writer.tx)
    .await?;

    let log = writer.log()?;
    let sealed = grants.iter().map(|grant| (grant.recipient, grant.sealed.clone()));
    let joins = |id: &Id| effects.joined.as_ref().is_some_and(|(joiner, _)| joiner == id);
    let (to_members, to_invitations): (Vec<_>, Vec<_>) =
        sealed.partition(|(id, _)| log.member(id).is_some() || joins(id));
    for (invitation, sealed) in to_invitations {
        invitation_rows::reseal(invitation, &sealed, &mut writer.tx).await?;
    }
    grants::store(writer.account, writer.row.epoch, to_members, &mut writer.tx).await
}
