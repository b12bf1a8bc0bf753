//! Writes in several parts. What they share with snapshots is tested there.

use keyfold_protocol::{HEADER_LEN, Role};

use crate::device::{Device, household, resigned};

#[tokio::test]
async fn a_members_parts_appear_together_beside_what_was_there() {
    let (app, mut ann) = household("").await;
    ann.write("before").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let parts = bob.parts(false, &["a", "b", "c"]);
    let as_snapshot =
        resigned(bob.author(), &parts[0], |header| header.part.as_mut().unwrap().snapshot = true);
    bob.send_part(&as_snapshot).await.refused("forbidden");
    for index in [0, 0, 1, 0] {
        bob.send_part(&parts[index]).await.ok();
        assert_eq!(Device::open(&ann.person, ann.id).await.texts, ["before"]);
    }
    for index in [2, 2, 1] {
        bob.send_part(&parts[index]).await.ok();
    }
    ann.write("after").await;
    assert_eq!(Device::open(&ann.person, ann.id).await.texts, ["before", "a", "b", "c", "after"]);
    assert_eq!(app.count("staged_parts").await, 0);
    let counted = "accounts WHERE body_bytes = (SELECT SUM(length(body)) FROM commits)";
    assert_eq!(app.count(counted).await, 1);
}

#[tokio::test]
async fn a_removal_does_not_wait_and_its_subject_can_still_ask_what_is_stored() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Member).await;
    let stored = bob.parts(false, &["a", "b"]);
    for part in &stored {
        bob.send_part(part).await.ok();
    }
    bob.sync().await;
    let unfinished = bob.parts(false, &["c", "d"]);
    bob.send_part(&unfinished[0]).await.ok();
    assert_eq!(app.count("accounts WHERE turns LIKE '%sign_in%'").await, 1);

    ann.sync().await;
    ann.remove(&bob).await;
    bob.send_part(&stored[1][..HEADER_LEN]).await.ok();
    bob.send_part(&unfinished[1][..HEADER_LEN]).await.refused("forbidden");
    assert_eq!(ann.texts, ["a", "b"]);
}

#[tokio::test]
async fn the_parts_together_must_fit_the_account_or_its_reserve() {
    let (app, mut ann) = household("--max-account-bytes 7500 --max-reserve-bytes 5000").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let text = "x".repeat(3000);
    let parts = bob.parts(false, &[&text, &text]);
    bob.send_part(&parts[0]).await.ok();
    bob.send_part(&parts[1]).await.refused_for("too_large", "full");
    assert_eq!(app.count("commits").await, 0);
    bob.raw("POST", "/parts?purpose=delete", &parts[1]).await.ok();
    assert_eq!(app.count("commits").await, 2);
}

#[tokio::test]
async fn all_members_together_leave_no_more_staged_than_the_account_could_hold() {
    let (app, mut ann) = household("--max-account-bytes 9000 --max-reserve-bytes 1").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let text = "x".repeat(5000);
    ann.send_part(&ann.snapshot(&[&text, ""])[0]).await.ok();
    for (first, staged) in [("small", 2), (&text, 1)] {
        bob.send_part(&bob.parts(false, &[first, ""])[0]).await.ok();
        assert_eq!(app.count("staged_parts").await, staged);
    }
}
