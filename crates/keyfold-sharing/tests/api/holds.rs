//! Holding an account's other writes.

use keyfold_platform::{clock::HOUR, sql};
use keyfold_protocol::Role;
use serde_json::Value;

use crate::{
    app::{Answer, TestApp},
    device::{Device, household, link},
};

async fn ask(device: &Device) -> Answer {
    device.raw("POST", "/hold", &[]).await
}

/// Takes a hold and makes it last, so that a slow machine cannot outwait it.
async fn hold(app: &TestApp, device: &Device) {
    ask(device).await.ok();
    change_turns(app, |turns| turns["line"][0]["length"] = HOUR.into()).await;
}

/// Moves the times in the turns back.
async fn pass(app: &TestApp, time: i64) {
    let earlier = |value: &mut Value| *value = (value.as_i64().unwrap() - time).into();
    change_turns(app, |turns| {
        earlier(&mut turns["since"]);
        turns["debts"].as_array_mut().unwrap().iter_mut().for_each(|debt| earlier(&mut debt["rest_until"]));
    })
    .await;
}

async fn change_turns(app: &TestApp, change: impl FnOnce(&mut Value)) {
    let stored: String = sql!("SELECT turns FROM accounts").one(&app.state.db).await.unwrap();
    let mut turns = serde_json::from_str(&stored).unwrap();
    change(&mut turns);
    app.run(sql!("UPDATE accounts SET turns = $1", turns.to_string())).await;
}

#[tokio::test]
async fn a_hold_stops_others_until_the_holders_entry() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Member).await;
    let (cat, invite) = (app.person("Cat").await, ann.invite(link()).await);
    bob.sync().await;
    let earlier = bob.commit("before the hold");
    bob.raw("POST", "/commits", &earlier).await.ok();
    hold(&app, &ann).await;

    ann.write("the holder may").await;
    bob.sync().await;
    bob.try_write("held").await.refused_for("conflict", "has paused");
    bob.post("/entries", &bob.author().leave().unwrap()).await.refused_for("conflict", "has paused");
    cat.accept(&invite).await.refused_for("conflict", "has paused");
    bob.raw("POST", "/commits", &earlier).await.ok();

    ann.remove(&bob).await;
    cat.join(&ann.invite(link()).await).await.write("free again").await;
}

#[tokio::test]
async fn a_hold_ends_with_a_finished_snapshot_or_after_five_seconds() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Member).await;
    hold(&app, &ann).await;
    let parts = ann.snapshot(&["a", "b"]);
    ann.send_part(&parts[0]).await.ok();
    bob.try_write("held").await.refused("conflict");
    ann.send_part(&parts[1]).await.ok();
    bob.write("after the snapshot").await;

    ask(&ann).await.ok();
    pass(&app, 5000).await;
    bob.write("five seconds later").await;
}

#[tokio::test]
async fn the_owner_takes_over_an_admins_hold_and_no_admin_anyones() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Admin).await;
    let cat = ann.add(&app, "Cat", Role::Admin).await;
    hold(&app, &bob).await;
    ask(&cat).await.refused("conflict");
    ann.try_write("held").await.refused("conflict");

    hold(&app, &ann).await;
    ask(&bob).await.refused("conflict");
    ann.remove(&bob).await;
}

#[tokio::test]
async fn an_admin_who_keeps_holding_must_pause_and_the_owner_need_not() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Admin).await;
    let mut holds = 0;
    while ask(&bob).await.outcome() == "ok" {
        pass(&app, 5000).await;
        holds += 1;
        assert!(holds < 200, "Bob holds for ever");
    }
    assert!(holds >= 12);
    ann.write("in the pause").await;
    ask(&ann).await.ok();
}

#[tokio::test]
async fn an_owners_token_cannot_hold_for_ever_and_a_signed_part_earns_more() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Member).await;
    // That leaves a debt which a slow machine cannot pay off.
    let hold_for_an_hour = async || {
        change_turns(&app, |turns| turns["line"][0]["length"] = HOUR.into()).await;
        pass(&app, HOUR).await;
    };
    ask(&ann).await.ok();
    hold_for_an_hour().await;
    ask(&ann).await.refused_for("conflict", "paused too long");
    bob.write("in the pause").await;

    ann.sync().await;
    let parts = ann.snapshot(&["a", "b"]);
    ann.send_part(&parts[0]).await.ok();
    ask(&ann).await.ok();

    // Sending the same part again takes no key, and earns nothing.
    hold_for_an_hour().await;
    ann.send_part(&parts[0]).await.ok();
    ask(&ann).await.refused_for("conflict", "paused too long");
}
