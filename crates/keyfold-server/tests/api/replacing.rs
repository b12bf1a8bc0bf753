//! What the server adds to the log's rules for putting a new identity in an old one's place.

use keyfold_platform::{
    clock::{DAY, HOUR},
    sql,
};
use keyfold_protocol::{
    Id, ProofAction, Role, SignedSuccession,
    wire::{InvitationDraft, LostPlace, MemberKind, MemberRow, NewEntry},
};
use serde_json::json;

use crate::{
    app::{Answer, TestApp},
    device::{Device, household, link},
    launch::new_unlock,
    person::{Person, now},
};

/// The account as the old identity opens it, with the sign-in of the new one.
async fn with_old_keys(old: &Person, new: &Person, account: Id) -> Device {
    Device::open(&new.with_keys_of(old), account).await
}

async fn own_replacement(device: &Device, successor: &Person) -> NewEntry {
    device.author().replace_self(&successor.identity, &device.recipients().await).unwrap()
}

async fn row_of(device: &Device, id: Id) -> Option<MemberRow> {
    device.list::<MemberRow>("/members").await.into_iter().find(|row| row.id == id)
}

async fn nobody_waits(device: &Device) -> bool {
    device.list::<MemberRow>("/members").await.iter().all(|row| row.kind == MemberKind::Member && !row.lost)
}

/// Resets a member's login and asks to return. Gives the new identity, and what the approver is shown.
async fn lose_keys(app: &TestApp, lost: &Device, approver: &Device) -> (Person, SignedSuccession) {
    let new = app.reset(&lost.person).await;
    new.ask_to_return(lost.id, lost.person.id()).await.ok();
    let request = row_of(approver, new.id()).await.unwrap().returning.unwrap();
    (new, SignedSuccession::parse(&request.succession).unwrap())
}

async fn approve(approver: &mut Device, (new, succession): &(Person, SignedSuccession)) -> Answer {
    let entry = approver.vouching(succession, new).await;
    approver.post("/entries", &entry).await
}

#[tokio::test]
async fn a_member_replaces_themselves_only_after_securing_and_only_by_their_new_identity() {
    let (app, mut ann) = household("").await;
    ann.write("before").await;
    let stranger = app.person("Stranger").await;
    ann.post("/entries", &own_replacement(&ann, &stranger).await)
        .await
        .refused_for("forbidden", "lost device");

    let new = app.secure(&ann.person).await;
    ann.get("/sync").await.refused("unauthenticated");
    assert_eq!(new.security().await.unsecured, [ann.id]);
    let old = with_old_keys(&ann.person, &new, ann.id).await;
    old.post("/entries", &own_replacement(&old, &stranger).await)
        .await
        .refused_for("forbidden", "lost device");
    let entry = own_replacement(&old, &new).await;
    old.post("/entries", &entry).await.ok();
    old.post("/entries", &entry).await.ok();

    let mut renewed = Device::open(&new, ann.id).await;
    renewed.write("after").await;
    assert_eq!(renewed.texts, ["before", "after"]);
    assert_eq!((renewed.log().epoch(), renewed.log().member(&new.id()).unwrap().role), (1, Role::Owner));
    assert!(new.security().await.unsecured.is_empty());
    assert_eq!(app.count("grants WHERE epoch = 1").await, 1, "nothing is sealed to the old keys");
}

