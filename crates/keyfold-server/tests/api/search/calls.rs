//! The server under search, and the requests that a client makes to it. They go straight to the router.

use std::{
    collections::{HashMap, HashSet},
    net::Ipv4Addr,
    rc::Rc,
};

use axum::{
    Router,
    body::{Body, to_bytes},
    http::Request,
};
use keyfold_crypto::{Identity, Password, PasswordExchange};
use keyfold_platform::{
    clock::{self, HOUR},
    db::{Db, Row},
    http::{Peer, SETTLES_AT},
    sql,
    vault::random,
};
use keyfold_protocol::{
    Bytes, Id, ProofAction,
    wire::{
        API_VERSION, LoginFinish, LoginStarted, NewIdentity, NewPassword, NewUnlock, RegistrationStarted,
        VERSION_HEADER,
    },
};
use keyfold_server::routes::router;
use serde_json::{Value, json};
use tower::ServiceExt;

use super::{
    tables::{self, View},
    world::{HOME, Name, SignIn, Who, Wrapped},
};
use crate::{
    app::{Answer, TestApp},
    launch::STRETCHED,
};

pub struct Stage {
    pub app: TestApp,
    router: Router,
    provider: bool,
    identities: HashMap<Name, Rc<Identity>>,
    passwords: HashMap<Name, Rc<Registered>>,
    /// Ann's row.
    pub user: Id,
    pub account: Id,
    /// The states from which securing has been seen to shut the thief out.
    pub securable: HashSet<Id>,
    pub loading: Vec<String>,
    pub saves: i64,
    /// The saved state that the database is in, until a request changes it.
    pub loaded: Option<i64>,
    /// The saved state that was last looked at.
    pub viewed: Option<(i64, Rc<View>)>,
}

/// A registration is tied to no user, so one serves in every state.
pub struct Registered {
    credential_id: Id,
    record: Bytes,
    pub login: PasswordExchange,
}

/// Who sends a request, and with which sign-in.
pub type Sender<'a> = (Who, Option<&'a SignIn>);

impl Stage {
    pub async fn new(provider: bool) -> Self {
        // Only a step of waiting ends a sign-in's freshness, however long the search takes.
        let app = TestApp::with("--fresh-period 86400").await;
        // Mail then stays in its table, from where the actors read it.
        app.state.services.shutdown.cancel();
        tables::prepare(&app.state.db).await;
        Self {
            router: router().with_state(app.state.clone()),
            loading: tables::loading(&app.state.db).await,
            app,
            provider,
            identities: HashMap::new(),
            passwords: HashMap::new(),
            user: Id::default(),
            account: Id::default(),
            securable: HashSet::new(),
            saves: 0,
            loaded: None,
            viewed: None,
        }
    }

    pub fn db(&self) -> &Db {
        &self.app.state.db
    }

    /// `None` if the server refuses. It must never fail.
    pub async fn call(&mut self, from: Sender<'_>, route: &str, body: Value) -> Option<Answer> {
        self.call_attested(from, route, body, None).await
    }

    pub async fn call_attested(
        &mut self,
        (who, sign_in): Sender<'_>,
        route: &str,
        body: Value,
        attestation: Option<Vec<u8>>,
    ) -> Option<Answer> {
        let (method, path) = route.split_once(' ').unwrap();
        let mut request = Request::builder()
            .method(method)
            .uri(format!("/api/v1{path}"))
            .extension(Peer(Ipv4Addr::LOCALHOST.into()))
            .header(VERSION_HEADER, u16::from(API_VERSION))
            .header("user-agent", if who == Who::Ann { "Chrome/" } else { "Firefox/" })
            .header("keyfold-fresh", Bytes(vec![who as u8; 32]).encode());
        if let Some(sign_in) = sign_in {
            request = request.header("authorization", format!("Bearer {}", sign_in.token));
        }
        if let Some(attestation) = attestation {
            request = request.header("keyfold-attestation", Bytes(attestation).encode());
        }
        let body = if body.is_null() { Body::empty() } else { body.to_string().into() };
        let response = self.router.clone().oneshot(request.body(body).unwrap()).await.unwrap();
        let (status, provisional) = (response.status().as_u16(), response.headers().contains_key(SETTLES_AT));
        let body = to_bytes(response.into_body(), usize::MAX).await.unwrap().to_vec();
        assert!(status < 500, "{route}: {}", String::from_utf8_lossy(&body));
        let only_reads = method == "GET"
            || ["/logins", "/search", "/registrations"].iter().any(|part| path.contains(part));
        if status < 300 && !only_reads {
            self.loaded = None;
        }
        (status < 300).then_some(Answer { status, body, provisional })
    }

