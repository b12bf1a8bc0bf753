//! Appending to the log.

use keyfold_crypto::Author;
use keyfold_platform::{
    clock::{DAY, MINUTE},
    sql,
};
use keyfold_protocol::{
    Action, Role,
    wire::{MemberRow, NewEntry, PersonRow},
};

use crate::{
    device::{Device, household, link},
    person::now,
};

async fn roles(device: &Device) -> Vec<Role> {
    device.list::<MemberRow>("/members").await.iter().map(|row| row.role).collect()
}

#[tokio::test]
async fn roles_follow_the_log() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Viewer).await;
    let promotion = ann.author().change_role(bob.person.id(), Role::Member).unwrap();
    ann.append(Ok(promotion.clone())).await;
    bob.write("now I may").await;

    ann.sync().await;
    ann.post("/owner", &ann.author().transfer(bob.person.id()).unwrap()).await.ok();
    ann.sync().await;
    ann.post("/entries", &promotion).await.ok();
    assert_eq!(roles(&bob).await, [Role::Admin, Role::Owner]);
    ann.post("/owner", &ann.unchecked(Action::Transfer(ann.person.id()))).await.refused("forbidden");
    bob.sync().await;
    bob.post("/entries", &bob.unchecked(Action::Leave)).await.refused_for("forbidden", "Transfer ownership");
}

#[tokio::test]
async fn an_entry_must_stand_on_the_log_head() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let stale = ann.author().change_role(bob.person.id(), Role::Viewer).unwrap();
    ann.invite(link()).await;
    ann.post("/entries", &stale).await.refused("conflict");
}

#[tokio::test]
async fn an_entry_must_pin_the_commit_head() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Member).await;
    let removal = ann.removal(&bob).await.unwrap();
    bob.write("acknowledged, so it must not be cut off").await;
    ann.post("/entries", &removal).await.refused("conflict");
}

#[tokio::test]
async fn an_entrys_time_is_near_the_servers() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Member).await.person.id();
    for (offset, outcome) in [
        (10 * MINUTE, "invalid_request"),
        (-DAY - 1, "invalid_request"),
        (MINUTE, "ok"),
        (-DAY + 10 * MINUTE, "ok"),
    ] {
        let author = Author { time: now().saturating_add_signed(offset), ..ann.author() };
        let answer = ann.post("/entries", &author.change_role(bob, Role::Viewer).unwrap()).await;
        assert_eq!(answer.outcome(), outcome, "{offset} ms");
        ann.sync().await;
    }
}

#[tokio::test]
async fn an_entry_must_be_signed_by_its_sender() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let mut entry = ann.author().change_role(bob.person.id(), Role::Admin).unwrap();
    bob.post("/entries", &entry).await.refused("forbidden");
    *entry.entry.0.last_mut().unwrap() ^= 1;
    ann.post("/entries", &entry).await.refused_for("invalid_request", "signature");
}

#[tokio::test]
async fn invitations_and_joins_cannot_slip_past_their_own_routes() {
    let (_app, mut ann) = household("").await;
    let invite = ann.invite(link()).await;
    let join = ann.person.acceptance(&invite).join;
    for entry in [join, ann.draft(link()).request.entry] {
        let answer = ann.post("/entries", &NewEntry { entry, grants: Vec::new() }).await;
        answer.refused_for("invalid_request", "a route of their own");
    }
}

#[tokio::test]
async fn leaving_can_be_repeated_and_stops_writes_until_a_rotation() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let (leave, another) =
        (bob.author().leave().unwrap(), Author { time: now() - 5000, ..bob.author() }.leave());
    let model = ann.commit("under a key that Bob has");
    bob.post("/entries", &leave).await.ok();
    bob.post("/entries", &leave).await.ok();
    bob.post("/entries", &another.unwrap()).await.refused("forbidden");
    app.person("Cat").await.post(&format!("/accounts/{}/entries", ann.id), &leave).await.refused("forbidden");
    assert_eq!(app.count("grants").await, 2, "Ann's alone");

    ann.sync().await;
    let (length, head) = (ann.log().length(), ann.log().head());
    let commit = crate::device::resigned(ann.author(), &model, |header| {
        (header.log_length, header.log_head) = (length, head)
    });
    ann.raw("POST", "/commits", &commit).await.refused_for("conflict", "Rotate");
    ann.rotate().await;
    ann.write("under a new key").await;

    bob.person.join(&ann.invite(link()).await).await;
    assert_eq!(ann.list::<PersonRow>("/people").await.len(), 2);
}

#[tokio::test]
async fn a_cached_log_gives_way_to_a_restored_database() {
    let (app, mut ann) = household("").await;
    let replica = app.replica().await;
    ann.invite(link()).await;
    app.run(sql!("DELETE FROM invitations")).await;
    app.run(sql!("DELETE FROM invitation_keys")).await;
    app.run(sql!("DELETE FROM entries WHERE position > 1")).await;
    app.run(sql!("UPDATE accounts SET log_length = 1, log_head = id")).await;

    let mut elsewhere = Device::open(&ann.person.on(&replica), ann.id).await;
    elsewhere.invite(link()).await;
    elsewhere.invite(link()).await;
    ann.try_write("on the history that is gone").await.refused("conflict");
    Device::open(&ann.person, ann.id).await.write("on the new history").await;
}
