//! Programs that were written against release 1's library still compile and run.

#[allow(unused_imports)]
use keyfold_server::{
    accounts::{release_requests, release_user},
    address::Address,
    api::{Api, Binary, Caller, Documented, Json, NoContent, Operation, Page, Path, Query, Unread},
    clock::{DAY, now},
    config::{
        Config, JWT_PROVIDER, Jwt, Mail, Network, Provider, Refusal, Settings, Storage, endpoint, is_local,
    },
    db::{
        Db, DbError, Executor, FromRow, FromValue, Row, SCHEMA_VERSION, Subscription, ToValue, Topic, Tx,
        Value,
    },
    error::ApiError,
    invitations::check_sign_up,
    limits::Limits,
    mail::{Invitation, queue_invitation},
    metrics::{Metrics, Outcome},
    operations::{backup, migrate_to, restore, rotate_secret},
    rate::{Client, Key, Peer, Rule, SIGN_IN, take, take_in},
    router::router,
    serve::Server,
    services::Services,
    sql,
    state::{App, AppState},
    sweep::sweep,
    vault::{Secret, Vault, VaultError, column, random},
};

use crate::app::TestApp;

#[tokio::test]
async fn rows_can_still_be_read_by_position_and_a_backup_made_from_within() {
    let app = TestApp::start().await;
    let query = || sql!("SELECT 1, 'two'");
    assert_eq!(query().one::<(i64, String)>(&app.state.db).await.unwrap(), (1, "two".into()));
    let mut row: Row = query().one(&app.state.db).await.unwrap();
    assert_eq!((row.take::<i64>().unwrap(), row.into_values().len()), (1, 1));

    let Storage { data_dir, database_url } = app.state.config.storage.clone();
    std::fs::create_dir_all(&data_dir).unwrap();
    let file = data_dir.join("backup.db");
    backup(&Storage { data_dir, database_url }, &file).await.unwrap();
    assert!(std::fs::read(file).unwrap().starts_with(b"SQLite format 3"));
}

/// A new variant would keep these from compiling.
const _: fn(DbError) = |error| match error {
    DbError::Driver(_) | DbError::Shape(_) | DbError::UnknownScheme | DbError::NewerSchema(_) => {}
};
const _: fn(Topic) = |topic| match topic {
    Topic::Account(_) | Topic::User(_) | Topic::Mail => {}
};

/// And a new field, this.
const _: Limits = Limits {
    commit_bytes: 1,
    account_bytes: 1,
    reserve_bytes: 1,
    members: 1,
    open_invitations: 1,
    uses: 1,
    page_rows: 1,
    sync_items: 1,
};
