//! Who holds an address, and moving a user to another.
//!
//! An address that a user has lost can still lead to their passwords, as a *former login*. That is how someone
//! comes back after a thief has changed their address or deleted them, even if it has a new holder.

use axum::extract::State;
use keyfold_platform::{
    address::Address,
    db::{Row, Topic},
    error::{ApiError, Result},
    http::{Caller, Client, Json, Settling},
    people::address_and_name,
    rate, sql,
    state::AppState,
    vault::column,
};
use keyfold_protocol::{
    Attestation, Id,
    wire::{AddressChange, ChangeKind, ErrorCode, Me},
};
use keyfold_sharing::identities::check_attestation;

use super::{
    Device, Proof, User, address_taken, changes::Pending, mailed::VERIFY, notices::Notice, profile,
    verification,
};

/// `PUT /me/address`. A proved address stays until the new one is proved too; any other is simply corrected.
pub async fn change(
    State(state): State<AppState>,
    client: Client,
    caller: Caller,
    device: Device,
    Json(body): Json<AddressChange>,
) -> Result<Settling<Json<Me>>> {
    let context = format!("{}{}", caller.session_id, body.email);
    check_attestation(caller.identity, Attestation::ChangeAddress, &context, &body.proof, &state.db).await?;
    let address = Address::parse(&body.email)?;
    // The answer tells whether an address is taken, as a sign-up's does.
    rate::take(&state, rate::SIGN_UP, client).await?;
    let mut user = User::changing(&state, &caller, device).await?;
    if address_and_name(&state, &mut user.tx, user.id).await?.0 == address {
        user.cancel_next_address().await?;
        return Ok(Settling(None, profile::commit(user).await?));
    }
    let verified: bool = sql!("SELECT verified FROM users WHERE id = $1", user.id).one(&mut user.tx).await?;
    // Without mail, a proved address is not given up for one that cannot be proved.
    let verifies = if verified { state.config.verify_email } else { state.config.mails_codes() };
    let proof = user.proof().await?;
    if proof == Proof::Nothing && (verified || !verifies) {
        return Err(ApiError::new(ErrorCode::Forbidden, "Enter your password to change your address."));
    }
    let holder =
        sql!("SELECT verified FROM users WHERE address_hash = $1", state.vault.address_hash(&address));
    if holder.optional(&mut user.tx).await?.is_some_and(|proved: bool| proved || !verifies) {
        return Err(ApiError::new(
            ErrorCode::EmailTaken,
            "Another user has this address. Choose a different one.",
        ));
    }

    let (settled, mut change) = (proof == Proof::Settled, None);
    if !(verified && verifies) {
        change = user.move_to(&address, false, settled).await?;
    } else if user.next_address().await?.is_none_or(|next| next != (address.clone(), settled)) {
        let text = "UPDATE users SET next_address = $2, next_address_settled = $3 WHERE id = $1";
        sql!(text, user.id, user.seal(&address)?, settled).run(&mut user.tx).await?;
        user.tell(Notice::AddressAsked, None).await?;
    } else if user.has_live_code().await? {
        // The answer to the first attempt was lost, and a second mail would make its code useless.
        return Ok(Settling(None, profile::commit(user).await?));
    }
    if verifies {
        verification::send(&mut user, client, &address).await?;
    }
    Ok(Settling(change.map(|change| change.settles_at), profile::commit(user).await?))
}

