//! Snapshots, and the bodies that they replace.

use keyfold_protocol::{HEADER_LEN, Role};

use crate::device::{Device, household, link, resigned};

#[tokio::test]
async fn parts_appear_together_and_older_bodies_become_history() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Member).await;
    bob.write("known to Bob").await;
    ann.sync().await;
    let deleted = ann.commit("to be forgotten");
    ann.raw("POST", "/commits", &deleted).await.ok();
    ann.sync().await;

    let parts = ann.snapshot(&["one", "two", "three"]);
    for part in &parts[..2] {
        ann.send_part(part).await.ok();
        assert_eq!(Device::open(&ann.person, ann.id).await.texts, ["known to Bob", "to be forgotten"]);
    }
    ann.send_part(&parts[2]).await.ok();

    let counts = |page: crate::device::SyncPage| (page.meta.commit_count, page.meta.dropped_bodies);
    assert_eq!(counts(bob.page("log=3&commits=1").await), (4, 1));
    assert_eq!(counts(bob.page("log=3&commits=0").await), (3, 0));
    assert_eq!(counts(bob.page("log=3&commits=0&history=3").await), (5, 0));
    assert_eq!(counts(bob.page("log=3&commits=0&history=4").await), (3, 0));
    assert!(app.stores(&deleted[HEADER_LEN..]).await);
    ann.erase_history().await.ok();
    assert!(!app.stores(&deleted[HEADER_LEN..]).await);
    assert_eq!(counts(bob.page("log=3&commits=0&history=0").await), (3, 0));
    bob.sync().await;
    assert_eq!(bob.texts, ["one", "two", "three"]);
    assert_eq!(Device::open(&ann.person, ann.id).await.texts, bob.texts);
    assert_eq!(app.count("staged_parts").await, 0);
}

#[tokio::test]
async fn an_interrupted_snapshot_changes_nothing_and_can_be_begun_again() {
    let (_app, mut ann) = household("").await;
    ann.write("kept").await;
    let overtaken = ann.snapshot(&["a", "b"]);
    ann.send_part(&overtaken[0]).await.ok();
    ann.write("also kept").await;
    ann.send_part(&overtaken[1]).await.refused("conflict");

    let abandoned = ann.snapshot(&["a", "b", "c", "d"]);
    for part in &abandoned[..3] {
        ann.send_part(part).await.ok();
    }
    assert_eq!(Device::open(&ann.person, ann.id).await.texts, ["kept", "also kept"]);
    ann.compact(&["e", "f"]).await;
    assert_eq!(ann.texts, ["e", "f"]);
}

#[tokio::test]
async fn parts_come_in_order_from_one_snapshot() {
    let (app, ann) = household("").await;
    let (parts, other) = (ann.snapshot(&["a", "b", "c"]), ann.snapshot(&["x", "y", "z"]));
    ann.send_part(&parts[1]).await.refused("conflict");
    ann.send_part(&parts[0]).await.ok();
    ann.send_part(&parts[2]).await.refused("conflict");
    ann.send_part(&other[1]).await.refused("conflict");
    let shortened = resigned(ann.author(), &parts[1], |header| header.part.as_mut().unwrap().count = 2);
    ann.send_part(&shortened).await.refused("conflict");
    ann.send_part(&ann.commit("plain")).await.refused_for("invalid_request", "not one of several parts");
    assert_eq!(app.count("commits").await, 0);
}

#[tokio::test]
async fn no_entry_comes_between_two_parts() {
    let (_app, mut ann) = household("").await;
    let parts = ann.snapshot(&["a", "b"]);
    ann.send_part(&parts[0]).await.ok();
    ann.invite(link()).await;
    let (length, head) = (ann.log().length(), ann.log().head());
    let moved =
        resigned(ann.author(), &parts[1], |header| (header.log_length, header.log_head) = (length, head));
    ann.send_part(&moved).await.refused("conflict");
}

#[tokio::test]
async fn each_part_can_be_sent_again() {
    let (_app, mut ann) = household("").await;
    let parts = ann.snapshot(&["a", "b", "c"]);
    for index in [0, 0, 1, 0, 1, 2, 2, 0] {
        ann.send_part(&parts[index]).await.ok();
    }
    ann.sync().await;
    assert_eq!(ann.texts, ["a", "b", "c"]);
}

#[tokio::test]
async fn a_reader_never_sees_half_of_a_snapshot() {
    let (_app, mut ann) = household("").await;
    let (person, id) = (ann.person.clone(), ann.id);
    ann.compact(&["0", "0"]).await;
    let compacting = async {
        for round in 1..=15 {
            ann.compact(&[&round.to_string(), &round.to_string()]).await;
        }
    };
    let reading = async || {
        loop {
            let texts = Device::open(&person, id).await.texts;
            assert!(texts.len() == 2 && texts[0] == texts[1], "{texts:?}");
            if texts[0] == "15" {
                break;
            }
        }
    };
    tokio::join!(compacting, reading(), reading(), reading());
}
