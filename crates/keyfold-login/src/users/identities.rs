//! A user's identities: one is current, and it holds some of the others. The rest are set aside.

use keyfold_platform::{
    error::{ApiError, Result},
    sql,
};
use keyfold_protocol::{
    Attestation, Bytes, Id, ProofAction, PublicIdentity,
    wire::{HeldSeed, NewIdentity},
};
use keyfold_sharing::identities::check_attestation;

use super::{User, check_wrapped_seed, credentials::Kind, if_reused};

/// A new identity whose keys are sound and whose holder has asked for it.
pub(super) struct Proved<'a> {
    pub id: Id,
    /// Under its password, or else its passkey.
    pub wrapped_seed: Bytes,
    keys: &'a NewIdentity,
}

impl<'a> Proved<'a> {
    pub fn check(keys: &'a NewIdentity) -> Result<Self> {
        keys.password.as_ref().ok_or_else(|| ApiError::invalid("identity.password", "it is needed"))?;
        Self::for_sign_up(keys)
    }

    /// A new user may begin with a passkey instead.
    pub fn for_sign_up(keys: &'a NewIdentity) -> Result<Self> {
        let (context, wrapped_seed) = match (&keys.password, &keys.passkey) {
            (Some(password), None) => (password.credential_id, &password.wrapped_seed),
            (None, Some(passkey)) => (passkey.lookup_hash, &passkey.wrapped_seed),
            _ => return Err(ApiError::invalid("identity", "either a `password` or a `passkey` is needed")),
        };
        let public = PublicIdentity::from_keys(&keys.signing_key, &keys.sealing_key)
            .map_err(|error| ApiError::invalid("identity", error))?;
        let proof = public.signing_key.verify_proof(ProofAction::Register, &context.to_string(), &keys.proof);
        proof.map_err(|error| ApiError::invalid("identity.proof", error))?;
        Ok(Self { id: public.id(), wrapped_seed: wrapped_seed.clone(), keys })
    }
}

impl User<'_> {
    /// Stores a new identity with its ways of unlocking. [`User::make_current`] must follow.
    pub(super) async fn add_identity(&mut self, new: &Proved<'_>, made_by: Option<i64>) -> Result<()> {
        let insert = sql!(
            "INSERT INTO identities (id, user_id, active, created_at, signing_key, sealing_key)
             VALUES ($1, $2, 1, $3, $4, $5)",
            new.id,
            self.id,
            self.now,
            new.keys.signing_key,
            new.keys.sealing_key
        );
        insert.run(&mut self.tx).await.map_err(if_reused("identity"))?;
        self.identity = new.id;
        if let Some(password) = &new.keys.password {
            self.add_password(password, made_by).await?;
        }
        if let Some(passkey) = &new.keys.passkey {
            self.add_passkey(passkey, "Passkey".into(), made_by).await?;
        }
        self.add_unlock(Kind::Recovery, &new.keys.recovery, made_by).await
    }

    /// Makes an identity current, and sets aside every other whose seed it cannot unwrap.
    pub(super) async fn make_current(&mut self, identity: Id) -> Result<()> {
        self.identity = identity;
        sql!("UPDATE users SET identity_id = $2 WHERE id = $1", self.id, identity).run(&mut self.tx).await?;
        let sort = sql!(
            "UPDATE identities SET active = CASE WHEN id = $2 OR id IN
               (SELECT identity_id FROM restored_seeds WHERE user_id = $1 AND wrapped_under = $2)
             THEN 1 ELSE 0 END WHERE user_id = $1",
            self.id,
            identity
        );
        sort.run(&mut self.tx).await?;
        Ok(())
    }

    /// Keeps an earlier identity's seed under the current one. [`User::make_current`] must follow.
    pub(super) async fn hold(&mut self, identity: Id, wrapped_seed: &[u8]) -> Result<()> {
        check_wrapped_seed(wrapped_seed)?;
        let keep = sql!(
            "INSERT INTO restored_seeds VALUES ($1, $2, $3, $4)
             ON CONFLICT (user_id, wrapped_under, identity_id) DO UPDATE SET wrapped_seed = $4",
            self.id,
            self.identity,
            identity,
            wrapped_seed
        );
        keep.run(&mut self.tx).await?;
        Ok(())
    }

    /// The same, on that identity's own signature, so that a bearer token cannot put junk in its place.
    pub(super) async fn hold_attested(&mut self, seed: &HeldSeed) -> Result<()> {
        let context = format!("{}{}", self.session_id, seed.wrapped_seed.encode());
        check_attestation(seed.id, Attestation::HoldIdentity, &context, &seed.proof, &mut self.tx).await?;
        self.hold(seed.id, &seed.wrapped_seed).await
    }

    /// Stops an identity's credentials from signing in, and takes away the seeds that it held. Its recovery key can
    /// still restore its own accounts.
    pub(super) async fn overrule(&mut self, identity: Id) -> Result<()> {
        sql!("UPDATE identities SET overruled = 1 WHERE id = $1", identity).run(&mut self.tx).await?;
        let held = "DELETE FROM restored_seeds WHERE user_id = $1 AND wrapped_under = $2";
        sql!(held, self.id, identity).run(&mut self.tx).await?;
        Ok(())
    }
}
