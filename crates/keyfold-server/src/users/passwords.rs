//! Setting a password, and signing in with it.

use axum::extract::State;
use keyfold_protocol::{
    Bytes, Id,
    wire::{
        ErrorCode, LoginFinish, LoginStart, LoginStarted, NewPassword, PasswordChange, PasswordStart,
        RegistrationStarted, SignedIn,
    },
};
use serde::{Deserialize, Serialize};

use super::{
    begin_as, check_wrapped_seed, if_reused, lock, opaque,
    sessions::{self, Device},
};
use crate::{
    address::Address,
    api::{Caller, Json, NoContent},
    clock::MINUTE,
    db::Tx,
    error::{ApiError, Result},
    rate::{self, Client, sign_in::Guess},
    sql,
    sso::tickets,
    state::AppState,
    tokens::{self, Step},
    vault::random,
};

/// A login between its two messages.
#[derive(Serialize, Deserialize)]
struct Login {
    /// Absent for a lookalike.
    user: Option<Id>,
    credential_id: Id,
    /// With a login that only confirms a change: the sign-in that began it.
    session_id: Option<String>,
    ticket: Option<String>,
    guess: Guess,
    exchange: Bytes,
}

impl Step for Login {
    const KIND: &str = "steps.login";
    const LIFE: i64 = 5 * MINUTE;
}

/// `POST /registrations`
pub async fn register(
    State(state): State<AppState>,
    client: Client,
    Json(body): Json<PasswordStart>,
) -> Result<Json<RegistrationStarted>> {
    rate::take(&state, rate::NEW_PASSWORD, client).await?;
    // Never the caller's choice, or this route would test guesses at another's password.
    let credential_id = Id(random()?);
    let response = opaque::start_registration(&state, credential_id, &body.request).await?;
    Ok(Json(RegistrationStarted { credential_id, response }))
}

/// `POST /logins`
pub async fn start(
    State(state): State<AppState>,
    client: Client,
    Json(body): Json<LoginStart>,
) -> Result<Json<LoginStarted>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    let (user, login) = match (&body.ticket, &body.email) {
        (Some(ticket), _) => {
            let vouched = tickets::peek(&state, ticket).await?;
            (vouched.user(&state, &state.db).await?, vouched.subject_hash)
        }
        (None, Some(email)) => {
            let hash = state.vault.address_hash(&Address::parse(email)?);
            (sql!("SELECT id FROM users WHERE address_hash = $1", hash).optional(&state.db).await?, hash)
        }
        (None, None) => return Err(ApiError::invalid("email", "an address or a ticket is needed")),
    };
    begin(&state, client, (user, login), None, body.ticket, &body.request).await
}

/// `POST /sessions`
pub async fn finish(
    State(state): State<AppState>,
    device: Device,
    Json(body): Json<LoginFinish>,
) -> Result<Json<SignedIn>> {
    let (user, login) = prove(&state, &body, None).await?;
    let mut tx = state.db.begin().await?;
    lock(&mut tx, user).await?;
    let wrapped_seed = still_set(&state, &mut tx, user, &login).await?;
    tickets::admit(&state, &mut tx, user, login.ticket.as_deref()).await?;
    sessions::sign_in(&state, tx, user, device, wrapped_seed).await
}

/// `POST /me/logins`
pub async fn start_again(
    State(state): State<AppState>,
    client: Client,
    caller: Caller,
    Json(body): Json<PasswordStart>,
) -> Result<Json<LoginStarted>> {
    let who = (Some(caller.user), caller.user);
    begin(&state, client, who, Some(caller.session_id), None, &body.request).await
}

/// `PUT /me/password`
pub async fn change(
    State(state): State<AppState>,
    caller: Caller,
    Json(body): Json<PasswordChange>,
) -> Result<NoContent> {
    let (user, login) = prove(&state, &body.login, Some(&caller.session_id)).await?;
    let mut tx = begin_as(&state, &caller).await?;
    still_set(&state, &mut tx, user, &login).await?;
    set(&mut tx, user, &body.password).await?;
    sessions::end_all_but(&mut tx, user, Some(&caller.session_id)).await?;
    tx.commit().await?;
    Ok(NoContent)
}

/// Gives a user their first password, or another.
pub(super) async fn set(tx: &mut Tx, user: Id, password: &NewPassword) -> Result<()> {
    check_wrapped_seed(&password.wrapped_seed)?;
    let store = sql!(
        "INSERT INTO passwords VALUES ($1, $2, NULL, $3, $4)
         ON CONFLICT (user_id) DO UPDATE SET credential_id = $2, record = $3, wrapped_seed = $4",
        user,
        password.credential_id,
        opaque::record(&password.record)?,
        password.wrapped_seed
    );
    store.run(tx).await.map(drop).map_err(if_reused("credentialId"))
}

/// `login` is what guesses are counted under, whether or not it leads to a user.
async fn begin(
    state: &AppState,
    client: Client,
    (user, login): (Option<Id>, Id),
    session_id: Option<String>,
    ticket: Option<String>,
    request: &[u8],
) -> Result<Json<LoginStarted>> {
    let guess = Guess::begin(state, login, user, client).await?;
    let stored = sql!("SELECT credential_id, record FROM passwords WHERE user_id = $1", user);
    let (credential_id, record) = stored.optional::<(Id, Vec<u8>)>(&state.db).await?.unzip();
    // The same each time, as a real one would be.
    let credential_id = credential_id.unwrap_or_else(|| state.vault.hash("lookalike", login.0));
    let (response, exchange) = opaque::start_login(state, credential_id, record.as_deref(), request).await?;
    let login = Login { user, credential_id, session_id, ticket, guess, exchange };
    Ok(Json(LoginStarted { login_id: tokens::keep(state, &login).await?, response }))
}

/// Uses the login up, whatever comes of it.
async fn prove(state: &AppState, body: &LoginFinish, session_id: Option<&str>) -> Result<(Id, Login)> {
    let login: Login = tokens::spend(state, &state.db, &body.login_id).await?.ok_or_else(wrong)?;
    let proved =
        opaque::finishes(&login.exchange, &body.finalization) && login.session_id.as_deref() == session_id;
    Ok((login.user.filter(|_| proved).ok_or_else(wrong)?, login))
}

/// The wrapped seed, unless the password was replaced while the login was under way.
async fn still_set(state: &AppState, tx: &mut Tx, user: Id, login: &Login) -> Result<Bytes> {
    let text = "SELECT wrapped_seed FROM passwords WHERE user_id = $1 AND credential_id = $2";
    let seed = sql!(text, user, login.credential_id).optional(&mut *tx).await?.ok_or_else(wrong)?;
    login.guess.succeed(state, tx).await?;
    Ok(seed)
}

fn wrong() -> ApiError {
    ApiError::new(
        ErrorCode::InvalidCredentials,
        "The address or password is wrong. Check both and try again.",
    )
}
