//! A user's identities: one is current, and those from before a reset are restored or set aside.

use keyfold_protocol::{
    Id, ProofAction, PublicIdentity,
    wire::{NewIdentity, NewUnlock},
};

use super::{check_wrapped_seed, if_reused, passwords};
use crate::{
    clock,
    db::Tx,
    error::{ApiError, Result},
    sql,
};

/// A new identity whose keys are sound and whose holder has asked for it.
pub struct Proved<'a> {
    pub id: Id,
    keys: &'a NewIdentity,
}

impl<'a> Proved<'a> {
    pub fn check(keys: &'a NewIdentity) -> Result<Self> {
        let public = PublicIdentity::from_keys(&keys.signing_key, &keys.sealing_key)
            .map_err(|error| ApiError::invalid("identity", error))?;
        let context = keys.password.credential_id.to_string();
        let proof = public.signing_key.verify_proof(ProofAction::Register, &context, &keys.proof);
        proof.map_err(|error| ApiError::invalid("identity.proof", error))?;
        Ok(Self { id: public.id(), keys })
    }

    /// Stores it with its password and recovery key.
    pub async fn store(&self, tx: &mut Tx, user: Id) -> Result<()> {
        let insert = sql!(
            "INSERT INTO identities (id, user_id, active, created_at, signing_key, sealing_key)
             VALUES ($1, $2, 1, $3, $4, $5)",
            self.id,
            user,
            clock::now(),
            self.keys.signing_key,
            self.keys.sealing_key
        );
        insert.run(&mut *tx).await.map_err(if_reused("identity"))?;
        passwords::set(tx, user, &self.keys.password).await?;
        set_recovery_key(tx, user, self.id, &self.keys.recovery).await
    }
}

pub async fn set_recovery_key(tx: &mut Tx, user: Id, identity: Id, key: &NewUnlock) -> Result<()> {
    check_wrapped_seed(&key.wrapped_seed)?;
    let store = sql!(
        "INSERT INTO recovery_keys VALUES ($1, $2, $3, 0, $4)
         ON CONFLICT (identity_id) DO UPDATE SET lookup_hash = $3, saved = 0, wrapped_seed = $4",
        identity,
        user,
        key.lookup_hash,
        key.wrapped_seed
    );
    store.run(tx).await.map(drop).map_err(if_reused("lookupHash"))
}

/// Makes an identity current, and sets aside every other whose seed it cannot unwrap.
pub async fn make_current(tx: &mut Tx, user: Id, identity: Id) -> Result<()> {
    sql!("UPDATE users SET identity_id = $2 WHERE id = $1", user, identity).run(&mut *tx).await?;
    let sort = sql!(
        "UPDATE identities SET active = CASE WHEN id = $2 OR id IN
           (SELECT identity_id FROM restored_seeds WHERE user_id = $1 AND wrapped_under = $2)
         THEN 1 ELSE 0 END WHERE user_id = $1",
        user,
        identity
    );
    sort.run(tx).await?;
    Ok(())
}
