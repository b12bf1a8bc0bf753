//! Saving and loading the database's state, and describing it without its times and random values.

use std::{fmt::Write, rc::Rc};

use keyfold_platform::{
    clock::{self, DAY},
    db::{Db, DbError, Row, Value},
    sql,
    vault::column,
};
use keyfold_protocol::Id;

use super::{
    calls::Stage,
    world::{Name, World, Wrapped},
};

/// What the steps can change, each after those that it refers to.
const TABLES: [&str; 14] = [
    "users",
    "identities",
    "sessions",
    "suspended_sessions",
    "changes",
    "credentials",
    "restored_seeds",
    "former_logins",
    "provider_links",
    "mailed_tokens",
    "accounts",
    "entries",
    "members",
    "grants",
];

/// What decides who can sign in. An address is encrypted, and follows the id of its user.
const LOGINS: [&str; 7] = [
    "SELECT id AS user_id, address, identity_id, address_hash, verified, deleted FROM users ORDER BY created_at",
    "SELECT id, user_id IS NULL, active, retired, overruled FROM identities ORDER BY created_at",
    "SELECT wrapped_seed, made_by, displaced_by, doubted FROM credentials ORDER BY kind, created_at",
    "SELECT wrapped_seed FROM restored_seeds ORDER BY wrapped_seed",
    "SELECT login_hash FROM former_logins UNION ALL SELECT subject_hash FROM provider_links ORDER BY 1",
    "SELECT deleted FROM accounts",
    "SELECT id AS user_id, next_address AS address, next_address_settled FROM users WHERE next_address IS NOT NULL",
];

/// A provisional change.
pub struct Waiting {
    pub by_thief: bool,
    pub days: i64,
}

/// The database at one moment.
pub struct View {
    /// Equal for two states in which the same credentials lead to the same things.
    pub logins: String,
    pub credentials: Vec<Stored>,
    /// Under credentials and under other seeds.
    pub seeds: Vec<Wrapped>,
}

pub struct Stored {
    pub name: Name,
    pub provisional: bool,
}

/// Makes a second set of tables, which holds the saved states.
pub async fn prepare(db: &Db) {
    for table in TABLES {
        let copy =
            format!("CREATE TABLE saved_{table} AS SELECT *, CAST(0 AS BIGINT) AS saved_as FROM {table}");
        sql!(copy).run(db).await.unwrap();
        sql!(format!("CREATE INDEX by_state_{table} ON saved_{table} (saved_as)")).run(db).await.unwrap();
    }
    if !db.is_postgres() {
        sql!("PRAGMA synchronous = OFF").run(db).await.unwrap();
    }
}

/// The statements that put the saved state `$1` in place.
pub async fn loading(db: &Db) -> Vec<String> {
    let mut statements = Vec::new();
    for table in TABLES {
        let names = match db.is_postgres() {
            true => "SELECT column_name::text FROM information_schema.columns WHERE table_name = $1",
            false => "SELECT name FROM pragma_table_info($1)",
        };
        let names = sql!(names, table).all::<String>(db).await.unwrap().join(", ");
        statements.push(format!(
            "INSERT INTO {table} ({names}) SELECT {names} FROM saved_{table} WHERE saved_as = $1"
        ));
    }
    statements
}

impl Stage {
    pub async fn save(&mut self) -> i64 {
        self.saves += 1;
        let copies = TABLES.map(|table| format!("INSERT INTO saved_{table} SELECT *, $1 FROM {table}"));
        self.run_all(&[], &copies, self.saves).await;
        self.loaded = Some(self.saves);
        self.saves
    }

    pub async fn load(&mut self, saved: i64) {
        if self.loaded != Some(saved) {
            // The other tables go with these.
            self.run_all(&["identities", "users", "accounts", "steps", "mail"], &self.loading, saved).await;
            self.loaded = Some(saved);
        }
    }

    pub async fn discard(&self, saved: i64) {
        self.run_all(
            &[],
            &TABLES.map(|table| format!("DELETE FROM saved_{table} WHERE saved_as = $1")),
            saved,
        )
        .await;
    }

    /// The view of a saved state, which is the loaded one.
    pub async fn view_of(&mut self, saved: i64) -> Rc<View> {
        if self.viewed.as_ref().is_none_or(|(viewed, _)| *viewed != saved) {
            self.viewed = Some((saved, Rc::new(self.view().await)));
        }
        self.viewed.as_ref().unwrap().1.clone()
    }

