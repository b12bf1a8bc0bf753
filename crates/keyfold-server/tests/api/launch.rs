//! The whole server, and people who sign up at it.

use std::sync::Arc;

use keyfold_crypto::{Identity, Password, PasswordExchange, RecoveryKey};
use keyfold_platform::sql;
use keyfold_protocol::{
    Bytes, ProofAction,
    wire::{NewIdentity, NewPassword, NewUnlock, PasswordStart, RegistrationStarted, SignUp, SignedIn},
};
pub use keyfold_server::commands::{serve::Server, sweep::sweep};

use crate::{app::TestApp, person::Person};

/// The server cannot tell how a password was stretched, so these tests spare themselves Argon2id.
pub const STRETCHED: [u8; 64] = [7; 64];

impl TestApp {
    /// Moves back every time that a sign-in's freshness or a waiting period is counted from.
    pub async fn pass(&self, time: i64) {
        let mut tx = self.state.db.begin().await.unwrap();
        for statement in [
            "UPDATE changes SET created_at = created_at - $1, settles_at = settles_at - $1",
            "UPDATE sessions SET created_at = created_at - $1, proved_until = proved_until - $1",
            "UPDATE suspended_sessions SET expires_at = expires_at - $1",
            "UPDATE mailed_tokens SET expires_at = expires_at - $1",
            "UPDATE returns SET created_at = created_at - $1",
        ] {
            sql!(statement, time).run(&mut tx).await.unwrap();
        }
        tx.commit().await.unwrap();
        self.sweep().await;
    }

    pub async fn unverified(&self, name: &str, email: &str) -> Person {
        let (identity, sign_up) = self.sign_up_form(name, email).await;
        let page = self.page();
        let SignedIn { token, me, .. } = page.post("/users", &sign_up).await.json();
        Person { identity: Arc::new(identity), me, client: page.signed_in(Some(token)) }
    }

    pub async fn verify(&self, person: &Person) {
        self.run(sql!("UPDATE users SET verified = 1 WHERE identity_id = $1", person.id())).await;
    }

    pub async fn sign_up_form(&self, name: &str, email: &str) -> (Identity, SignUp) {
        let (identity, keys) = self.new_identity().await;
        let email = Some(email.into());
        (identity, SignUp { email, name: name.into(), identity: keys, invitation: None, ticket: None })
    }

    pub async fn new_identity(&self) -> (Identity, NewIdentity) {
        let identity = Identity::generate().unwrap();
        let password = self.new_password(&identity).await;
        let keys = NewIdentity {
            signing_key: identity.public().signing_key.0.to_vec().into(),
            sealing_key: identity.sealing_key().to_vec().into(),
            proof: identity.proof(ProofAction::Register, &password.credential_id.to_string()).into(),
            password: Some(password),
            passkey: None,
            recovery: new_unlock(&identity).1,
        };
        (identity, keys)
    }

    pub async fn new_password(&self, identity: &Identity) -> NewPassword {
        let exchange = PasswordExchange::register(password_of(identity)).unwrap();
        let start = PasswordStart { request: exchange.request().to_vec().into() };
        let RegistrationStarted { credential_id, response } =
            self.post("/registrations", &start).await.json();
        let (record, by_password) = exchange.finish(&response, &STRETCHED).unwrap();
        let wrapped_seed = identity.wrap(&by_password).unwrap().into();
        NewPassword { credential_id, record: record.into(), wrapped_seed }
    }
}

/// Each identity has a password of its own.
pub fn password_of(identity: &Identity) -> Password {
    Password::new(&format!("plum violin {}", identity.id()))
}

/// A recovery key or passkey: its lookup credential, and what the server stores.
pub fn new_unlock(identity: &Identity) -> (Bytes, NewUnlock) {
    let key = RecoveryKey::generate().unwrap().unlock_key();
    let wrapped_seed = identity.wrap(&key).unwrap().into();
    let stored = NewUnlock { lookup_hash: key.lookup_hash().unwrap(), wrapped_seed };
    (key.expose_lookup().unwrap().to_vec().into(), stored)
}
