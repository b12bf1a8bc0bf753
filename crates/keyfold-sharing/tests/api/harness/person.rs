//! People who have signed up.

use std::{ops::Deref, sync::Arc};

use keyfold_crypto::{Identity, Preview, found_account};
use keyfold_platform::clock;
use keyfold_protocol::{
    Id, ProofAction,
    wire::{Accept, Confirmation, Me},
};

use crate::{
    app::{Answer, Client, TestApp},
    device::{Device, Invite},
};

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
