//! Undoing the deletion of a user.

use keyfold_crypto::found_account;
use keyfold_platform::clock::{DAY, HOUR};
use keyfold_protocol::ProofAction;

use crate::{
    app::TestApp,
    device::{Device, household},
    person::now,
};

/// Ann's remembered device deletes her account and then her user.
async fn deleted() -> (TestApp, Device) {
    let (app, mut ann) = household("").await;
    ann.write("Groceries").await;
    app.pass(HOUR).await;
    let account = ann.send("DELETE", "", &ann.person.confirm(ProofAction::DeleteAccount)).await;
    let user = ann.person.send("DELETE", "/me", &ann.person.confirm(ProofAction::DeleteUser)).await;
    assert!(account.provisional && user.provisional);
    ann.person.get("/me").await.refused("unauthenticated");
    (app, ann)
}

#[tokio::test]
async fn her_password_brings_her_back_although_another_user_has_proved_the_address() {
    let (app, ann) = deleted().await;
    let newcomer = app.person("Ann").await;
    app.pass(13 * DAY).await;

    let back = app.sign_in(&ann.person).await.unwrap();
    assert_eq!(Device::open(&back, ann.id).await.texts, ["Groceries"]);
    assert!(!back.me.email_verified, "the address is no longer hers");
    app.pass(30 * DAY).await;
    assert!(app.sign_in(&newcomer).await.unwrap().me.email_verified);
    assert_eq!(Device::open(&app.sign_in(&ann.person).await.unwrap(), ann.id).await.texts, ["Groceries"]);
}

#[tokio::test]
async fn she_takes_the_address_back_from_a_user_who_has_not_proved_it() {
    let (app, ann) = deleted().await;
    let squatter = app.unverified("Squatter", &ann.person.me.email).await;
    assert!(app.sign_in(&ann.person).await.unwrap().me.email_verified);
    assert!(app.sign_in(&squatter).await.is_none());
}

#[tokio::test]
async fn after_the_waiting_period_nothing_of_hers_is_left() {
    let (app, ann) = deleted().await;
    app.pass(14 * DAY).await;
    assert!(app.sign_in(&ann.person).await.is_none());
    for table in ["users", "credentials", "former_logins", "changes", "accounts", "commits"] {
        assert_eq!(app.count(table).await, 0, "{table}");
    }
}

#[tokio::test]
async fn an_account_that_can_still_be_brought_back_takes_up_its_place() {
    let (app, ann) = household("--max-user-accounts 1").await;
    let another = found_account(&ann.person.identity, "Work", now()).unwrap().request;
    app.pass(DAY).await;
    ann.send("DELETE", "", &ann.person.confirm(ProofAction::DeleteAccount)).await.ok();
    ann.person.post("/accounts", &another).await.refused("too_large");
    app.pass(14 * DAY).await;
    ann.person.post("/accounts", &another).await.ok();
}
