//! Making, listing and deleting accounts, and users with more than one identity.

use keyfold_crypto::found_account;
use keyfold_platform::sql;
use keyfold_protocol::{
    Id, ProofAction, Role,
    wire::{AccountHeads, MemberRow, PersonRow},
};

use crate::{
    app::TestApp,
    device::{Device, bound_to, household, link, with_approval},
    person::{Person, now},
};

async fn accounts(person: &Person) -> Vec<Id> {
    person.list::<AccountHeads>("/accounts").await.iter().map(|row| row.id).collect()
}

/// Leaves the rows as a reset does: `earlier`'s identity belongs to `person`, and is set aside unless restored.
async fn make_earlier_identity(app: &TestApp, earlier: &Person, person: &Person, restored: bool) {
    let user = "(SELECT id FROM users WHERE identity_id = $2)";
    let text = format!("UPDATE identities SET user_id = {user}, active = $3 WHERE id = $1");
    app.run(sql!(text, earlier.id(), person.id(), restored)).await;
}

#[tokio::test]
async fn an_account_sent_twice_is_made_once() {
    let app = TestApp::start().await;
    let ann = app.person("Ann").await;
    let founded = found_account(&ann.identity, "Household", now()).unwrap();
    ann.post("/accounts", &founded.request).await.ok();
    ann.post("/accounts", &founded.request).await.ok();

    assert_eq!(accounts(&ann).await, [founded.id]);
    let device = Device::open(&ann, founded.id).await;
    let name = device.page("log=1&keys=true").await.meta.name.unwrap();
    assert_eq!(device.keyring.open_name(device.log(), &name).unwrap(), "Household");
}

#[tokio::test]
async fn an_account_must_be_signed_by_its_sender_and_now() {
    let app = TestApp::start().await;
    let [ann, bob] = app.people(["Ann", "Bob"]).await;
    let request = |time| found_account(&ann.identity, "Household", time).unwrap().request;

    bob.post("/accounts", &request(now())).await.refused("forbidden");
    ann.post("/accounts", &request(now() + 3_600_000)).await.refused_for("invalid_request", "clock");
    let mut forged = request(now());
    *forged.entry.0.last_mut().unwrap() ^= 1;
    ann.post("/accounts", &forged).await.refused_for("invalid_request", "signature");
    let mut keyless = request(now());
    keyless.grant.0.pop();
    ann.post("/accounts", &keyless).await.refused_for("invalid_request", "grant");
    assert_eq!(app.count("accounts").await, 0);
}

#[tokio::test]
async fn accounts_are_listed_in_the_order_of_joining() {
    let (app, mut ann) = household("").await;
    let bob = app.person("Bob").await;
    let (first, second) = (bob.create_account().await.id, bob.create_account().await.id);
    bob.join(&ann.invite(link()).await).await;
    assert_eq!(accounts(&bob).await, [first, second, ann.id]);
}

#[tokio::test]
async fn an_unknown_account_looks_like_someone_elses() {
    let (app, ann) = household("").await;
    let bob = app.person("Bob").await;
    let other = bob.get(&format!("/accounts/{}/members", ann.id)).await;
    other.refused("forbidden");
    assert_eq!(bob.get(&format!("/accounts/{}/members", Id([9; 32]))).await.body, other.body);
    bob.get("/accounts/household/members").await.refused_for("invalid_request", "64 hex digits");
}

#[tokio::test]
async fn deleting_an_account_takes_a_proof_and_leaves_nothing() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    ann.remove(&bob).await;
    let commit = ann.commit("rent");
    ann.raw("POST", "/commits", &commit).await.ok();
    bob.person.accept(&ann.invite(with_approval()).await).await.ok();
    let invite = ann.invite(link()).await;
    ann.send_part(&ann.snapshot(&["a", "b"])[0]).await.ok();

    ann.send("DELETE", "", &ann.person.confirm(ProofAction::DeleteUser))
        .await
        .refused_for("forbidden", "proof");
    ann.send("DELETE", "", &bob.person.confirm(ProofAction::DeleteAccount)).await.refused("forbidden");
    assert!(app.stores(ann.id.0).await && app.stores(&commit[commit.len() - 20..]).await);
    ann.send("DELETE", "", &ann.person.confirm(ProofAction::DeleteAccount)).await.ok();

    assert!(!app.stores(ann.id.0).await && !app.stores(&commit[commit.len() - 20..]).await);
    assert_eq!(app.count("acceptances").await, 0);
    app.post("/invitations/preview", &invite.lookup()).await.refused("invite_not_found");
    ann.get("/sync").await.refused("forbidden");
}

#[tokio::test]
async fn a_restored_identity_acts_for_its_user_and_one_set_aside_does_not() {
    let (app, mut ann) = household("").await;
    let before = ann.add(&app, "Earlier", Role::Admin).await.person;
    let bob = app.person("Bob").await;

    make_earlier_identity(&app, &before, &bob, false).await;
    bob.get(&format!("/accounts/{}/sync", ann.id)).await.refused("forbidden");
    assert!(accounts(&bob).await.is_empty());
    let again = bob.join(&ann.invite(bound_to("bob@example.com")).await).await;
    assert_eq!(again.page("").await.meta.member, bob.id());

    make_earlier_identity(&app, &before, &bob, true).await;
    assert_eq!(again.page("").await.meta.member, before.id(), "the higher role acts");
    assert_eq!(accounts(&bob).await, [ann.id]);
    Device::open(&Person { client: bob.client.clone(), ..before }, ann.id).await.write("mine again").await;
}

#[tokio::test]
async fn a_user_leaves_their_accounts_before_they_are_deleted() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Member).await;
    let lost = ann.add(&app, "Earlier", Role::Member).await.person;
    let lonely = lost.create_account().await;
    make_earlier_identity(&app, &lost, &bob.person, false).await;
    let confirmation = bob.person.confirm(ProofAction::DeleteUser);
    bob.person.send("DELETE", "/me", &confirmation).await.refused("accounts_remain");

    bob.sync().await;
    bob.post("/entries", &bob.author().leave().unwrap()).await.ok();
    bob.person.accept(&ann.invite(with_approval()).await).await.ok();
    bob.person.send("DELETE", "/me", &confirmation).await.ok();

    assert_eq!(app.count("requests").await, 0);
    assert!(!sql!("SELECT 1 FROM accounts WHERE id = $1", lonely.id).exists(&app.state.db).await.unwrap());
    let names = |rows: Vec<MemberRow>| rows.into_iter().map(|row| row.name).collect::<Vec<_>>();
    assert_eq!(names(ann.list("/members").await), [Some("Ann".into()), None]);
    let people: Vec<PersonRow> = ann.list("/people").await;
    assert_eq!((people.len(), people.iter().filter(|row| row.name.is_none()).count()), (3, 2));
    ann.rotate().await;
}
