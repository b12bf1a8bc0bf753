//! Setting a password, and signing in with it.

use axum::extract::State;
use keyfold_platform::{
    address::Address,
    clock::MINUTE,
    db::from_row,
    error::{ApiError, Result},
    http::{Caller, Client, Json, NoContent, Query, Settling},
    rate, sql,
    state::AppState,
    vault::random,
};
use keyfold_protocol::{
    Bytes, Id,
    wire::{
        ErrorCode, LoginFinish, LoginOffer, LoginStart, LoginStarted, PasswordChange, PasswordStart,
        RegistrationStarted, SignedIn,
    },
};
use serde::{Deserialize, Serialize};

use super::{
    Device, User, check_wrapped_seed,
    comeback::Asking,
    credentials::{Credential, Kind},
    guesses::Guess,
    if_reused,
    notices::Notice,
    opaque,
    other_sign_ups::NAMING,
};
use crate::{
    sso::tickets,
    tokens::{self, Step},
};

#[derive(Deserialize, utoipa::IntoParams)]
pub struct Parameters {
    /// How many passwords of this login have been tried. After a reset or a provisional change it has several.
    #[serde(default)]
    pub(super) earlier: u32,
}

/// A login between its two messages.
#[derive(Serialize, Deserialize)]
pub(super) struct Login {
    /// Absent for a lookalike.
    user: Option<Id>,
    credential_id: Id,
    /// With a login that only confirms a change: the sign-in that began it.
    session_id: Option<String>,
    ticket: Option<String>,
    guess: Guess,
    exchange: Bytes,
}

/// A password that a login may be for.
pub(super) struct Candidate {
    user_id: Id,
    pub lookup: Id,
    record: Vec<u8>,
    pub wrapped_seed: Bytes,
}

from_row!(Candidate { user_id, lookup, record, wrapped_seed });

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
    Query(Parameters { earlier }): Query<Parameters>,
    Json(body): Json<LoginStart>,
) -> Result<Json<LoginOffer>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    let (holder, login) = match (&body.ticket, &body.email) {
        (Some(ticket), _) => {
            let vouched = tickets::peek(&state, ticket).await?;
            (vouched.user(&state, &state.db).await?, vouched.subject_hash)
        }
        (None, Some(email)) => {
            let hash = state.vault.address_hash(&Address::parse(email)?);
            (sql!("SELECT id FROM users WHERE address_hash = $1", hash).optional(&state.db).await?, hash)
        }
        (None, None) => {
            return Err(ApiError::invalid(
                "email",
                "an address is needed, or else the `ticket` from a provider's sign-in",
            ));
        }
    };
    begin(&state, client, (holder, login, earlier), None, body.ticket, &body.request).await.map(Json)
}

/// `POST /sessions`
pub async fn finish(
    State(state): State<AppState>,
    device: Device,
    Query(asking): Query<Asking>,
    Json(body): Json<LoginFinish>,
) -> Result<Json<SignedIn>> {
    let (id, login) = prove(&state, &body, None).await?;
    let mut user = User::lock(&state, id, device).await?.ok_or_else(|| wrong(false))?;
    let password = user.proved_password(&login).await?;
    if let Some(question) = user.question(asking, &password).await? {
        // The guess was right, and the ticket is left for the answer.
        user.commit().await?;
        return Err(question);
    }
    if login.ticket.is_none() {
        user.require_own_address().await?;
    }
    user.admit(login.ticket.as_deref()).await?;
    let proof = user.sign_in_with(&password).await?;
    user.sign_in(proof, password.wrapped_seed).await
}

/// `POST /me/logins`
pub async fn start_again(
    State(state): State<AppState>,
    client: Client,
    caller: Caller,
    Json(body): Json<PasswordStart>,
) -> Result<Json<LoginStarted>> {
    let who = (Some(caller.user), caller.user, 0);
    let offer = begin(&state, client, who, Some(caller.session_id), None, &body.request).await?;
    Ok(Json(LoginStarted { login_id: offer.login_id, response: offer.response }))
}

/// `PUT /me/password`. The new password takes the standing of the one that was proved.
pub async fn change(
    State(state): State<AppState>,
    caller: Caller,
    device: Device,
    Json(body): Json<PasswordChange>,
) -> Result<Settling<NoContent>> {
    let new = &body.password;
    let proved = prove(&state, &body.login, Some(&caller.session_id)).await;
    let mut user = User::changing(&state, &caller, device).await?;
    // The first attempt has spent the login, and its answer was lost.
    if let Some(set) = user.credential(Kind::Password, new.credential_id).await?
        && set.wrapped_seed == new.wrapped_seed
    {
        return Ok(Settling(user.settles_at(set.made_by).await?, NoContent));
    }
    let old = user.proved_password(&proved?.1).await?;
    if old.displaced || old.identity != user.identity {
        return Err(wrong(true));
    }
    check_wrapped_seed(&new.wrapped_seed)?;
    let replace = sql!(
        "UPDATE credentials SET lookup = $2, record = $3, wrapped_seed = $4 WHERE kind = 'password' AND lookup = $1",
        old.lookup,
        new.credential_id,
        opaque::record(&new.record)?,
        new.wrapped_seed
    );
    replace.run(&mut user.tx).await.map_err(if_reused("credentialId"))?;
    if old.is_settled() {
        user.shut_out_others(new.credential_id).await?;
    }
    user.end_other_sign_ins().await?;
    let proof = user.worth(&old).await?;
    user.note_proof(proof).await?;
    user.tell(Notice::PasswordChanged, None).await?;
    let settles_at = user.settles_at(old.made_by).await?;
    user.commit().await?;
    Ok(Settling(settles_at, NoContent))
}

