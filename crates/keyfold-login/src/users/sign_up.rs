//! Making a user.

use axum::extract::State;
use keyfold_platform::{
    address::Address,
    clock,
    db::Tx,
    error::{ApiError, Result},
    http::{Client, Json},
    rate, sql,
    state::AppState,
    vault::{column, random},
};
use keyfold_protocol::{
    Id,
    wire::{ErrorCode, SignUp, SignedIn},
};
use keyfold_sharing::invitations;

use super::{
    Device, Proof, User, address_taken, app_login, clean_name, guesses, identities::Proved, verification,
};
use crate::sso::tickets;

/// Sign-ups that an invitation allows beyond its uses, for those who mistype their address and begin again.
const SPARE_SIGN_UPS: i64 = 3;

/// `POST /users`
pub async fn create(
    State(state): State<AppState>,
    client: Client,
    device: Device,
    Json(body): Json<SignUp>,
) -> Result<Json<SignedIn>> {
    rate::take(&state, rate::SIGN_UP, client).await?;
    let name = clean_name("name", &body.name)?;
    let vouched = match &body.ticket {
        Some(ticket) => Some(tickets::peek(&state, ticket).await?),
        None => None,
    };
    if vouched.is_none() && !state.config.password_sign_up {
        let detail =
            "This server makes no login with a password alone. Sign in through the app or a provider.";
        return Err(ApiError::new(ErrorCode::SignUpClosed, detail));
    }
    let written = vouched.as_ref().map(|vouched| &vouched.email).or(body.email.as_ref());
    let address = Address::parse(written.map_or("", String::as_str))?;
    let identity = Proved::for_sign_up(&body.identity)?;
    let invitation = match &body.invitation {
        Some(lookup) => {
            Some(invitations::check_sign_up(&state, lookup, state.vault.address_hash(&address)).await?)
        }
        None => None,
    };

    let mut tx = state.db.begin().await?;
    if !state.config.open_sign_up {
        check_invited(&state, &mut tx, &address, invitation).await?;
    }
    let proved = vouched.as_ref().is_some_and(|vouched| vouched.email_verified);
    let can_prove = state.config.mails_codes() || (state.config.verify_email && proved);
    // The app's own login has the last word on which of its users has an address.
    let is_contested = match &vouched {
        Some(vouched) => app_login::contest(&state, &mut tx, vouched, None).await?,
        None => false,
    };
    let proved = proved && !is_contested;
    let id = insert(&state, &mut tx, (&address, can_prove, is_contested), &name, identity.id).await?;
    let mut user = User::within(&state, tx, id, device)?;
    user.add_identity(&identity, None).await?;
    if let Some(ticket) = &body.ticket {
        user.bind(ticket).await?;
    }
    if proved {
        user.take_address(&address, true).await?;
    } else if state.config.mails_codes() && !is_contested {
        verification::send(&mut user, client, &address).await?;
    }
    guesses::welcome(&state, &mut user.tx, id, client).await?;
    user.sign_in(Proof::Settled, identity.wrapped_seed).await
}

/// An unverified holder keeps the address for now, and the newcomer gets it by proving it.
async fn insert(
    state: &AppState,
    tx: &mut Tx,
    (address, can_prove, is_contested): (&Address, bool, bool),
    name: &str,
    identity: Id,
) -> Result<Id> {
    let (user, hash) = (Id(random()?), state.vault.address_hash(address));
    let sealed_address = state.vault.seal(column::USER_ADDRESS, &user, address.as_str())?;
    let sealed_name = state.vault.seal(column::USER_NAME, &user, name)?;
    let row = |held: Option<Id>| {
        sql!(
            "INSERT INTO users (id, identity_id, address_hash, verified, created_at, address, name, named_hash)
             VALUES ($1, $2, $3, 0, $4, $5, $6, $7) ON CONFLICT (address_hash) DO NOTHING",
            user,
            identity,
            held,
            clock::now(),
            sealed_address,
            sealed_name,
            hash
        )
    };
    if row(Some(hash)).run(&mut *tx).await? == 0 {
        let proved = sql!("SELECT 1 FROM users WHERE address_hash = $1 AND verified = 1", hash);
        if !is_contested && (!can_prove || proved.exists(&mut *tx).await?) {
            return Err(address_taken());
        }
        row(None).run(tx).await?;
    }
    Ok(user)
}

/// Signing up uses no invitation up, so without a count one link would open the server to any number.
async fn check_invited(
    state: &AppState,
    tx: &mut Tx,
    address: &Address,
    invitation: Option<Id>,
) -> Result<()> {
    let allowed = match invitation {
        Some(id) => {
            let count = sql!(
                "INSERT INTO invited_sign_ups SELECT id, 1 FROM invitations WHERE id = $1
                 ON CONFLICT (invitation_id) DO UPDATE SET users = invited_sign_ups.users + 1
                 WHERE invited_sign_ups.users < $2 + (SELECT max_uses FROM invitations WHERE id = $1)",
                id,
                SPARE_SIGN_UPS
            );
            count.run(tx).await? == 1
        }
        None if state.config.first_user.as_ref() == Some(address) => {
            !sql!("SELECT 1 FROM users WHERE verified = 1 LIMIT 1").exists(tx).await?
        }
        None => false,
    };
    let detail = "Only people with an invitation can sign up here. Open your invitation link, or ask \
        for a new one.";
    if allowed { Ok(()) } else { Err(ApiError::new(ErrorCode::SignUpClosed, detail)) }
}
