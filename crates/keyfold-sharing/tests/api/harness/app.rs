//! A server for one test, and plain HTTP calls to it.

use std::{fs, ops::Deref, sync::Arc, time::Duration};

use keyfold_platform::{
    db::{Db, Query, Row},
    http::SETTLES_AT,
    settings::Settings,
    sql,
    state::AppState,
    vault::random,
};
use keyfold_protocol::wire::{API_VERSION, Problem, VERSION_HEADER};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;
use tempfile::TempDir;

use crate::launch::{Server, sweep};

/// Derefs to a client that is not signed in.
pub struct TestApp {
    pub state: AppState,
    server: Option<Server>,
    visitor: Client,
    storage: Arc<Storage>,
}

struct Storage {
    folder: TempDir,
    url: Option<String>,
}

#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    base: String,
    pub token: Option<String>,
    /// What a page keeps in memory, and sends as `keyfold-fresh`.
    pub secret: Option<String>,
    pub version: Option<u8>,
}

#[must_use]
pub struct Answer {
    pub status: u16,
    pub body: Vec<u8>,
    /// Whether it names a time at which the change settles.
    pub provisional: bool,
}

impl TestApp {
    pub async fn start() -> Self {
        Self::with("").await
    }

    /// With more flags of `keyfold serve`. Rate limits are off unless they name them, and the sweep runs only
    /// when a test calls it.
    pub async fn with(flags: &str) -> Self {
        let name = format!("keyfold_{}", hex::encode(random::<8>().unwrap()));
        let folder = TempDir::new().unwrap();
        let mut url = None;
        if let Ok(admin) = std::env::var("KEYFOLD_TEST_POSTGRES") {
            let db = Db::open(Some(&admin), folder.path()).await.unwrap();
            sql!(format!("CREATE DATABASE {name}")).run(&db).await.unwrap();
            db.close().await;
            url = Some(url::Url::parse(&admin).unwrap().join(&name).unwrap().into());
        }
        Self::on(Arc::new(Storage { folder, url }), flags).await
    }

    /// Another server on the same PostgreSQL, with default settings. SQLite allows only one, so there it is this one.
    pub async fn replica(&self) -> Self {
        let storage = self.storage.clone();
        if self.state.db.is_postgres() {
            return Self::on(storage, "").await;
        }
        Self { state: self.state.clone(), server: None, visitor: self.visitor.clone(), storage }
    }

    pub async fn stop(self) {
        self.server.unwrap().stop().await;
    }

    pub async fn sweep(&self) {
        sweep(&self.state).await.unwrap();
    }

    /// Changes the database behind the server's back, to stand in for the passing of time.
    pub async fn run(&self, statement: Query) {
        assert!(statement.run(&self.state.db).await.unwrap() > 0, "the statement changed nothing");
    }

    /// Takes the mails to this address out of the outbox, once all that are queued have arrived there.
    pub async fn mails(&self, to: &str) -> Vec<String> {
        while self.count("mail").await > 0 {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
        let mut mails = Vec::new();
        for file in fs::read_dir(self.storage.folder.path().join("outbox")).into_iter().flatten() {
            let path = file.unwrap().path();
            let mail = fs::read_to_string(&path).unwrap_or_default();
            if mail.contains(&format!("\nTo: {to}\r")) {
                fs::remove_file(path).unwrap();
                mails.push(mail);
            }
        }
        mails
    }

    /// The token of the one link to `page` that has been mailed to this address.
    pub async fn mailed_token(&self, to: &str, page: &str) -> String {
        self.mails(to).await.iter().find_map(|mail| token_in(mail, page)).unwrap()
    }

    /// `count("grants WHERE claim IS NULL")`
    pub async fn count(&self, rows: &str) -> usize {
        sql!(format!("SELECT COUNT(*) FROM {rows}")).one(&self.state.db).await.unwrap()
    }

    /// What a thief would get: SQLite's files as they are, or every live value in PostgreSQL.
    pub async fn stored_bytes(&self) -> Vec<u8> {
        let db = &self.state.db;
        if !db.is_postgres() {
            // Another process reads them: closing a file here would drop this one's locks on it.
            let files =
                ["", "-wal"].map(|suffix| self.storage.folder.path().join(format!("{}{suffix}", Db::FILE)));
            let output = std::process::Command::new("cat").args(files).output().unwrap();
            assert!(output.status.success());
            return output.stdout;
        }
        let columns = sql!(
            "SELECT table_name::text, column_name::text, data_type = 'text' AS is_text
             FROM information_schema.columns
             WHERE table_schema = current_schema() AND data_type IN ('text', 'bytea')"
        );
        let mut bytes = Vec::new();
        for mut row in columns.all::<Row>(db).await.unwrap() {
            let [table, column] = ["table_name", "column_name"].map(|name| row.get::<String>(name).unwrap());
            let value =
                if row.get("is_text").unwrap() { format!("convert_to({column}, 'UTF8')") } else { column };
            let values =
                sql!(format!("SELECT {value} FROM {table}")).all::<Option<Vec<u8>>>(db).await.unwrap();
            bytes.extend(values.into_iter().flatten().flatten());
        }
        bytes
    }

    pub async fn stores(&self, needle: impl AsRef<[u8]>) -> bool {
        contains(&self.stored_bytes().await, needle.as_ref())
    }

    async fn on(storage: Arc<Storage>, flags: &str) -> Self {
        let mut all = vec!["--listen", "127.0.0.1:0", "--sweep-interval", "86400"];
        all.extend(["--data-dir", storage.folder.path().to_str().unwrap()]);
        all.extend(storage.url.iter().flat_map(|url| ["--database-url", url]));
        if !flags.contains("--rate-limit") {
            all.extend(["--rate-limit", "off"]);
        }
        all.extend(flags.split_whitespace());
        let mut settings = Settings::from_flags(all).unwrap();
        settings.secret = Some("5e".repeat(32).parse().unwrap());
        let server = Server::start(settings).await.unwrap();
        let base = format!("{}/api/v1", server.state.config.listening_url());
        let http = reqwest::Client::builder()
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none())
            .tls_built_in_root_certs(false)
            .build()
            .unwrap();
        Self {
            state: server.state.clone(),
            server: Some(server),
            visitor: Client { http, base, token: None, secret: None, version: Some(API_VERSION) },
            storage,
        }
    }
}

