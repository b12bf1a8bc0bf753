//! Proving an address, by the code or the link in a mail.

use axum::extract::State;
use keyfold_platform::{
    address::Address,
    error::{ApiError, Result},
    http::{Caller, Client, Json, NoContent},
    mail::{Letter, require_mail},
    people::address_and_name,
    rate, sql,
    state::AppState,
    vault::random,
};
use keyfold_protocol::{
    Id,
    wire::{ErrorCode, Me, VerificationCode, VerificationLink},
};
use unicode_normalization::UnicodeNormalization;

use super::{
    Device, User,
    mailed::{self, VERIFY},
    profile,
};

/// For each code, whether or not rate limits are on.
const GUESSES: i64 = 5;

/// The zeros of the ASCII, Arabic, Persian, Devanagari, Bengali and Thai digits.
const ZEROS: [u32; 6] = [0x30, 0x660, 0x6f0, 0x966, 0x9e6, 0xe50];

/// `POST /me/verification`
pub async fn resend(State(state): State<AppState>, client: Client, caller: Caller) -> Result<NoContent> {
    let mut user = User::signed_in(&state, &caller, Device::default()).await?;
    if let Some(address) = user.unproved_address().await?.filter(|_| state.config.verify_email) {
        send(&mut user, client, &address).await?;
        user.commit().await?;
    }
    Ok(NoContent)
}

/// `POST /me/verification/confirm`
pub async fn confirm_code(
    State(state): State<AppState>,
    client: Client,
    caller: Caller,
    device: Device,
    Json(body): Json<VerificationCode>,
) -> Result<Json<Me>> {
    let mut user = User::signed_in(&state, &caller, device).await?;
    // The link may have been opened meanwhile.
    let Some(address) = user.unproved_address().await? else { return profile::commit(user).await };
    let refuse = |detail| Err(ApiError::new(ErrorCode::InvalidCode, detail));
    let Some(code) = digits(&body.code) else {
        return refuse("The code has 6 digits. Copy it from the mail.");
    };
    rate::take_in(&state, &mut user.tx, rate::MAILED_TOKEN, client).await?;
    // By address, or each new sign-up would bring new guesses.
    rate::take_in(&state, &mut user.tx, rate::CODE, state.vault.address_hash(&address)).await?;

    let guess = sql!(
        "UPDATE mailed_tokens SET guesses = guesses + 1
         WHERE user_id = $1 AND purpose = $2 AND guesses < $3 AND expires_at > $4 RETURNING code_hash",
        user.id,
        VERIFY,
        GUESSES,
        user.now
    );
    let expected: Option<Id> = guess.optional(&mut user.tx).await?;
    if expected != Some(code_hash(&state, user.id, &code)) {
        user.commit().await?;
        return refuse(match expected {
            Some(_) => "This code is wrong. Check that it is from the newest mail.",
            None => "This code has expired, or was tried too often. Ask for a new mail.",
        });
    }
    user.prove_address(&address).await?;
    profile::commit(user).await
}

/// `POST /verifications`
pub async fn confirm_link(
    State(state): State<AppState>,
    client: Client,
    device: Device,
    Json(body): Json<VerificationLink>,
) -> Result<NoContent> {
    rate::take(&state, rate::MAILED_TOKEN, client).await?;
    let mut user = mailed::spend(&state, VERIFY, &body.token, device).await?;
    if let Some(address) = user.unproved_address().await? {
        user.prove_address(&address).await?;
    }
    user.commit().await?;
    Ok(NoContent)
}

pub(super) async fn send(user: &mut User<'_>, client: Client, to: &Address) -> Result<()> {
    let (state, tx) = (user.state, &mut user.tx);
    require_mail(state, "it cannot confirm an address")?;
    mailed::allow(state, tx, client, to.as_str()).await?;
    let code = format!("{:06}", u64::from_le_bytes(random()?) % 1_000_000);
    let (link, ends_at) =
        mailed::issue(state, tx, user.id, VERIFY, Some(code_hash(state, user.id, &code))).await?;
    mailed::queue(
        state,
        tx,
        user.id,
        to.as_str(),
        &Letter::verification(&state.config.product_name, &code, link),
        ends_at,
    )
    .await
}

impl User<'_> {
    /// Whether a mailed code can still be entered.
    pub(super) async fn has_code(&mut self) -> Result<bool> {
        let text = "SELECT 1 FROM mailed_tokens WHERE user_id = $1 AND purpose = $2 AND guesses < $3 AND expires_at > $4";
        Ok(sql!(text, self.id, VERIFY, GUESSES, self.now).exists(&mut self.tx).await?)
    }

    /// The address that a code would prove: the one that they are moving to, or else their own.
    async fn unproved_address(&mut self) -> Result<Option<Address>> {
        if let Some((next, _)) = self.next_address().await? {
            return Ok(Some(next));
        }
        if sql!("SELECT verified FROM users WHERE id = $1", self.id).one(&mut self.tx).await? {
            return Ok(None);
        }
        Ok(Some(address_and_name(self.state, &mut self.tx, self.id).await?.0))
    }

    async fn prove_address(&mut self, address: &Address) -> Result<()> {
        match self.next_address().await? {
            Some((_, settled)) => self.move_to(address, true, settled).await.map(drop),
            None => self.take_address(address, true).await,
        }
    }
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