    /// What `POST /sso/jwt` stores for Ann's login at her provider. The thief gets these too, since a mailbox or
    /// a device often opens that login, and without it he could take hardly a step.
    pub async fn ticket(&self) -> Option<String> {
        if !self.provider {
            return None;
        }
        let (vault, ticket) = (&self.app.state.vault, hex::encode(random::<32>().unwrap()));
        let vouched =
            json!({ "provider": "jwt", "subject_hash": Id([1; 32]), "email": HOME, "email_verified": true });
        let key = vault.hash("steps.ticket", &ticket);
        let sealed = vault.seal("steps.ticket", &key, vouched.to_string()).unwrap();
        self.app.run(sql!("INSERT INTO steps VALUES ($1, $2, $3)", key, clock::now() + HOUR, sealed)).await;
        Some(ticket)
    }

    /// The mails that have been sent to these addresses since the state was loaded, and whose login each is for.
    pub async fn mails(&self, to: &[&str]) -> Vec<(Option<Id>, String)> {
        let rows = sql!("SELECT id, user_id, message FROM mail ORDER BY created_at DESC");
        let open = |mut row: Row| {
            let (id, user): (Id, _) = (row.get("id").unwrap(), row.get("user_id").unwrap());
            let sealed: Vec<u8> = row.get("message").unwrap();
            let mail = self.app.state.vault.open_text("mail.message", &id, &sealed).unwrap();
            to.contains(&mail.lines().next().unwrap()).then_some((user, mail))
        };
        rows.all(self.db()).await.unwrap().into_iter().filter_map(open).collect()
    }

    pub fn identity(&mut self, name: Name) -> Rc<Identity> {
        self.identities.entry(name).or_insert_with(|| Rc::new(Identity::generate().unwrap())).clone()
    }

    pub fn name_of(&self, id: Id) -> Name {
        *self.identities.iter().find(|(_, identity)| identity.id() == id).unwrap().0
    }

    pub async fn new_identity(&mut self, seed: Name, password: Name, key: Name) -> NewIdentity {
        let (identity, password) = (self.identity(seed), self.new_password(seed, password).await);
        NewIdentity {
            signing_key: identity.public().signing_key.0.to_vec().into(),
            sealing_key: identity.sealing_key().to_vec().into(),
            proof: identity.proof(ProofAction::Register, &password.credential_id.to_string()).into(),
            password: Some(password),
            passkey: None,
            recovery: new_unlock(seed, key),
        }
    }

    pub async fn new_password(&mut self, seed: Name, under: Name) -> NewPassword {
        let Registered { credential_id, record, .. } = &*self.registered(under).await;
        let wrapped_seed = Wrapped { seed, under }.bytes();
        NewPassword { credential_id: *credential_id, record: record.clone(), wrapped_seed }
    }

    /// The first two messages of a login. Gives the last one if the password fits, and whether there are more.
    pub async fn log_in(
        &mut self,
        from: Sender<'_>,
        route: &str,
        mut body: Value,
        password: Name,
    ) -> (Option<LoginFinish>, bool) {
        let exchange = &self.registered(password).await.login;
        body["request"] = json!(Bytes(exchange.request().to_vec()));
        let Some(answer) = self.call(from, route, body).await else { return (None, false) };
        let LoginStarted { login_id, response } = answer.json();
        let finish = exchange.finish(&response, &STRETCHED).ok();
        let finish = finish.map(|(message, _)| LoginFinish { login_id, finalization: message.into() });
        (finish, answer.json::<Value>()["more"] == true)
    }

    pub async fn registered(&mut self, name: Name) -> Rc<Registered> {
        if !self.passwords.contains_key(&name) {
            let password = || Password::new(&format!("{name:?}"));
            let exchange = PasswordExchange::register(password()).unwrap();
            let start = json!({ "request": Bytes(exchange.request().to_vec()) });
            let started = self.call((name.0, None), "POST /registrations", start).await;
            let RegistrationStarted { credential_id, response } = started.unwrap().json();
            let record = exchange.finish(&response, &STRETCHED).unwrap().0.into();
            let login = PasswordExchange::log_in(password()).unwrap();
            self.passwords.insert(name, Rc::new(Registered { credential_id, record, login }));
        }
        self.passwords[&name].clone()
    }
}

pub fn new_unlock(seed: Name, under: Name) -> NewUnlock {
    NewUnlock { lookup_hash: Id::digest(&under.bytes()), wrapped_seed: Wrapped { seed, under }.bytes() }
}
