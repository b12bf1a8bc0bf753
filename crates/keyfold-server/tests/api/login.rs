//! What people do with their login: signing in again, resetting, securing and asking to return.

use std::sync::Arc;

use keyfold_crypto::{Identity, PasswordExchange};
use keyfold_platform::vault::random;
use keyfold_protocol::{
    Attestation, Bytes, Id,
    wire::{HeldSeed, LoginFinish, LoginOffer, LoginStarted, SecureIdentity, Security, SignedIn},
};
use serde_json::json;

use crate::{
    app::{Answer, Client, TestApp},
    launch::{STRETCHED, password_of},
    person::{Person, now},
};

impl TestApp {
    /// Signs in on a new page with the address and password that `person` knows, as the SDK does.
    pub async fn sign_in(&self, person: &Person) -> Option<Person> {
        let exchange = PasswordExchange::log_in(password_of(&person.identity)).unwrap();
        let start = json!({ "email": person.me.email, "request": Bytes(exchange.request().to_vec()) });
        let page = self.page();
        for earlier in 0.. {
            let offer: LoginOffer = page.post(&format!("/logins?earlier={earlier}"), &start).await.json();
            if let Ok((finalization, _)) = exchange.finish(&offer.response, &STRETCHED) {
                let finish = LoginFinish { login_id: offer.login_id, finalization: finalization.into() };
                let answer = page.post("/sessions", &finish).await;
                return (answer.status != 401).then(|| arrive(&page, person.identity.clone(), answer));
            }
            if !offer.more {
                break;
            }
        }
        None
    }

    /// The same user with a new identity, by the link in a mail.
    pub async fn reset(&self, person: &Person) -> Person {
        self.post("/resets", &json!({ "email": person.me.email })).await.ok();
        let token = self.mailed_token(&person.me.email, "reset").await;
        let ((identity, keys), page) = (self.new_identity().await, self.page());
        let answer = page.post("/resets/finish", &json!({ "token": token, "identity": keys })).await;
        arrive(&page, Arc::new(identity), answer)
    }

    /// The same user after "I lost a device". Their accounts still have the old identity.
    pub async fn secure(&self, person: &Person) -> Person {
        let fresh = self.sign_in(person).await.unwrap();
        let (identity, answer) = self.try_secure(&fresh).await;
        arrive(&fresh, Arc::new(identity), answer)
    }

    pub async fn try_secure(&self, person: &Person) -> (Identity, Answer) {
        let (identity, keys) = self.new_identity().await;
        let seeds = vec![person.seed_under(&identity)];
        (identity, person.post("/me/identity", &SecureIdentity { identity: keys, seeds }).await)
    }

    /// A client with a secret of its own.
    pub fn page(&self) -> Client {
        let mut page = self.signed_in(None);
        page.secret = Some(Bytes(random::<32>().unwrap().to_vec()).encode());
        page
    }
}

impl Person {
    /// An attestation over this sign-in's id and then `rest`.
    pub fn attest(&self, attestation: Attestation, rest: &str) -> Bytes {
        self.identity.attest(attestation, &format!("{}{rest}", self.me.session_id)).into()
    }

    /// This sign-in, on a device that has the keys of `earlier`.
    pub fn with_keys_of(&self, earlier: &Self) -> Self {
        Self { identity: earlier.identity.clone(), ..self.clone() }
    }

    pub fn seed_under(&self, later: &Identity) -> HeldSeed {
        let wrapped_seed = Bytes(self.identity.wrap(&later.as_unlock_key()).unwrap());
        let proof = self.attest(Attestation::HoldIdentity, &wrapped_seed.encode());
        HeldSeed { id: self.id(), wrapped_seed, proof }
    }

    pub async fn bring_along(&self, earlier: &Self) -> Answer {
        self.post("/me/identities/inherited", &self.with_keys_of(earlier).seed_under(&self.identity)).await
    }

    pub async fn security(&self) -> Security {
        self.get("/me/security").await.json()
    }

    /// Proves the password within this sign-in.
    pub async fn login(&self) -> LoginFinish {
        let exchange = PasswordExchange::log_in(password_of(&self.identity)).unwrap();
        let start = json!({ "request": Bytes(exchange.request().to_vec()) });
        let LoginStarted { login_id, response } = self.post("/me/logins", &start).await.json();
        LoginFinish { login_id, finalization: exchange.finish(&response, &STRETCHED).unwrap().0.into() }
    }

    pub async fn ask_to_return(&self, account: Id, replaces: Id) -> Answer {
        let succession = self.identity.succeed(account, replaces, now()).unwrap();
        self.post("/me/returns", &json!({ "succession": Bytes(succession.bytes().to_vec()) })).await
    }
}

#[track_caller]
fn arrive(page: &Client, identity: Arc<Identity>, answer: Answer) -> Person {
    let SignedIn { token, me, .. } = answer.json();
    assert_eq!(me.id, identity.id());
    Person { identity, me, client: page.signed_in(Some(token)) }
}
