//! Making an invitation.

use axum::extract::State;
use keyfold_platform::{
    address::Address,
    db::Executor,
    error::{ApiError, Result},
    http::{Client, Json, NoContent},
    limits::{self, NOTE_BYTES},
    metrics::Outcome,
    rate, sql,
    state::AppState,
    vault::column,
};
use keyfold_protocol::{
    Action, Change, Entry, Id, SignedEntry, Terms, check_sealing_key, sealing_key_hash,
    wire::{ErrorCode, Invitee, NewInvitation},
};

use super::mailing;
use crate::accounts::{Admin, Contender, Membership, Room, Writer, grants, in_turn};

pub(crate) async fn check_invitee(
    State(state): State<AppState>,
    Admin(member): Admin,
    client: Client,
    Json(invitee): Json<Invitee>,
) -> Result<Json<Invitee>> {
    take_turn(&state, &member, client).await?;
    let address = Address::parse(&invitee.email)?;
    refuse_member(&state, member.account, state.vault.address_hash(&address), &state.db).await?;
    Ok(Json(Invitee { email: address.as_str().to_owned() }))
}

pub(crate) async fn create(
    State(state): State<AppState>,
    Admin(member): Admin,
    client: Client,
    Json(new): Json<NewInvitation>,
) -> Result<NoContent> {
    let entry = SignedEntry::parse(&new.entry).map_err(|why| ApiError::invalid("entry", why))?;
    let Entry::Change(Change { action: Action::Invite { terms, sealing_key_hash, .. }, .. }) = entry.entry()
    else {
        return Err(ApiError::invalid("entry", "an `invite` entry is needed"));
    };
    check_parts(&state, &new, terms, *sealing_key_hash)?;
    let address = new.email.as_deref().map(Address::parse).transpose()?;
    take_turn(&state, &member, client).await?;
    let contender = Contender::new(&member.caller, member.account, member.identity, 0);
    let write = || append(&state, &member, client, (&entry, terms), &new, address.as_ref(), contender);
    Ok(in_turn(&state, contender, write).await?)
}

async fn append(
    state: &AppState,
    member: &Membership,
    client: Client,
    (entry, terms): (&SignedEntry, &Terms),
    new: &NewInvitation,
    address: Option<&Address>,
    contender: Contender,
) -> Result<NoContent> {
    // Asked before the lock: an invitation to someone who joins at this very moment does no harm.
    let invitee = match address {
        Some(address) => {
            refuse_member(state, member.account, state.vault.address_hash(address), &state.db).await
        }
        None => Ok(()),
    };

    let (mut writer, _) = Writer::open_as(state, member, Some(entry)).await?;
    if writer.has(entry).await? {
        return Ok(NoContent);
    }
    let checked = writer.check("entry", entry, &member.identity)?;
    invitee?;
    writer.spend_turn(&contender)?;
    member.require_present_keys()?;
    check_open_count(&mut writer).await?;
    writer.check_room(0, Room::Ordinary).await?;
    writer.append(entry, &checked).await?;
    store(&mut writer, entry, terms, new, address).await?;
    if let Some((details, address)) = new.mail.as_ref().zip(address) {
        let invitation = mailing::Invitation {
            id: entry.hash(),
            inviter: &member.caller,
            client,
            to: address.as_str(),
            expires_at: terms.expires_at.map(|time| time as i64),
            details,
        };
        mailing::queue_invitation(state, &mut writer.tx, invitation).await?;
    }
    writer.count(Outcome::Created, 1);
    writer.finish().await?;
    Ok(NoContent)
}

