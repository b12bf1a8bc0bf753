//! People who have signed up through the API.

use std::{ops::Deref, sync::Arc};

use keyfold_crypto::{Identity, Password, PasswordExchange, Preview, RecoveryKey, found_account};
use keyfold_protocol::{
    Bytes, Id, ProofAction,
    wire::{
        Accept, Confirmation, Me, NewIdentity, NewPassword, NewUnlock, PasswordStart, RegistrationStarted,
        SignUp, SignedIn,
    },
};
use keyfold_server::{platform::clock, sql};

use crate::{
    app::{Answer, Client, TestApp},
    device::{Device, Invite},
};

/// The server cannot tell how a password was stretched, so these tests spare themselves Argon2id.
pub const STRETCHED: [u8; 64] = [7; 64];

/// Derefs to their signed-in client.
#[derive(Clone)]
pub struct Person {
    pub identity: Arc<Identity>,
    pub me: Me,
    pub client: Client,
}

pub fn now() -> u64 {
    clock::now() as u64
}

impl TestApp {
    /// `Ann` has the verified address `ann@example.com`.
    pub async fn person(&self, name: &str) -> Person {
        let person = self.unverified(name, &format!("{name}@example.com")).await;
        self.verify(&person).await;
        person
    }

    pub async fn people<const N: usize>(&self, names: [&str; N]) -> [Person; N] {
        let people = futures_util::future::join_all(names.map(|name| self.person(name))).await;
        people.try_into().ok().unwrap()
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
            password,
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

impl Person {
    pub fn id(&self) -> Id {
        self.identity.id()
    }

    /// The same sign-in, on another replica.
    pub fn on(&self, app: &TestApp) -> Self {
        Self { client: app.signed_in(self.token.clone()), ..self.clone() }
    }

    pub fn confirm(&self, action: ProofAction) -> Confirmation {
        Confirmation { proof: self.identity.proof(action, &self.me.session_id).into() }
    }

    pub async fn create_account(&self) -> Device {
        let founded = found_account(&self.identity, "Household", now()).unwrap();
        self.post("/accounts", &founded.request).await.ok();
        Device::open(self, founded.id).await
    }

    pub fn acceptance(&self, invite: &Invite) -> Accept {
        self.acceptance_at(invite, now())
    }

    pub fn acceptance_at(&self, invite: &Invite, time: u64) -> Accept {
        let preview = Preview::open(&invite.request.preview, &invite.token).unwrap();
        preview.accept(&invite.token, &self.identity, time).unwrap()
    }

    pub async fn accept(&self, invite: &Invite) -> Answer {
        self.post("/invitations/accept", &self.acceptance(invite)).await
    }

    pub async fn join(&self, invite: &Invite) -> Device {
        self.accept(invite).await.ok();
        Device::open(self, invite.account).await
    }
}

impl Deref for Person {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}
