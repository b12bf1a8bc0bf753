//! Room in an account and for a user: what compacting frees, and what one member can use up.

use keyfold_crypto::found_account;
use keyfold_platform::{
    clock::{self, DAY},
    sql,
};
use keyfold_protocol::Role;

use crate::{
    app::{Answer, TestApp},
    device::{Device, household, link},
    limits::fill,
    person::{Person, now},
};

const SMALL: &str = "--max-account-bytes 9000 --max-reserve-bytes 2000";
const RESERVE: &str = "/commits?purpose=delete";

async fn try_rotate(device: &mut Device) -> Answer {
    device.sync().await;
    device.post("/entries", &device.author().rotate(Vec::new(), &device.recipients().await).unwrap()).await
}

async fn try_create(person: &Person) -> Answer {
    person.post("/accounts", &found_account(&person.identity, "Another", now()).unwrap().request).await
}

/// Fills every bucket that has been used so far.
async fn use_up_rates(app: &TestApp) {
    app.run(sql!("UPDATE attempts SET expires_at = $1", clock::now() + 30 * DAY)).await;
}

#[tokio::test]
async fn compacting_makes_room_after_a_members_needless_rotations() {
    let (app, mut ann) = household(SMALL).await;
    let mut bob = ann.add(&app, "Bob", Role::Member).await;
    let mut rotations = 0;
    while try_rotate(&mut bob).await.outcome() == "ok" {
        rotations += 1;
        assert!(rotations < 10, "sealed keys are not counted");
    }
    try_rotate(&mut bob).await.refused_for("too_large", "full");
    fill(&mut bob, RESERVE).await;
    ann.sync().await;
    ann.try_write("no room").await.refused("too_large");

    ann.remove(&bob).await;
    ann.compact(&["what is left"]).await;
    assert_eq!(app.count("grants").await, 1, "what no longer counts is no longer stored");
    ann.write("room again").await;
    ann.rotate().await;
    assert_eq!(ann.add(&app, "Cat", Role::Member).await.texts, ["what is left", "room again"]);
}

#[tokio::test]
async fn an_account_can_be_filled_and_compacted_any_number_of_times() {
    let (app, mut ann) = household(SMALL).await;
    let mut written = Vec::new();
    for _ in 0..3 {
        ann.compact(&["what is left"]).await;
        written.push(fill(&mut ann, "/commits").await);
    }
    assert!(written[0] > 15 && written == [written[0]; 3], "{written:?}");
    assert_eq!(
        app.count("accounts WHERE stored_bytes > 9000 + body_bytes").await,
        1,
        "the headers alone would fill it"
    );
}

#[tokio::test]
async fn no_role_can_use_up_the_reserve_of_the_one_above() {
    let (app, mut ann) = household(SMALL).await;
    let mut bob = ann.add(&app, "Bob", Role::Admin).await;
    let mut cat = ann.add(&app, "Cat", Role::Member).await;
    fill(&mut cat, "/commits").await;
    for device in [&mut cat, &mut bob, &mut ann] {
        assert!((4..=6).contains(&fill(device, RESERVE).await), "{}", device.person.me.name);
    }
    bob.remove(&cat).await;
    ann.remove(&bob).await;
}

#[tokio::test]
async fn a_user_owns_only_so_many_accounts_and_may_join_more() {
    let (app, mut ann) = household("--max-user-accounts 2").await;
    let bob = ann.add(&app, "Bob", Role::Admin).await.person;
    for _ in 0..2 {
        bob.create_account().await;
    }
    try_create(&bob).await.refused_for("too_large", "2 accounts");
    try_create(&ann.person).await.ok();
}

#[tokio::test]
async fn an_owners_accounts_share_one_size_whoever_writes() {
    let (app, mut ann) = household("--max-user-bytes 7500 --max-reserve-bytes 2000").await;
    let mut bob = ann.add(&app, "Bob", Role::Member).await;
    let (mut second, text) = (ann.person.create_account().await, "x".repeat(3000));
    second.write(&text).await;
    bob.try_write(&text).await.refused_for("too_large", "7500 bytes together");
    bob.person.create_account().await.write(&text).await;

    second.compact(&["little"]).await;
    bob.write(&text).await;
}

#[tokio::test]
async fn a_users_writes_have_rates_that_never_hold_up_a_removal() {
    let (app, mut ann) = household("--rate-limit on").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let mut cat = ann.add(&app, "Cat", Role::Member).await;
    let invite = ann.invite(link()).await;
    ann.write("once").await;
    ann.rotate().await;
    ann.append(ann.author().change_role(bob.person.id(), Role::Viewer)).await;
    use_up_rates(&app).await;

    try_create(&ann.person).await.refused_for("rate_limited", "new accounts");
    ann.try_write("again").await.refused_for("rate_limited", "writes");
    ann.send_part(&ann.snapshot(&["a"])[0]).await.refused_for("rate_limited", "writes");
    try_rotate(&mut ann).await.refused_for("rate_limited", "key replacements");
    let promotion = ann.author().change_role(bob.person.id(), Role::Member).unwrap();
    ann.post("/entries", &promotion).await.refused_for("rate_limited", "changes of membership");

    ann.revoke(&invite).await.ok();
    // The key that a closed link could open must go, and only that.
    ann.rotate().await;
    try_rotate(&mut ann).await.refused_for("rate_limited", "key replacements");
    ann.remove(&bob).await;
    cat.rotate().await;
    cat.write("her rates are her own").await;
    try_create(&cat.person).await.ok();
}