/// Refuses the address of someone who is in the account.
pub(super) async fn refuse_member(
    state: &AppState,
    account: Id,
    address_hash: Id,
    on: impl Executor,
) -> Result<()> {
    let member = sql!(
        format!("SELECT 1 FROM ({}) u JOIN identities i ON i.user_id = u.id AND i.active = 1
         JOIN members m ON m.account_id = $1 AND m.identity_id = i.id AND m.vacated < 2 WHERE u.address_hash = $2", state.people.persons()),
        account,
        address_hash,
    );
    if member.exists(on).await? {
        return Err(ApiError::already_member(account, "That person is a member of this {account} already."));
    }
    Ok(())
}

async fn take_turn(state: &AppState, member: &Membership, client: Client) -> Result<()> {
    rate::take(state, rate::INVITE, member.caller.user).await?;
    rate::take(state, rate::INVITE_BY_CLIENT, client).await
}

/// What comes with the entry must be what the entry announces.
fn check_parts(state: &AppState, new: &NewInvitation, terms: &Terms, key_hash: Option<Id>) -> Result<()> {
    let most_uses = state.config.limits.uses;
    if terms.max_uses as usize > most_uses {
        let detail = format!("That is too many people for one invitation: the limit is {most_uses} uses.");
        return Err(ApiError::new(ErrorCode::TooLarge, detail));
    }
    for (field, bytes) in
        [("preview", Some(&new.preview)), ("note", Some(&new.note)), ("adminNote", new.admin_note.as_ref())]
    {
        bytes.map_or(Ok(()), |bytes| limits::check_size(field, bytes, NOTE_BYTES))?;
    }
    for (field, holds, why) in [
        (
            "sealingKey",
            new.sealing_key.as_deref().map(sealing_key_hash) == key_hash,
            "it is not the one that the entry names",
        ),
        (
            "sealingKey",
            new.sealing_key.as_deref().is_none_or(|key| check_sealing_key(key).is_ok()),
            "it is not a valid X-Wing public key",
        ),
        (
            "grant",
            new.grant.is_none() == terms.approval,
            "send one if the invitation needs no approval, and none if it does",
        ),
        (
            "email",
            new.email.is_some() == terms.bound,
            "send one if the entry binds the invitation to an address, and none otherwise",
        ),
        (
            "adminNote",
            new.admin_note.is_none() || terms.approval,
            "only an invitation that needs approval has one",
        ),
    ] {
        if !holds {
            return Err(ApiError::invalid(field, why));
        }
    }
    new.grant.as_deref().map_or(Ok(()), |grant| grants::check_sealed("grant", grant))?;
    new.mail
        .as_ref()
        .map_or(Ok(()), |mail| mailing::check_mailable(terms.approval, terms.bound, &new.lookup_hash, mail))
}

async fn check_open_count(writer: &mut Writer<'_>) -> Result<()> {
    let limit = writer.state.config.limits.open_invitations;
    // The log's count is free, and too high by those that have expired.
    if writer.log()?.open_invitations().size_hint().1.is_some_and(|most| most < limit) {
        return Ok(());
    }
    let pending = sql!(
        "SELECT COUNT(*) FROM invitations WHERE account_id = $1 AND state = 0 AND (expires_at IS NULL OR expires_at > $2)",
        writer.account,
        writer.now,
    );
    if pending.one::<usize>(&mut writer.tx).await? < limit {
        return Ok(());
    }
    let detail =
        format!("The {{account}} has reached the limit of {limit} pending invitations. Revoke some first.");
    Err(ApiError::new(ErrorCode::TooLarge, detail))
}

async fn store(
    writer: &mut Writer<'_>,
    entry: &SignedEntry,
    terms: &Terms,
    new: &NewInvitation,
    address: Option<&Address>,
) -> Result<()> {
    let (id, vault) = (entry.hash(), &writer.state.vault);
    let insert = sql!(
        "INSERT INTO invitations (id, account_id, position, lookup_hash, state, author, role, created_at, expires_at,
                                  max_uses, uses, approval, address_hash, address, note, admin_note, preview, sealed_key)
         VALUES ($1, $2, $3, $4, 0, $5, $6, $7, $8, $9, 0, $10, $11, $12, $13, $14, $15, $16)
         ON CONFLICT (lookup_hash) DO NOTHING",
        id,
        writer.account,
        writer.position(),
        new.lookup_hash,
        entry.signer(),
        terms.role,
        entry.time(),
        terms.expires_at,
        terms.max_uses,
        terms.approval,
        address.map(|address| vault.address_hash(address)),
        address.map(|address| vault.seal(column::INVITATION_ADDRESS, &id, address.as_str())).transpose()?,
        new.note,
        new.admin_note,
        new.preview,
        new.grant,
    );
    // Told by the count and not by an error, which could as well be that of a queued write.
    if insert.run(&mut writer.tx).await? == 0 {
        return Err(ApiError::invalid("lookupHash", "each invitation needs a token of its own"));
    }
    if let Some(key) = &new.sealing_key {
        let text = "INSERT INTO invitation_keys (account_id, id, sealing_key) VALUES ($1, $2, $3)";
        writer.tx.queue(sql!(text, writer.account, id, key));
    }
    Ok(())
}
