//! The first state and each act, made of the requests that the SDK makes for it.

use keyfold_crypto::found_account;
use keyfold_platform::{clock::DAY, sql};
use keyfold_protocol::{
    Attestation, Bytes, ProofAction,
    wire::{AccountPage, IdentityFound, Me, PasskeyPage, RecoveryFound, Security, SessionPage, SignedIn},
};
use serde_json::{Value, json};

use super::{
    calls::{Stage, new_unlock},
    steps::Act,
    turn::Turn,
    world::{Actor, DEN, FIRST, HOME, Kind, Name, Owed, SignIn, Theft, WORK, Who, World, Wrapped},
};
use crate::{
    app::{Answer, token_in},
    launch::STRETCHED,
    person::now,
};

impl Stage {
    /// Ann has an account, a password, a recovery key, a passkey and a sign-in that is no longer fresh.
    pub async fn begin(&mut self, theft: Theft) -> World {
        let [password, key] = [Kind::Password, Kind::Recovery].map(|kind| Name(Who::Ann, kind, 0));
        let owed = Owed { password, key: Some(key), account: true, leaving: false, gone: false, late: false };
        let mut world = World { theft, ann: Actor::default(), thief: Actor::default(), owed };
        let mut ann = Turn { stage: self, world: &mut world, who: Who::Ann };
        let ticket = ann.stage.ticket().await;
        let (answer, made) = ann.sign_up(ticket).await.unwrap();
        ann.arrive(&answer, &made);
        let founded = found_account(&ann.signer().unwrap(), "Household", now()).unwrap();
        ann.call("POST /accounts", json!(founded.request)).await.unwrap().ok();
        ann.stage.account = founded.id;
        ann.stage.user = sql!("SELECT id FROM users").one(ann.stage.db()).await.unwrap();
        ann.act(Act::AddPasskey).await.unwrap();
        if theft == Theft::ErasedKey {
            ann.act(Act::ReplaceKey).await.unwrap();
        }
        ann.stage.app.pass(2 * DAY).await;
        match theft {
            Theft::DisplacedKey => ann.displace_key().await,
            Theft::DeviceAndItsKey => {
                ann.who = Who::Thief;
                ann.displace_key().await;
            }
            _ => {}
        }

        match theft {
            Theft::Mailbox => {}
            Theft::Token => world.thief.sign_ins = world.ann.sign_ins.clone(),
            Theft::Device | Theft::DeviceAndMailbox | Theft::DeviceAndItsKey => {
                world.thief = Actor { credentials: world.thief.credentials.clone(), ..world.ann.clone() }
            }
            Theft::DisplacedKey | Theft::ErasedKey => {
                world.ann.credentials.retain(|name| *name != key);
                world.thief.credentials.push(key);
                // Until her new key settles, only her password tells her from the thief.
                world.owed.key = world.ann.credentials.last().copied().filter(|_| theft == Theft::ErasedKey);
            }
        }
        sql!("DELETE FROM mail").run(self.db()).await.unwrap();
        world
    }
}