#[tokio::test]
async fn no_rate_limit_keeps_a_lost_device_in() {
    let (app, mut ann) = household("--rate-limit on").await;
    let mut bob = app.person("Bob").await.create_account().await;
    ann.person.join(&bob.invite(InvitationDraft { role: Role::Viewer, ..link() }).await).await;
    let cat = ann.add(&app, "Cat", Role::Member).await;
    ann.append(ann.author().change_role(cat.person.id(), Role::Viewer)).await;
    ann.rotate().await;
    let new = app.secure(&ann.person).await;
    app.run(sql!("UPDATE attempts SET expires_at = expires_at + $1", 30 * DAY)).await;

    for account in [ann.id, bob.id] {
        let old = with_old_keys(&ann.person, &new, account).await;
        old.post("/entries", &own_replacement(&old, &new).await).await.ok();
    }
    assert!(new.security().await.unsecured.is_empty());
    let renewed = Device::open(&new, ann.id).await;
    let rotation = renewed.author().rotate(Vec::new(), &renewed.recipients().await);
    for entry in [rotation, renewed.author().change_role(cat.person.id(), Role::Member)] {
        renewed.post("/entries", &entry.unwrap()).await.refused("rate_limited");
    }
}

#[tokio::test]
async fn a_restored_identity_does_not_hand_its_place_over_without_securing() {
    let (app, ann) = household("").await;
    let (lookup, recovery) = new_unlock(&ann.person.identity);
    let proof = ann.person.confirm(ProofAction::ReplaceRecoveryKey).proof;
    ann.person.send("PUT", "/me/recovery-key", &json!({ "proof": proof, "recovery": recovery })).await.ok();
    let new = app.reset(&ann.person).await;
    new.post("/me/identities", &json!({ "lookup": lookup, "wrappedSeed": recovery.wrapped_seed })).await.ok();

    let old = with_old_keys(&ann.person, &new, ann.id).await;
    old.post("/entries", &own_replacement(&old, &new).await).await.refused_for("forbidden", "lost device");
}

#[tokio::test]
async fn securing_needs_the_page_that_proved_the_password_lately() {
    let (app, ann) = household("").await;
    let page = app.sign_in(&ann.person).await.unwrap();
    let remembered = Person { client: app.signed_in(page.token.clone()), ..page.clone() };
    app.try_secure(&remembered).await.1.refused_for("forbidden", "Confirm");
    app.pass(HOUR).await;
    app.try_secure(&page).await.1.refused_for("forbidden", "Confirm");

    page.post("/me/confirmations", &json!({ "login": page.login().await })).await.ok();
    app.try_secure(&page).await.1.ok();
}

#[tokio::test]
async fn a_retired_identity_can_hand_over_or_leave_and_nothing_else() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Admin).await;
    let cat = ann.add(&app, "Cat", Role::Member).await;
    let dan = ann.add(&app, "Dan", Role::Member).await;
    let request = lose_keys(&app, &dan, &ann).await;
    let mut old = with_old_keys(&bob.person, &app.secure(&bob.person).await, ann.id).await;

    let removal = old.removal(&cat).await.unwrap();
    let demotion = old.author().change_role(cat.person.id(), Role::Viewer).unwrap();
    for answer in [
        old.try_write("under the lost key").await,
        old.send_part(&old.snapshot(&["a"])[0]).await,
        old.post("/invitations", &old.draft(link()).request).await,
        old.post("/entries", &removal).await,
        old.post("/entries", &demotion).await,
        approve(&mut old, &request).await,
    ] {
        answer.refused_for("forbidden", "before you reported a lost device");
    }
    old.post("/entries", &old.author().leave().unwrap()).await.ok();
}

#[tokio::test]
async fn a_viewers_replacement_makes_a_rotation_due() {
    let (app, mut ann) = household("").await;
    ann.write("before").await;
    let vic = ann.add(&app, "Vic", Role::Viewer).await;
    let new = app.secure(&vic.person).await;
    let old = with_old_keys(&vic.person, &new, ann.id).await;
    old.post("/entries", &own_replacement(&old, &new).await).await.ok();

    ann.sync().await;
    assert!(ann.log().rotation_due());
    ann.rotate().await;
    ann.write("after").await;
    assert_eq!(Device::open(&new, ann.id).await.texts, ["before", "after"]);
}

