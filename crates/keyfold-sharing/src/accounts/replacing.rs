//! What the server adds to the log's rules for a `replace` entry: the two identities are one user's, and the
//! user has either secured their login or asked to return and waited.

use axum::extract::State;
use keyfold_platform::{
    clock,
    db::{Row, Topic},
    error::{ApiError, Result},
    http::{NoContent, Path},
    mail::{self, Letter},
    sql,
    state::AppState,
};
use keyfold_protocol::{Id, Role, SignedEntry, SignedSuccession, wire::ErrorCode};

use super::{Membership, Writer};

/// From when a request to return can be approved. An owner waits, so that the rightful one can cancel it.
pub fn ready_at(state: &AppState, role: Role, asked_at: i64) -> i64 {
    if role == Role::Owner { asked_at + state.config.waiting_period } else { asked_at }
}

/// Checks a `replace` entry that has passed the log's rules and been appended.
pub(super) async fn admit(
    writer: &mut Writer<'_>,
    sender: &Membership,
    entry: &SignedEntry,
    signed: &SignedSuccession,
) -> Result<()> {
    let (old, new) = (signed.succession.replaces, signed.succession.successor.id());
    if entry.signer() != old {
        sender.require_present_keys()?;
        vouch(writer, sender, signed).await?;
    } else if !sender.retired || new != sender.caller.identity {
        let detail = "You can replace your keys in this {account} only after you have reported a lost device, \
            with your password.";
        return Err(ApiError::new(ErrorCode::Forbidden, detail));
    }
    // A request by the new identity to join has nothing left to ask for.
    sql!("DELETE FROM requests WHERE account_id = $1 AND identity_id = $2", writer.account, new)
        .run(&mut writer.tx)
        .await?;
    Ok(())
}

async fn vouch(writer: &mut Writer<'_>, sender: &Membership, signed: &SignedSuccession) -> Result<()> {
    let (state, account) = (writer.state, writer.account);
    let (old, new) = (signed.succession.replaces, signed.succession.successor.id());
    let request = sql!(
        "DELETE FROM returns WHERE account_id = $1 AND identity_id = $2 AND succession = $3 AND declined = 0
         RETURNING user_id, created_at",
        account,
        new,
        signed.bytes()
    );
    let mut row: Row = request.optional(&mut writer.tx).await?.ok_or_else(ApiError::no_request)?;
    let (user, asked_at): (Id, i64) = (row.get("user_id")?, row.get("created_at")?);
    if user == sender.caller.user {
        return Err(ApiError::new(
            ErrorCode::Forbidden,
            "You cannot approve your own request to be let back in. Another member must approve it.",
        ));
    }
    let role = writer.log()?.member(&old).ok_or_else(|| ApiError::not_found("member"))?.role;
    let ready_at = ready_at(state, role, asked_at);
    if writer.now < ready_at {
        let detail = format!(
            "An owner's return can be approved only after a waiting period, in case someone else asked in their \
             name. Try again after {}.",
            clock::in_words(ready_at)
        );
        return Err(ApiError::new(ErrorCode::Forbidden, detail));
    }
    sql!("UPDATE former_members SET unseated = 1 WHERE account_id = $1 AND identity_id = $2", account, old)
        .run(&mut writer.tx)
        .await?;
    // A stolen device may have undone the reset. A member's word now outweighs that.
    sql!("UPDATE identities SET overruled = 0 WHERE id = $1 AND overruled = 1", new)
        .run(&mut writer.tx)
        .await?;
    writer.tx.notify(Topic::User(user));
    let notice = mail::Notice {
        subject: "Your place in a {product} account has new keys",
        what: "A member approved the request to put your login's new keys in your place in a shared account.",
        device: None,
        more: Vec::new(),
        remedy: "tell that account's other members at once, by phone or in person. Then sign in with your earlier \
                 password or recovery key, and ask to return.",
    };
    state.people.tell(state, &mut writer.tx, user, &Letter::notice(&state.config.product_name, notice)).await
}

/// `DELETE /accounts/{id}/returns/{identity}`. Whoever may approve it may decline it, but not the member whom
/// it would replace: that may be a stolen device.
pub(crate) async fn decline(
    State(state): State<AppState>,
    member: Membership,
    Path(identity): Path<Id>,
) -> Result<NoContent> {
    member.require(Role::Member)?;
    let (mut writer, _) = Writer::open_as(&state, &member, None).await?;
    let decline = sql!(
        "UPDATE returns SET declined = 1 WHERE account_id = $1 AND identity_id = $2 RETURNING replaces, user_id",
        member.account,
        identity
    );
    let mut row: Row = decline.optional(&mut writer.tx).await?.ok_or_else(ApiError::no_request)?;
    let (replaces, user): (Id, Id) = (row.get("replaces")?, row.get("user_id")?);
    if user == member.caller.user || !writer.log()?.may_replace(&member.identity, &replaces, &identity) {
        return Err(ApiError::forbidden());
    }
    writer.notify();
    writer.finish().await?;
    Ok(NoContent)
}