impl Turn<'_> {
    /// `None` if the server refused it, or its last part.
    pub async fn act(&mut self, act: Act) -> Option<()> {
        match act {
            Act::SignIn(name) => self.sign_in(name).await.map(drop),
            Act::Reset => self.reset(self.world.mailboxes(self.who)).await,
            Act::ResetWithKeys => {
                self.reset(self.world.mailboxes(self.who)).await?;
                self.bring_along().await
            }
            Act::OpenLink => self.open_link().await,
            Act::TakeAddress => self.take_address().await,
            _ => {
                self.resume().await?;
                self.act_signed_in(act).await
            }
        }
    }

    /// Says whether the server called it provisional.
    pub async fn sign_in(&mut self, name: Name) -> Option<bool> {
        let (ticket, lookup, from) = (self.stage.ticket().await, name.bytes(), (self.who, None));
        let mut made = Vec::new();
        let (route, body) = match name.1 {
            Kind::Recovery => {
                let found = self.stage.call(from, "POST /recoveries", json!({ "lookup": lookup })).await?;
                let seed = Wrapped::read(&found.json::<RecoveryFound>().wrapped_seed).seed;
                self.actor().seeds.insert(seed);
                made.push(self.unused(Kind::Password));
                let password = self.stage.new_password(seed, made[0]).await;
                (
                    "POST /recoveries/finish",
                    json!({ "lookup": lookup, "password": password, "ticket": ticket }),
                )
            }
            Kind::Password => ("POST /sessions", self.find_login(name, ticket).await?),
            _ => ("POST /sessions/passkey", json!({ "lookup": lookup, "ticket": ticket })),
        };
        let answer = self.stage.call(from, route, body).await?;
        self.arrive(&answer, &made);
        Some(answer.provisional)
    }

    /// Makes sure of the sign-in, and takes it up again if it was suspended.
    pub async fn resume(&mut self) -> Option<()> {
        let sign_in = self.actor().sign_ins.last()?.clone();
        let live = sql!("SELECT 1 FROM sessions WHERE id = $1", sign_in.id);
        if !live.exists(self.stage.db()).await.unwrap() {
            let proof = self.signer()?.attest(Attestation::ResumeSignIn, &sign_in.id);
            self.call_attested("POST /sessions/resume", Some(proof)).await?.ok();
        }
        Some(())
    }

    pub async fn reset(&mut self, addresses: &[&str]) -> Option<()> {
        // Asking is no step of its own: the link is used at once, or never.
        let (loaded, user) = (self.stage.loaded, Some(self.stage.user));
        for address in addresses {
            self.stage.call((self.who, None), "POST /resets", json!({ "email": address })).await?.ok();
        }
        let mails = self.stage.mails(addresses).await;
        if mails.is_empty() {
            self.stage.loaded = loaded;
        }
        let token = mails.iter().filter(|mail| mail.0 == user).find_map(|mail| token_in(&mail.1, "reset"))?;
        let (identity, made) = self.new_identity().await;
        let body = json!({ "token": token, "identity": identity, "ticket": self.stage.ticket().await });
        let answer = self.stage.call((self.who, None), "POST /resets/finish", body).await?;
        self.arrive(&answer, &made);
        Some(())
    }

    pub async fn accounts(&mut self) -> Option<AccountPage> {
        Some(self.call("GET /accounts", Value::Null).await?.json())
    }

    async fn act_signed_in(&mut self, act: Act) -> Option<()> {
        let seed = self.actor().sign_ins.last()?.identity;
        match act {
            Act::Restore(key) => self.restore(key, seed).await?,
            Act::ReplaceKey => {
                self.confirm_if_stale().await?;
                let (key, proof) =
                    (self.unused(Kind::Recovery), self.proof(ProofAction::ReplaceRecoveryKey)?);
                self.call(
                    "PUT /me/recovery-key",
                    json!({ "proof": proof, "recovery": new_unlock(seed, key) }),
                )
                .await?
                .ok();
                self.actor().credentials.push(key);
            }
            Act::AddPasskey => {
                let (key, proof) = (self.unused(Kind::Passkey), self.proof(ProofAction::AddPasskey)?);
                let body = json!({ "proof": proof, "label": "Phone", "unlock": new_unlock(seed, key) });
                self.call("POST /me/passkeys", body).await?.ok();
                self.actor().credentials.push(key);
            }
            Act::RemovePasskeys => {
                self.confirm_if_stale().await?;
                for row in self.call("GET /me/passkeys", Value::Null).await?.json::<PasskeyPage>().items {
                    self.call(&format!("DELETE /me/passkeys/{}", row.id), Value::Null).await?.ok();
                }
            }
            Act::EndOtherSignIns => self.end_other_sign_ins(seed).await?,
            Act::ChangePassword(old) => {
                let (login, new) = (self.prove_password(old).await?, self.unused(Kind::Password));
                let password = self.stage.new_password(seed, new).await;
                self.call("PUT /me/password", json!({ "login": login, "password": password })).await?.ok();
                self.actor().credentials.push(new);
            }
            Act::AskToMove => self.ask_to_move().await?,
            Act::ChangeAddress => {
                self.ask_to_move().await?;
                self.open_link().await?;
            }
            Act::Secure => self.secure(seed).await?,
            Act::DeleteAccount => self.delete_accounts().await?,
            Act::DeleteUser => {
                self.delete_accounts().await?;
                let (hers, proof) =
                    (self.held(seed).await?.contains(&FIRST), self.proof(ProofAction::DeleteUser)?);
                self.call("DELETE /me", json!({ "proof": proof })).await?.ok();
                self.world.owed.leaving |= self.who == Who::Ann && hers;
            }
            Act::Undo => {
                self.confirm().await;
                self.call("DELETE /me/changes", Value::Null).await?.ok();
            }
            _ => unreachable!(),
        }
        Some(())
    }

    /// Leaves what release 2 stored when Ann's sign-in replaced her recovery key without being fresh.
    async fn displace_key(&mut self) {
        let key = self.unused(Kind::Recovery);
        let (app, user, time) = (&self.stage.app, self.stage.user, now() as i64);
        let (new, device) = (new_unlock(FIRST, key), if self.who == Who::Ann { "Chrome" } else { "Firefox" });
        app.run(sql!(
            "INSERT INTO changes (user_id, number, kind, identity_id, session_id, device, created_at, settles_at)
             SELECT id, 1, 'recovery_key_replaced', identity_id, $2, $3, $4, $5 FROM users WHERE id = $1",
            user,
            self.world.ann.sign_ins[0].id,
            device,
            time,
            time + 14 * DAY
        ))
        .await;
        app.run(sql!("UPDATE credentials SET displaced_by = 1 WHERE kind = 'recovery'")).await;
        app.run(sql!(
            "INSERT INTO credentials (kind, lookup, user_id, identity_id, created_at, made_by, wrapped_seed)
             SELECT 'recovery', $2, id, identity_id, $3, 1, $4 FROM users WHERE id = $1",
            user,
            new.lookup_hash,
            time,
            new.wrapped_seed
        ))
        .await;
        self.actor().credentials.push(key);
    }

    /// Tries each password of each address that the login may have.
    async fn find_login(&mut self, password: Name, ticket: Option<String>) -> Option<Value> {
        let addresses: &[&str] = match self.who {
            _ if ticket.is_some() => &[HOME],
            Who::Ann => &[HOME, WORK],
            Who::Thief => &[HOME, WORK, DEN],
        };
        for address in addresses {
            for earlier in 0.. {
                let (route, body) = (
                    format!("POST /logins?earlier={earlier}"),
                    json!({ "email": address, "ticket": ticket }),
                );
                match self.stage.log_in((self.who, None), &route, body, password).await {
                    (Some(finish), _) => return Some(json!(finish)),
                    (None, false) => break,
                    (None, true) => {}
                }
            }
        }
        None
    }

    async fn prove_password(&mut self, password: Name) -> Option<Value> {
        let from = (self.who, self.world.actor(self.who).sign_ins.last());
        self.stage.log_in(from, "POST /me/logins", json!({}), password).await.0.map(|finish| json!(finish))
    }

    /// Makes the sign-in as fresh as anything that the actor holds can make it. Each proof takes the place of the
    /// last, and the oldest credential is worth the most.
    async fn confirm(&mut self) {
        let mut accepted = Vec::new();
        for name in self.actor().credentials.clone() {
            match self.confirm_with(name).await {
                Some(answer) if !answer.provisional => return,
                Some(_) => accepted.push(name),
                None => {}
            }
        }
        if let [oldest, _, ..] = accepted[..] {
            self.confirm_with(oldest).await;
        }
    }

    async fn confirm_with(&mut self, name: Name) -> Option<Answer> {
        let body = match name.1 {
            Kind::Password => json!({ "login": self.prove_password(name).await? }),
            _ => json!({ "lookup": name.bytes() }),
        };
        self.call("POST /me/confirmations", body).await
    }

    async fn confirm_if_stale(&mut self) -> Option<()> {
        if !self.call("GET /me/security", Value::Null).await?.json::<Security>().fresh {
            self.confirm().await;
        }
        Some(())
    }

    async fn restore(&mut self, credential: Name, under: Name) -> Option<()> {
        let (seed, mut body) = self.search(credential).await?;
        body["wrappedSeed"] = json!(Wrapped { seed, under }.bytes());
        self.call("POST /me/identities", body).await?.ok();
        self.actor().seeds.insert(seed);
        self.inherit(under).await
    }

    /// The seed that an earlier credential unwraps, and the proof of that credential.
    async fn search(&mut self, credential: Name) -> Option<(Name, Value)> {
        let seed_in = |found: &IdentityFound| Wrapped::read(&found.wrapped_seed).seed;
        if credential.1 != Kind::Password {
            let proof = json!({ "lookup": credential.bytes() });
            return Some((
                seed_in(&self.call("POST /me/identities/search", proof.clone()).await?.json()),
                proof,
            ));
        }
        let registered = self.stage.registered(credential).await;
        let start = json!({ "request": Bytes(registered.login.request().to_vec()) });
        for earlier in 0.. {
            let route = format!("POST /me/identities/search?earlier={earlier}");
            let found: IdentityFound = self.call(&route, start.clone()).await?.json();
            let offer = found.login.as_ref().unwrap();
            if let Ok((message, _)) = registered.login.finish(&offer.response, &STRETCHED) {
                let login = json!({ "loginId": offer.login_id, "finalization": Bytes::from(message) });
                return Some((seed_in(&found), json!({ "login": login })));
            }
        }
        None
    }

    /// Offers every seed that the actor has, whether or not the server asks for it.
    async fn bring_along(&mut self) -> Option<()> {
        let under = self.actor().sign_ins.last()?.identity;
        for seed in self.actor().seeds.clone() {
            let held = self.hold(seed, under)?;
            self.call("POST /me/identities/inherited", json!(held)).await;
        }
        self.inherit(under).await
    }

    async fn inherit(&mut self, under: Name) -> Option<()> {
        while let Some(next) =
            self.call("GET /me/security", Value::Null).await?.json::<Security>().inherited.pop()
        {
            let seed = Wrapped::read(&next.wrapped_seed).seed;
            self.actor().seeds.insert(seed);
            let held = self.hold(seed, under)?;
            self.call("POST /me/identities/inherited", json!(held)).await?.ok();
        }
        Some(())
    }

    async fn end_other_sign_ins(&mut self, seed: Name) -> Option<()> {
        let own = self.actor().sign_ins.last()?.id.clone();
        let signer = self.signer().filter(|_| self.world.actor(self.who).seeds.contains(&seed));
        for row in self.call("GET /me/sessions", Value::Null).await?.json::<SessionPage>().items {
            if row.id != own {
                let context = format!("{own}{}", row.id);
                let proof = signer.as_ref().map(|signer| signer.attest(Attestation::EndSignIn, &context));
                self.call_attested(&format!("DELETE /me/sessions/{}", row.id), proof).await?.ok();
            }
        }
        Some(())
    }

    async fn ask_to_move(&mut self) -> Option<()> {
        self.confirm().await;
        let email = if self.who == Who::Ann { WORK } else { DEN };
        let context = format!("{}{email}", self.actor().sign_ins.last()?.id);
        let proof = Bytes(self.signer()?.attest(Attestation::ChangeAddress, &context));
        self.call("PUT /me/address", json!({ "email": email, "proof": proof })).await?.ok();
        self.keep_link(email).await;
        Some(())
    }

    async fn keep_link(&mut self, to: &str) {
        let link = self.stage.mails(&[to]).await.iter().find_map(|mail| token_in(&mail.1, "verify"));
        self.actor().link = link.or(self.actor().link.take());
    }

    async fn open_link(&mut self) -> Option<()> {
        let token = self.actor().link.take()?;
        self.stage.call((self.who, None), "POST /verifications", json!({ "token": token })).await.map(drop)
    }

    async fn secure(&mut self, seed: Name) -> Option<()> {
        self.confirm_if_stale().await?;
        let (identity, made) = self.new_identity().await;
        let new = Wrapped::read(&identity.password.as_ref().unwrap().wrapped_seed).seed;
        let seeds: Option<Vec<_>> =
            self.held(seed).await?.into_iter().map(|old| self.hold(old, new)).collect();
        let answer = self.call("POST /me/identity", json!({ "identity": identity, "seeds": seeds })).await?;
        self.arrive(&answer, &made);
        Some(())
    }

    async fn delete_accounts(&mut self) -> Option<()> {
        for account in self.accounts().await?.items {
            let proof = self.proof(ProofAction::DeleteAccount)?;
            self.call(&format!("DELETE /accounts/{}", account.id), json!({ "proof": proof })).await?.ok();
            self.world.owed.account &= self.who == Who::Thief;
        }
        Some(())
    }

    /// The second user's own keys are of no use against Ann, so the thief does not keep them.
    async fn take_address(&mut self) -> Option<()> {
        let vault = &self.stage.app.state.vault;
        let home = vault.address_hash(&keyfold_platform::address::Address::parse(HOME).unwrap());
        let held = sql!("SELECT 1 FROM users WHERE address_hash = $1", home);
        if held.exists(self.stage.db()).await.unwrap() {
            return None;
        }
        let SignedIn { token, me, .. } = self.sign_up(None).await?.0.json();
        let identity = self.stage.name_of(me.id);
        self.actor().sign_ins.push(SignIn { token, id: me.session_id, identity });
        for credential in self.actor().credentials.clone() {
            self.restore(credential, identity).await;
        }
        self.actor().sign_ins.pop().map(drop)
    }

    /// Proves the address too, if the actor reads its mail.
    async fn sign_up(&mut self, ticket: Option<String>) -> Option<(Answer, Vec<Name>)> {
        let (identity, made) = match self.who {
            Who::Ann => self.new_identity().await,
            Who::Thief => {
                let [seed, password, key] =
                    [Kind::Identity, Kind::Password, Kind::Recovery].map(|kind| Name(Who::Thief, kind, 100));
                (self.stage.new_identity(seed, password, key).await, Vec::new())
            }
        };
        let body = json!({ "email": HOME, "name": "Ann", "identity": identity, "ticket": ticket });
        let answer = self.stage.call((self.who, None), "POST /users", body).await?;
        if self.world.mailboxes(self.who).contains(&HOME) {
            self.keep_link(HOME).await;
            self.open_link().await;
        }
        Some((answer, made))
    }

    /// The identity of the sign-in, and those that it holds.
    async fn held(&mut self, seed: Name) -> Option<Vec<Name>> {
        let me: Me = self.call("GET /me", Value::Null).await?.json();
        Some(me.restored_seeds.iter().map(|bytes| Wrapped::read(bytes).seed).chain([seed]).collect())
    }
}