/// The token of a mail's link to `page`.
pub fn token_in(mail: &str, page: &str) -> Option<String> {
    Some(mail.split_once(&format!("/{page}#"))?.1.lines().next()?.to_owned())
}

pub fn contains(haystack: &[u8], needle: &[u8]) -> bool {
    haystack.windows(needle.len()).any(|window| window[0] == needle[0] && window == needle)
}

impl Deref for TestApp {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.visitor
    }
}

impl Client {
    pub fn signed_in(&self, token: Option<String>) -> Self {
        Self { token, ..self.clone() }
    }

    /// The same, with its paths below `path`.
    pub fn below(&self, path: &str) -> Self {
        Self { base: format!("{}{path}", self.base), ..self.clone() }
    }

    /// Returns before the body is read.
    pub async fn open(&self, method: &str, path: &str, body: Vec<u8>) -> reqwest::Response {
        let mut request = self.http.request(method.parse().unwrap(), format!("{}{path}", self.base));
        if let Some(token) = &self.token {
            request = request.bearer_auth(token);
        }
        if let Some(version) = self.version {
            request = request.header(VERSION_HEADER, u16::from(version));
        }
        if let Some(secret) = &self.secret {
            request = request.header("keyfold-fresh", secret);
        }
        request.body(body).send().await.unwrap()
    }

    pub async fn raw(&self, method: &str, path: &str, body: &[u8]) -> Answer {
        let response = self.open(method, path, body.to_vec()).await;
        let provisional = response.headers().contains_key(SETTLES_AT);
        Answer {
            status: response.status().as_u16(),
            body: response.bytes().await.unwrap().into(),
            provisional,
        }
    }

    pub async fn send(&self, method: &str, path: &str, body: &impl Serialize) -> Answer {
        self.raw(method, path, &serde_json::to_vec(body).unwrap()).await
    }

    pub async fn post(&self, path: &str, body: &impl Serialize) -> Answer {
        self.send("POST", path, body).await
    }

    pub async fn get(&self, path: &str) -> Answer {
        self.raw("GET", path, &[]).await
    }

    /// Every row of a list, read two at a time so that each test follows cursors.
    pub async fn list<T: DeserializeOwned>(&self, path: &str) -> Vec<T> {
        let first = format!("{path}{}limit=2", if path.contains('?') { '&' } else { '?' });
        let (mut rows, mut path) = (Vec::new(), first.clone());
        loop {
            let page: Value = self.get(&path).await.json();
            let items = Vec::<T>::deserialize(&page["items"]).unwrap();
            assert!(items.len() <= 2);
            rows.extend(items);
            let Some(next) = page["next"].as_str() else { return rows };
            path = format!("{first}&after={next}");
        }
    }
}

impl Answer {
    /// `ok`, or the refusal's code.
    pub fn outcome(&self) -> String {
        if self.status < 400 {
            return "ok".into();
        }
        serde_json::json!(self.problem().code).as_str().unwrap().into()
    }

    #[track_caller]
    pub fn problem(&self) -> Problem {
        assert!(self.status >= 400, "it was not refused");
        serde_json::from_slice(&self.body).unwrap()
    }

    #[track_caller]
    pub fn ok(&self) {
        assert!(self.status < 300, "{}", String::from_utf8_lossy(&self.body));
    }

    #[track_caller]
    pub fn refused(&self, code: &str) {
        assert_eq!(self.outcome(), code, "{}", String::from_utf8_lossy(&self.body));
    }

    /// Refused with this code, in words that name the field or the limit.
    #[track_caller]
    pub fn refused_for(&self, code: &str, cause: &str) {
        self.refused(code);
        assert!(self.problem().detail.contains(cause), "{}", self.problem().detail);
    }

    #[track_caller]
    pub fn json<T: DeserializeOwned>(&self) -> T {
        self.ok();
        serde_json::from_slice(&self.body).unwrap()
    }
}