impl User<'_> {
    /// The address that waits to be proved, and whether a fresh sign-in asked for it.
    pub(super) async fn next_address(&mut self) -> Result<Option<(Address, bool)>> {
        let text =
            "SELECT next_address, next_address_settled FROM users WHERE id = $1 AND next_address IS NOT NULL";
        let Some(mut row) = sql!(text, self.id).optional::<Row>(&mut self.tx).await? else { return Ok(None) };
        Ok(Some((self.open(&row.get::<Vec<u8>>("next_address")?)?, row.get("next_address_settled")?)))
    }

    pub(super) async fn cancel_next_address(&mut self) -> Result<()> {
        let cancel =
            sql!("UPDATE users SET next_address = NULL WHERE id = $1 AND next_address IS NOT NULL", self.id);
        if cancel.run(&mut self.tx).await? == 1 {
            sql!("DELETE FROM mailed_tokens WHERE user_id = $1 AND purpose = $2", self.id, VERIFY)
                .run(&mut self.tx)
                .await?;
        }
        Ok(())
    }

    /// Leaves the present address for another, and tells the old one.
    pub(super) async fn move_to(
        &mut self,
        address: &Address,
        proved: bool,
        settled: bool,
    ) -> Result<Option<Pending>> {
        let old = sql!("SELECT address, verified FROM users WHERE id = $1", self.id);
        let mut row: Row = old.one(&mut self.tx).await?;
        let (old, verified): (Vec<u8>, bool) = (row.get("address")?, row.get("verified")?);
        let change = if settled { None } else { Some(self.record(ChangeKind::EmailChanged).await?) };
        // A mistyped address is a stranger's, who need not hear that it was corrected.
        if verified || !settled || !self.state.config.verify_email {
            self.tell(Notice::AddressChanged, change).await?;
        }
        self.release_address().await?;
        match change {
            Some(change) => {
                let text =
                    "UPDATE changes SET address = $3, verified = $4 WHERE user_id = $1 AND number = $2";
                sql!(text, self.id, change.number, old, verified).run(&mut self.tx).await?;
            }
            None => self.forget_address(&old).await?,
        }
        self.take_address(address, proved).await?;
        Ok(change)
    }

    /// Frees the address for others, and keeps it as a former login.
    pub(super) async fn release_address(&mut self) -> Result<()> {
        for statement in [
            "INSERT INTO former_logins SELECT address_hash, id FROM users WHERE id = $1 AND address_hash IS NOT NULL
             ON CONFLICT DO NOTHING",
            "UPDATE users SET address_hash = NULL, next_address = NULL WHERE id = $1",
            "DELETE FROM mailed_tokens WHERE user_id = $1",
        ] {
            sql!(statement, self.id).run(&mut self.tx).await?;
        }
        Ok(())
    }

    /// Ends a former login, unless an identity that is set aside has a password which is known by it.
    pub(super) async fn forget_address(&mut self, sealed: &[u8]) -> Result<()> {
        let forget = sql!(
            "DELETE FROM former_logins WHERE user_id = $1 AND login_hash = $2 AND NOT EXISTS
               (SELECT 1 FROM credentials k JOIN identities i ON i.id = k.identity_id
                WHERE k.user_id = $1 AND k.kind = 'password' AND i.active = 0 AND i.overruled = 0)",
            self.id,
            self.state.vault.address_hash(&self.open(sealed)?)
        );
        forget.run(&mut self.tx).await?;
        Ok(())
    }

    /// Goes back to an address. If another user has proved it meanwhile, it stays theirs, and is a former login.
    pub(super) async fn reclaim_address(&mut self, sealed: &[u8], verified: bool) -> Result<()> {
        let address = self.open(sealed)?;
        let text = "SELECT 1 FROM users WHERE address_hash = $1 AND verified = 1 AND id <> $2";
        let lost = sql!(text, self.state.vault.address_hash(&address), self.id).exists(&mut self.tx).await?;
        self.take_address(&address, verified && !lost).await
    }

    /// Whoever has proved an address takes it from a holder who has not. Without proof, a holder keeps it.
    pub(super) async fn take_address(&mut self, address: &Address, proved: bool) -> Result<()> {
        let hash = self.state.vault.address_hash(address);
        if proved {
            let release =
                "UPDATE users SET address_hash = NULL WHERE address_hash = $1 AND verified = 0 RETURNING id";
            if let Some(holder) = sql!(release, hash).optional(&mut self.tx).await? {
                self.tx.notify(Topic::User(holder));
            }
        }
        let holder: Option<Id> =
            sql!("SELECT id FROM users WHERE address_hash = $1", hash).optional(&mut self.tx).await?;
        let held = Some(hash).filter(|_| proved || holder.is_none_or(|holder| holder == self.id));
        let text = "UPDATE users SET address = $2, address_hash = $3, verified = $4, named_hash = $5, next_address = NULL
                    WHERE id = $1";
        let taken = sql!(text, self.id, self.seal(address)?, held, proved, hash).run(&mut self.tx).await;
        taken.map_err(|error| if error.is_duplicate() { address_taken() } else { error.into() })?;
        // No link that was mailed to one address may act on another.
        sql!("DELETE FROM mailed_tokens WHERE user_id = $1", self.id).run(&mut self.tx).await?;
        sql!("DELETE FROM former_logins WHERE user_id = $1 AND login_hash = $2", self.id, held)
            .run(&mut self.tx)
            .await?;
        Ok(())
    }

    async fn has_live_code(&mut self) -> Result<bool> {
        let text = "SELECT 1 FROM mailed_tokens WHERE user_id = $1 AND purpose = $2 AND guesses = 0 AND expires_at > $3";
        Ok(sql!(text, self.id, VERIFY, self.now).exists(&mut self.tx).await?)
    }

    fn seal(&self, address: &Address) -> Result<Vec<u8>> {
        Ok(self.state.vault.seal(column::USER_ADDRESS, &self.id, address.as_str())?)
    }

    fn open(&self, sealed: &[u8]) -> Result<Address> {
        Address::parse(&self.state.vault.open_text(column::USER_ADDRESS, &self.id, sealed)?)
    }
}