impl User<'_> {
    /// The password of a finished login, unless it was replaced while that was under way.
    pub(super) async fn proved_password(&mut self, login: &Login) -> Result<Credential> {
        let password = self.any_proved_password(self.id, login).await?;
        let password = password.filter(|password| !password.overruled);
        password.ok_or_else(|| wrong(login.session_id.is_some()))
    }

    /// The same for a password of `user` that need not be able to sign in.
    pub(super) async fn any_proved_password(
        &mut self,
        user: Id,
        login: &Login,
    ) -> Result<Option<Credential>> {
        login.guess.succeed(self.state, &mut self.tx).await?;
        self.credential_of(user, Kind::Password, login.credential_id).await
    }

    /// People change their password to be rid of an intruder, so what other sign-ins have left waiting is undone.
    /// What this one made stays, but in doubt: its device may have been copied.
    async fn shut_out_others(&mut self, password: Id) -> Result<()> {
        let changes = self.changes(None).await?;
        if changes.iter().any(|change| change.session_id != self.session_id) {
            self.undo(&changes, self.identity).await?;
            self.tell(Notice::Undone, None).await?;
        }
        self.erase_all(Kind::Password, Some(password)).await?;
        self.doubt_provisional().await
    }
}

/// Begins a login with one of the passwords that an address or subject leads to. Its holder's present password
/// comes first, and then the others from the oldest on, so that no thief can push one out of reach.
async fn begin(
    state: &AppState,
    client: Client,
    (holder, login, earlier): (Option<Id>, Id, u32),
    session_id: Option<String>,
    ticket: Option<String>,
    request: &[u8],
) -> Result<LoginOffer> {
    let candidates = sql!(
        format!(
            "SELECT k.user_id, k.lookup, k.record, k.wrapped_seed
         FROM (SELECT id FROM users WHERE id = $1 UNION SELECT user_id FROM former_logins WHERE login_hash = $2
               UNION SELECT id FROM {NAMING}) AS led
         JOIN users u ON u.id = led.id JOIN credentials k ON k.user_id = u.id AND k.kind = 'password'
         JOIN identities i ON i.id = k.identity_id AND i.overruled = 0
         ORDER BY CASE WHEN u.id = $1 AND k.identity_id = u.identity_id AND k.displaced_by IS NULL
                       THEN k.doubted ELSE 2 END, COALESCE(k.made_by, 0), k.created_at, k.lookup
         LIMIT 2 OFFSET $3"
        ),
        holder,
        login,
        earlier
    );
    let candidates: Vec<Candidate> = candidates.all(&state.db).await?;
    // Guesses are counted for each password, whether or not there is one, so one try of all costs each just one.
    // A new password starts with none, and proving one gives no new guesses at another.
    let which =
        candidates.first().map_or_else(|| earlier.to_be_bytes().to_vec(), |found| found.lookup.0.to_vec());
    let place = state.vault.hash("guessed", [&login.0[..], &which].concat());
    offer(state, client, (&candidates, place), session_id, ticket, request).await
}

/// Begins a login with the first of the candidates. Guesses at it are counted under `place`.
pub(super) async fn offer(
    state: &AppState,
    client: Client,
    (candidates, place): (&[Candidate], Id),
    session_id: Option<String>,
    ticket: Option<String>,
    request: &[u8],
) -> Result<LoginOffer> {
    let (user, record) = candidates.first().map(|found| (found.user_id, found.record.as_slice())).unzip();
    let guess = Guess::begin(state, place, user, client).await?;
    // The same each time, as a real one would be.
    let credential_id =
        candidates.first().map_or_else(|| state.vault.hash("lookalike", place.0), |found| found.lookup);
    let (response, exchange) = opaque::start_login(state, credential_id, record, request).await?;
    let login = Login { user, credential_id, session_id, ticket, guess, exchange };
    Ok(LoginOffer { login_id: tokens::keep(state, &login).await?, response, more: candidates.len() > 1 })
}

/// Uses the login up, whatever comes of it.
pub(super) async fn prove(
    state: &AppState,
    body: &LoginFinish,
    session_id: Option<&str>,
) -> Result<(Id, Login)> {
    let wrong = || wrong(session_id.is_some());
    let login: Login = tokens::spend(state, &state.db, &body.login_id).await?.ok_or_else(wrong)?;
    let proved =
        opaque::finishes(&login.exchange, &body.finalization) && login.session_id.as_deref() == session_id;
    Ok((login.user.filter(|_| proved).ok_or_else(wrong)?, login))
}

/// Someone who is signed in has given no address.
fn wrong(signed_in: bool) -> ApiError {
    let detail = if signed_in {
        "The password is wrong. Check it and try again."
    } else {
        "The address or password is wrong. Check both and try again."
    };
    ApiError::new(ErrorCode::InvalidCredentials, detail)
}
