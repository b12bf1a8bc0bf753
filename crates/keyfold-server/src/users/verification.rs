//! Proving an address, by the code or the link in a mail.

use axum::extract::State;
use keyfold_protocol::{
    Id,
    wire::{ErrorCode, Me, VerificationCode, VerificationLink},
};
use unicode_normalization::UnicodeNormalization;

use super::{
    address_and_name, address_taken, begin_as,
    mailed::{self, VERIFY},
    profile,
};
use crate::{
    address::Address,
    api::{Caller, Json, NoContent},
    clock,
    db::{Topic, Tx},
    error::{ApiError, Result},
    mail::{self, Letter},
    rate::{self, Client},
    sql,
    state::AppState,
    vault::random,
};

/// For each code, whether or not rate limits are on.
const GUESSES: i64 = 5;

/// The zeros of the ASCII, Arabic, Persian, Devanagari, Bengali and Thai digits.
const ZEROS: [u32; 6] = [0x30, 0x660, 0x6f0, 0x966, 0x9e6, 0xe50];

/// `POST /me/verification`
pub async fn resend(State(state): State<AppState>, client: Client, caller: Caller) -> Result<NoContent> {
    if state.config.verify_email && !caller.verified {
        let mut tx = begin_as(&state, &caller).await?;
        let (address, _) = address_and_name(&state, &mut tx, caller.user).await?;
        send(&state, &mut tx, client, caller.user, &address).await?;
        tx.commit().await?;
    }
    Ok(NoContent)
}

/// `POST /me/verification/confirm`
pub async fn confirm_code(
    State(state): State<AppState>,
    client: Client,
    caller: Caller,
    Json(body): Json<VerificationCode>,
) -> Result<Json<Me>> {
    // The link may have been opened meanwhile.
    if caller.verified {
        return profile::show(State(state), caller).await;
    }
    let refuse = |detail| ApiError::new(ErrorCode::InvalidCode, detail);
    let code = digits(&body.code).ok_or_else(|| refuse("The code has 6 digits. Copy it from the mail."))?;
    let (address, _) = address_and_name(&state, &state.db, caller.user).await?;
    rate::take(&state, rate::MAILED_TOKEN, client).await?;
    // By address, or each new sign-up would bring new guesses.
    rate::take(&state, rate::CODE, state.vault.address_hash(&address)).await?;

    let mut tx = begin_as(&state, &caller).await?;
    let guess = sql!(
        "UPDATE mailed_tokens SET guesses = guesses + 1
         WHERE user_id = $1 AND purpose = $2 AND guesses < $3 AND expires_at > $4 RETURNING code_hash",
        caller.user,
        VERIFY,
        GUESSES,
        clock::now()
    );
    let expected: Id = guess
        .optional(&mut tx)
        .await?
        .ok_or_else(|| refuse("This code has expired, or was tried too often. Ask for a new mail."))?;
    if expected != code_hash(&state, caller.user, &code) {
        tx.commit().await?;
        return Err(refuse("This code is wrong. Check that it is from the newest mail."));
    }
    mark_verified(&state, &mut tx, caller.user, &address).await?;
    profile::commit(&state, tx, caller).await
}

/// `POST /verifications`
pub async fn confirm_link(
    State(state): State<AppState>,
    client: Client,
    Json(body): Json<VerificationLink>,
) -> Result<NoContent> {
    rate::take(&state, rate::MAILED_TOKEN, client).await?;
    let mut tx = state.db.begin().await?;
    let user = mailed::spend(&mut tx, VERIFY, &body.token).await?;
    let (address, _) = address_and_name(&state, &mut tx, user).await?;
    mark_verified(&state, &mut tx, user, &address).await?;
    tx.commit().await?;
    Ok(NoContent)
}

pub(super) async fn send(
    state: &AppState,
    tx: &mut Tx,
    client: Client,
    user: Id,
    to: &Address,
) -> Result<()> {
    mail::allow_for_login(state, tx, client, to.as_str()).await?;
    let code = format!("{:06}", u64::from_le_bytes(random()?) % 1_000_000);
    let (link, ends_at) = mailed::issue(state, tx, user, VERIFY, Some(code_hash(state, user, &code))).await?;
    mail::queue_for_login(state, tx, user, to.as_str(), &Letter::verification(&code, link), ends_at).await
}

/// Gives the address to the user who proved it, and takes it from a holder who did not.
pub(super) async fn mark_verified(state: &AppState, tx: &mut Tx, user: Id, address: &Address) -> Result<()> {
    let hash = state.vault.address_hash(address);
    let release =
        "UPDATE users SET address_hash = NULL WHERE address_hash = $1 AND verified = 0 RETURNING id";
    if let Some(holder) = sql!(release, hash).optional(&mut *tx).await? {
        tx.notify(Topic::User(holder));
    }
    let take = sql!("UPDATE users SET address_hash = $2, verified = 1 WHERE id = $1", user, hash);
    take.run(&mut *tx)
        .await
        .map_err(|error| if error.is_duplicate() { address_taken() } else { error.into() })?;
    sql!("DELETE FROM mailed_tokens WHERE user_id = $1 AND purpose = $2", user, VERIFY).run(tx).await?;
    Ok(())
}

/// Keyed, since a plain hash of six digits hides nothing.
fn code_hash(state: &AppState, user: Id, code: &str) -> Id {
    state.vault.hash("code", [user.0.as_slice(), code.as_bytes()].concat())
}

/// The six digits in what was typed or pasted, whatever stands between them.
fn digits(typed: &str) -> Option<String> {
    let value = |letter: char| {
        ZEROS.iter().find_map(|zero| char::from_digit((letter as u32).checked_sub(*zero)?, 10))
    };
    Some(typed.nfkc().filter_map(value).collect::<String>()).filter(|code| code.len() == 6)
}

#[test]
fn a_code_is_read_as_people_type_it() {
    for typed in ["012345", " 012 345\n", "012-345", "\u{200e}012345.", "０１２３４５", "٠١٢٣٤٥"]
    {
        assert_eq!(digits(typed).as_deref(), Some("012345"), "{typed:?}");
    }
    assert_eq!([digits("12345"), digits("1234567"), digits("")], [None, None, None]);
}
