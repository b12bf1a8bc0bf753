//! Mail: written into the database by the transaction that causes it, and delivered from there.

mod letter;

use keyfold_protocol::{
    Id,
    wire::{ErrorCode, Reason},
};
pub use letter::{Letter, Notice};
use lettre::address::Envelope;

pub use crate::queue::Subject;
use crate::{
    clock::{self, DAY},
    db::Tx,
    error::{ApiError, Result},
    mailer::Failure,
    queue::{self, Channel},
    rate,
    state::AppState,
    vault::random,
};

/// Refuses on a server that sends no mail. `so` says what cannot be done, and what to do instead.
pub fn require_mail(state: &AppState, so: &str) -> Result<()> {
    if state.config.sends_mail() {
        return Ok(());
    }
    let detail = format!(
        "This server is not set up to send mail, so {so}. Whoever runs it can turn mail on with --smtp-url."
    );
    Err(ApiError::new(ErrorCode::MailUnavailable, detail))
}

/// Queues a mail, which is tried until `give_up_at`.
pub async fn enqueue(
    state: &AppState,
    tx: &mut Tx,
    subject: Subject,
    to: &str,
    letter: &Letter,
    give_up_at: i64,
) -> Result<()> {
    require_mail(state, "this cannot be done")?;
    let id = Id(random()?);
    let recipient = to.parse().map_err(|_| {
        ApiError::invalid("email", "mail cannot be sent to this address").because(Reason::Address)
    })?;
    let message = letter.render(&state.services.mailer.from, recipient, &hex::encode(&id.0[..16]));
    let plain = [to.as_bytes(), b"\n", &message.map_err(ApiError::internal)?].concat();
    queue::push(state, tx, (Channel::Mail, id), subject, &plain, give_up_at).await
}

/// Queues a notice. Only those to an address that nobody has proved are limited, and then dropped: anyone can
/// sign up with a stranger's address.
pub async fn queue_notice(
    state: &AppState,
    tx: &mut Tx,
    (to, verified): (&str, bool),
    letter: &Letter,
) -> Result<()> {
    if !verified && !rate::allows(state, tx, rate::UNPROVED_NOTICE, mailbox(state, to)).await? {
        return Ok(());
    }
    enqueue(state, tx, Subject::Notice, to, letter, clock::now() + state.config.waiting_period.max(DAY)).await
}

/// Tags and dots often lead to one inbox, so the limits count such addresses as one.
pub fn mailbox(state: &AppState, address: &str) -> Id {
    let (local, domain) = address.rsplit_once('@').unwrap_or_default();
    let bare = local.split('+').next().unwrap_or_default().replace('.', "");
    state.vault.hash("mailbox", format!("{bare}@{domain}"))
}

/// One try at what [`enqueue`] has stored.
pub(crate) async fn send(state: &AppState, id: Id, created_at: i64, plain: &[u8]) -> Result<(), Failure> {
    let mailer = &state.services.mailer;
    let open = || {
        let mut parts = plain.splitn(2, |byte| *byte == b'\n');
        let to = str::from_utf8(parts.next()?).ok()?.parse().ok()?;
        Some((Envelope::new(Some(mailer.from.email.clone()), vec![to]).ok()?, parts.next()?))
    };
    let (envelope, message) = open().ok_or_else(queue::damaged)?;
    mailer.transport.send(&format!("{created_at}-{}", hex::encode(&id.0[..6])), &envelope, message).await
}