#[tokio::test]
async fn a_member_is_vouched_for_only_on_a_request_that_their_own_user_has_filed() {
    let (app, mut ann) = household("").await;
    ann.write("before").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let unfiled = |person: &Person| {
        (person.clone(), person.identity.succeed(bob.id, bob.person.id(), now() - 1).unwrap())
    };
    let stranger = app.person("Stranger").await;
    stranger.ask_to_return(ann.id, bob.person.id()).await.refused("forbidden");
    approve(&mut ann, &unfiled(&stranger)).await.refused("not_found");
    assert!(nobody_waits(&ann).await);

    let request = lose_keys(&app, &bob, &ann).await;
    let new = &request.0;
    assert!(row_of(&ann, bob.person.id()).await.unwrap().lost);
    stranger.ask_to_return(ann.id, bob.person.id()).await.refused("forbidden");
    ann.raw("DELETE", &format!("/returns/{}", new.id()), &[]).await.ok();
    approve(&mut ann, &request).await.refused("not_found");
    assert!(new.list::<LostPlace>("/me/returns").await[0].declined);

    new.ask_to_return(ann.id, bob.person.id()).await.ok();
    approve(&mut ann, &request).await.refused("not_found");
    let filed = row_of(&ann, new.id()).await.unwrap().returning.unwrap().succession;
    approve(&mut ann, &(new.clone(), SignedSuccession::parse(&filed).unwrap())).await.ok();
    assert_eq!(Device::open(new, ann.id).await.texts, ["before"]);
    assert!(nobody_waits(&ann).await);

    // Whoever still has the replaced keys is told so.
    let earlier = app.sign_in(&bob.person).await.unwrap();
    earlier.get(&format!("/accounts/{}/sync", ann.id)).await.refused_for("forbidden", "replaced your keys");
    assert_eq!(earlier.security().await.unseated, [ann.id]);
}

#[tokio::test]
async fn an_owner_returns_after_the_waiting_period_which_asking_again_does_not_restart() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Member).await;
    let request = lose_keys(&app, &ann, &bob).await;
    app.pass(13 * DAY).await;
    approve(&mut bob, &request).await.refused_for("forbidden", "waiting period");
    request.0.ask_to_return(ann.id, ann.person.id()).await.ok();

    app.pass(DAY).await;
    approve(&mut bob, &request).await.ok();
    let mut back = Device::open(&request.0, ann.id).await;
    back.remove(&bob).await;
}

#[tokio::test]
async fn a_password_from_before_the_reset_cancels_the_request() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Admin).await;
    let request = lose_keys(&app, &ann, &bob).await;
    app.sign_in(&request.0).await.unwrap();
    assert!(row_of(&bob, request.0.id()).await.is_some(), "the new password cancels nothing");

    app.sign_in(&ann.person).await.unwrap();
    assert!(nobody_waits(&bob).await);
    app.pass(15 * DAY).await;
    approve(&mut bob, &request).await.refused("not_found");
}

#[tokio::test]
async fn a_device_alone_neither_cancels_nor_declines_the_owners_request() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Admin).await;
    app.pass(HOUR).await;
    let (lookup, unlock) = new_unlock(&ann.person.identity);
    let proof = ann.person.confirm(ProofAction::AddPasskey).proof;
    ann.person
        .post("/me/passkeys", &json!({ "proof": proof, "label": "Thief", "unlock": unlock }))
        .await
        .ok();
    let request = lose_keys(&app, &ann, &bob).await;

    let signed_in: serde_json::Value =
        app.post("/sessions/passkey", &json!({ "lookup": lookup })).await.json();
    let thief = app.signed_in(signed_in["token"].as_str().map(String::from));
    thief.post("/me/confirmations", &json!({ "lookup": lookup })).await.ok();
    let decline = format!("/accounts/{}/returns/{}", ann.id, request.0.id());
    thief.raw("DELETE", &decline, &[]).await.refused("forbidden");

    app.pass(14 * DAY).await;
    approve(&mut bob, &request).await.ok();
    let back = app.sign_in(&request.0).await.unwrap();
    Device::open(&back, ann.id).await.write("mine again").await;
}
