//! Having the server mail an invitation.

use hkdf::Hkdf;
use keyfold_platform::{
    clock::{self, DAY},
    db::Tx,
    error::{ApiError, Result},
    http::{Caller, Client},
    limits::{NAME_BYTES, NOTE_BYTES, check_size},
    mail::{Letter, Subject, enqueue, mailbox, require_mail},
    people::address_and_name,
    rate,
    settings::Config,
    sql,
    state::AppState,
};
use keyfold_protocol::{
    Id, label,
    wire::{ErrorCode, InvitationMail},
};
use sha2::Sha256;

/// An invitation to be mailed.
pub(crate) struct Invitation<'a> {
    /// Its row must exist.
    pub id: Id,
    /// Who the mail names as its sender.
    pub inviter: &'a Caller,
    /// Where their request came from.
    pub client: Client,
    /// The canonical address that it is bound to.
    pub to: &'a str,
    /// When it ends.
    pub expires_at: Option<i64>,
    /// What only the inviter's device knows.
    pub details: &'a InvitationMail,
}

/// Queues an invitation's mail, in place of any that still waits.
pub(crate) async fn queue_invitation(
    state: &AppState,
    tx: &mut Tx,
    invitation: Invitation<'_>,
) -> Result<()> {
    let Invitation { id, inviter, client, to, expires_at, details } = invitation;
    require_mail(state, "it cannot mail an invitation. Pass the link on yourself")?;
    let link = invitation_link(&state.config, details)?;
    check_size("accountName", details.account_name.as_bytes(), NAME_BYTES)?;
    check_size("message", details.message.as_deref().unwrap_or_default().as_bytes(), NOTE_BYTES)?;
    if state.config.verify_email && !inviter.verified {
        let detail = "Confirm your own address before the server sends mail in your name.";
        return Err(ApiError::new(ErrorCode::EmailUnverified, detail));
    }
    let mailbox = mailbox(state, to);
    rate::take_in(state, tx, rate::MAIL_BY_CLIENT, client).await?;
    rate::take_in(state, tx, rate::RESEND, id).await?;
    rate::take_in(state, tx, rate::INVITATION_MAIL_BY_USER, inviter.user).await?;
    rate::take_in(state, tx, rate::INVITATION_MAIL_BY_CLIENT, (mailbox, client)).await?;
    rate::take_in(state, tx, rate::INVITATION_MAIL, mailbox).await?;

    let (address, name) = address_and_name(state, &mut *tx, inviter.user).await?;
    let sender = (name.as_str(), address.as_str());
    let letter = Letter::invitation(
        &state.config.product_name,
        sender,
        &details.account_name,
        details.message.as_deref(),
        link,
        expires_at,
    );
    let queued = "UPDATE invitations SET delivery_state = 'queued', delivery_detail = NULL WHERE id = $1";
    sql!(queued, id).run(&mut *tx).await?;
    sql!("DELETE FROM mail WHERE invitation_id = $1", id).run(&mut *tx).await?;
    let give_up_at = expires_at.unwrap_or(i64::MAX).min(clock::now() + DAY);
    enqueue(state, tx, Subject::Invitation(id), to, &letter, give_up_at).await
}

/// Only a token and a page of the operator's choosing make the link, so it cannot lead anywhere else.
fn invitation_link(config: &Config, details: &InvitationMail) -> Result<String> {
    let token = &details.token;
    let plain = |letter: u8| letter.is_ascii_alphanumeric() || letter == b'-' || letter == b'_';
    if !matches!(token.len(), 22 | 43) || !token.bytes().all(plain) {
        return Err(ApiError::invalid("token", "an invitation's token or code is needed"));
    }
    let Some(wanted) = &details.invite_url else { return Ok(format!("{}#{token}", config.invite_url)) };
    let page = config.own_page(wanted).ok_or_else(|| {
        ApiError::invalid(
            "inviteUrl",
            "it must be under the server's --public-url, or on an origin in its --allow-origin",
        )
    })?;
    Ok(format!("{page}#{token}"))
}

/// The server mails a token only if it is this invitation's, and that carries no key.
pub(crate) fn check_mailable(
    approval: bool,
    bound: bool,
    lookup_hash: &Id,
    mail: &InvitationMail,
) -> Result<()> {
    if !(approval && bound) {
        return Err(ApiError::invalid(
            "mail",
            "the server mails an invitation only if it has an address and needs approval",
        ));
    }
    let mut lookup = [0; 32];
    let derived = Hkdf::<Sha256>::new(None, mail.token.as_bytes()).expand(label::TOKEN_LOOKUP, &mut lookup);
    if derived.is_err() || Id::digest(&lookup) != *lookup_hash {
        return Err(ApiError::invalid("token", "it is not this invitation's"));
    }
    Ok(())
}