    pub async fn view(&self) -> View {
        let mut logins = String::new();
        for query in LOGINS {
            for row in sql!(query).all::<Row>(self.db()).await.unwrap() {
                self.describe(row, query.contains("FROM users"), &mut logins);
            }
            logins.push('\n');
        }
        let changes = "SELECT user_id, address, verified, number, kind, identity_id, account_id, device,
                              (settles_at - $1) / $2 FROM changes ORDER BY number";
        for row in sql!(changes, clock::now() - DAY / 2, DAY).all::<Row>(self.db()).await.unwrap() {
            self.describe(row, true, &mut logins);
        }

        let stored =
            "SELECT wrapped_seed, made_by IS NOT NULL AS provisional, 1 AS credential FROM credentials
                      UNION ALL SELECT wrapped_seed, false, 0 FROM restored_seeds";
        let (mut credentials, mut seeds) = (Vec::new(), Vec::new());
        for mut row in sql!(stored).all::<Row>(self.db()).await.unwrap() {
            let wrapped = Wrapped::read(&row.get::<Vec<u8>>("wrapped_seed").unwrap());
            let [provisional, credential] =
                ["provisional", "credential"].map(|name| row.get::<bool>(name).unwrap());
            credentials.extend(credential.then_some(Stored { name: wrapped.under, provisional }));
            seeds.push(wrapped);
        }
        View { logins, credentials, seeds }
    }

    pub async fn waiting(&self) -> Vec<Waiting> {
        let changes = sql!(
            "SELECT device = 'Firefox' AS by_thief, ($1 - created_at) / $2 AS days FROM changes",
            clock::now(),
            DAY
        );
        let changes = changes.all::<Row>(self.db()).await.unwrap().into_iter();
        changes
            .map(|mut row| Waiting { by_thief: row.get("by_thief").unwrap(), days: row.get("days").unwrap() })
            .collect()
    }

    /// Equal for two states from which the same steps lead to the same answers. Forgets what can never work again.
    pub async fn key(&self, world: &mut World, view: &View) -> Id {
        let sessions =
            "SELECT id, proved_until > $1 AS proved, proved_settled + 3 * proved_reset AS proved_settled,
                        secret_hash FROM sessions
                        UNION ALL SELECT id, false, 2, NULL FROM suspended_sessions WHERE expires_at > $1";
        let read = |mut row: Row| -> Result<(String, bool, i64, Option<Id>), DbError> {
            Ok((row.get("id")?, row.get("proved")?, row.get("proved_settled")?, row.get("secret_hash")?))
        };
        let sessions = sql!(sessions, clock::now()).all(self.db()).await.unwrap();
        let sessions: Vec<_> = sessions.into_iter().map(|row| read(row).unwrap()).collect();
        let authors: Vec<String> =
            sql!("SELECT session_id FROM changes ORDER BY number").all(self.db()).await.unwrap();

        let mut text = format!("{}{:?}", view.logins, world.owed);
        let mut ids = Vec::new();
        for actor in [&mut world.ann, &mut world.thief] {
            actor.sign_ins.retain(|held| sessions.iter().any(|session| session.0 == held.id));
            if let Some(held) = actor.sign_ins.last() {
                let (_, proved, standing, secret) =
                    sessions.iter().find(|session| session.0 == held.id).unwrap();
                let proof = proved.then_some((standing, secret));
                let made: Vec<bool> = authors.iter().map(|author| *author == held.id).collect();
                write!(text, "{:?}", (held.identity, *standing == 2, proof, made, ids.contains(&held.id)))
                    .unwrap();
                ids.push(held.id.clone());
            }
            write!(text, "|{:?}", (&actor.credentials, &actor.seeds, actor.link.is_some())).unwrap();
        }
        Id::digest(text.as_bytes())
    }

    fn describe(&self, mut row: Row, has_address: bool, text: &mut String) {
        if has_address {
            let (user, sealed) = (row.get("user_id").unwrap(), row.get("address").unwrap());
            let address = self.app.state.vault.open_optional(column::USER_ADDRESS, user, sealed).unwrap();
            text.push_str(&address.unwrap_or_default());
        }
        for value in row.into_values() {
            match value {
                Value::Int(Some(number)) => write!(text, " {number}").unwrap(),
                Value::Text(Some(words)) => write!(text, " {words}").unwrap(),
                Value::Blob(Some(bytes)) => write!(text, " {}", Id::digest(&bytes)).unwrap(),
                _ => text.push_str(" -"),
            }
        }
        text.push(';');
    }

    async fn run_all(&self, emptied: &[&str], statements: &[String], saved: i64) {
        let mut tx = self.db().begin().await.unwrap();
        let emptying = emptied.iter().map(|table| sql!(format!("DELETE FROM {table}")));
        for statement in emptying.chain(statements.iter().map(|text| sql!(text.clone(), saved))) {
            statement.run(&mut tx).await.unwrap();
        }
        tx.commit().await.unwrap();
    }
}
