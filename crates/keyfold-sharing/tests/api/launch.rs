//! The core alone, beside a stand-in for the login. The login's tables are renamed, so a query that names one fails.

use std::{sync::Arc, time::Duration};

use axum::Router;
use futures_util::future::BoxFuture;
use keyfold_crypto::Identity;
use keyfold_platform::{
    address::Address,
    db::{Db, Query, Tx},
    error::Result,
    http::{
        Api, Caller,
        connections::{self, Site},
    },
    mail::Letter,
    people::People,
    queue::{self, Channel},
    settings::{Config, Refusal, Settings},
    sql,
    state::{App, AppState, Services},
    vault::{Vault, column, random},
};
use keyfold_protocol::{Id, wire::Me};
use keyfold_sharing::routes;
use tokio::net::TcpListener;
use tokio_util::task::TaskTracker;

use crate::{app::TestApp, person::Person};

const LOGIN_TABLES: [&str; 11] = [
    "users",
    "sessions",
    "suspended_sessions",
    "changes",
    "credentials",
    "former_logins",
    "restored_seeds",
    "provider_links",
    "invited_sign_ups",
    "mailed_tokens",
    "steps",
];

pub struct Server {
    pub state: AppState,
}

/// Each has one sign-in, which never ends and is always fresh.
struct Guests;

impl People for Guests {
    fn sign_ins(&self) -> &str {
        "SELECT named_hash AS token_hash, provider AS session_id, created_at AS last_used_at,
                created_at * 2 AS ends_at, named_hash AS secret_hash, created_at * 2 AS fresh_until, id AS user_id,
                identity_id, address_hash, verified FROM other_users"
    }

    fn persons(&self) -> &str {
        "SELECT id, address_hash, verified, deleted, address, name, external_id FROM other_users"
    }

    fn note_use(&self, token_hash: Id, now: i64) -> Query {
        sql!("UPDATE other_users SET created_at = $2 WHERE named_hash = $1", token_hash, now)
    }

    fn require_fresh<'a>(&self, _: &'a AppState, _: &'a Caller) -> BoxFuture<'a, Result<()>> {
        Box::pin(async { Ok(()) })
    }

    fn tell<'a>(&self, _: &'a AppState, _: &'a mut Tx, _: Id, _: &'a Letter) -> BoxFuture<'a, Result<()>> {
        Box::pin(async { Ok(()) })
    }
}

impl Server {
    pub async fn start(mut settings: Settings) -> Result<Self, Refusal> {
        let (secret, listener) =
            (settings.secret.take().unwrap(), TcpListener::bind("127.0.0.1:0").await.unwrap());
        let config = Config::new(settings, listener.local_addr().unwrap())?;
        let db = Db::open(config.storage.database_url.as_deref(), &config.storage.data_dir).await.unwrap();
        if db.schema_version().await.unwrap() == 0 {
            db.migrate().await.unwrap();
            let mut tx = db.begin().await.unwrap();
            for table in LOGIN_TABLES {
                sql!(format!("ALTER TABLE {table} RENAME TO other_{table}")).run(&mut tx).await.unwrap();
            }
            tx.commit().await.unwrap();
        }
        let (vault, services) = (Vault::unlock(&db, &secret).await.unwrap(), Services::new(&config)?);
        let (state, tasks) = (App::new(config, db, vault, Box::new(Guests), services), TaskTracker::new());
        let router: Router =
            routes::for_anyone(routes::for_sdk(Api::default())).into_router().with_state(state.clone());
        let (patience, shutdown) = (Duration::from_secs(15), state.services.shutdown.clone());
        let site = Site {
            router,
            prefix: String::new(),
            max_connections: 4096,
            patience,
            idle: patience * 5,
            shutdown,
        };
        tasks.spawn(connections::accept(listener, site, tasks.clone()));
        tasks.spawn(queue::deliver(state.clone(), Channel::Mail, tasks.clone()));
        Ok(Self { state })
    }

    pub async fn stop(self) {
        self.state.services.shutdown.cancel();
    }
}

pub async fn sweep(state: &AppState) -> Result<()> {
    keyfold_sharing::sweep::sweep(state).await?;
    Ok(state.db.scrub().await?)
}

impl TestApp {
    /// Whoever names an address first holds it.
    pub async fn unverified(&self, name: &str, email: &str) -> Person {
        let (identity, user, vault) =
            (Identity::generate().unwrap(), Id(random().unwrap()), &self.state.vault);
        let (address, token) = (Address::parse(email).unwrap(), user.to_string());
        let session_id = hex::encode(random::<8>().unwrap());
        let add_user = sql!(
            "INSERT INTO other_users (id, identity_id, verified, created_at, address, name, named_hash, provider, address_hash)
             VALUES ($1, $2, 0, $3, $4, $5, $6, $8,
                     CASE WHEN NOT EXISTS (SELECT 1 FROM other_users WHERE address_hash = $7) THEN $7 END)",
            user,
            identity.id(),
            crate::person::now(),
            vault.seal(column::USER_ADDRESS, &user, address.as_str()).unwrap(),
            vault.seal(column::USER_NAME, &user, name).unwrap(),
            Id::digest(token.as_bytes()),
            vault.address_hash(&address), session_id
        );
        self.run(add_user).await;
        let add_identity = sql!(
            "INSERT INTO identities (id, user_id, active, created_at, signing_key, sealing_key) VALUES ($1, $2, 1, 0, $3, $4)",
            identity.id(),
            user,
            Id(identity.public().signing_key.0),
            identity.sealing_key().to_vec()
        );
        self.run(add_identity).await;
        let me = Me {
            id: identity.id(),
            session_id,
            email: address.as_str().into(),
            name: name.into(),
            email_verified: false,
            recovery_key_saved: false,
            has_password: false,
            provider: None,
            external_id: None,
            restored_seeds: Vec::new(),
            has_earlier_identity: false,
            has_other_sign_up: false,
        };
        let mut client = self.signed_in(Some(token.clone()));
        client.secret = Some(token);
        Person { identity: Arc::new(identity), me, client }
    }

    pub async fn verify(&self, person: &Person) {
        self.run(sql!("UPDATE other_users SET verified = 1 WHERE identity_id = $1", person.id())).await;
    }
}
