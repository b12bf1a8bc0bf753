//! Appending commits.

use futures_util::future::join_all;
use keyfold_protocol::{HEADER_LEN, Role};

use crate::device::{Device, household, link, resigned};

#[tokio::test]
async fn a_commit_sent_again_is_stored_once_whatever_came_between() {
    let (_app, mut ann) = household("").await;
    let commit = ann.commit("rent");
    ann.raw("POST", "/commits", &commit).await.ok();
    ann.write("bread").await;
    ann.rotate().await;

    ann.raw("POST", "/commits", &commit).await.ok();
    ann.raw("POST", "/commits", &commit[..commit.len() - 1]).await.refused("conflict");
    ann.sync().await;
    assert_eq!(ann.texts, ["rent", "bread"]);
}

#[tokio::test]
async fn someone_who_is_out_learns_only_whether_a_commit_of_their_own_is_stored() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Member).await;
    bob.sync().await;
    let (stored, lost) = (bob.commit("stored"), bob.commit("lost"));
    bob.raw("POST", "/commits", &stored).await.ok();
    ann.sync().await;
    let anns = ann.commit("hers");
    ann.raw("POST", "/commits", &anns).await.ok();
    ann.remove(&bob).await;

    bob.raw("POST", "/commits", &stored[..HEADER_LEN]).await.ok();
    for other in [&lost, &anns] {
        bob.raw("POST", "/commits", &other[..HEADER_LEN]).await.refused("forbidden");
    }
}

#[tokio::test]
async fn a_commit_must_stand_on_both_heads_and_the_current_epoch() {
    let (_app, mut ann) = household("").await;
    let behind_a_commit = ann.commit("late");
    ann.write("first").await;
    ann.raw("POST", "/commits", &behind_a_commit).await.refused("conflict");

    let behind_an_entry = ann.commit("late");
    ann.invite(link()).await;
    ann.raw("POST", "/commits", &behind_an_entry).await.refused("conflict");

    ann.rotate().await;
    let old_epoch = resigned(ann.author(), &ann.commit("late"), |header| header.epoch = 0);
    ann.raw("POST", "/commits", &old_epoch).await.refused("conflict");
    ann.sync().await;
    assert_eq!(ann.texts, ["first"]);
}

#[tokio::test]
async fn a_commit_must_be_whole_and_its_senders() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let commit = ann.commit("rent");
    let flipped = |index: usize| {
        let mut bytes = commit.clone();
        bytes[index] ^= 3;
        bytes
    };

    bob.raw("POST", "/commits", &commit).await.refused("forbidden");
    for (bytes, cause) in [
        (flipped(HEADER_LEN - 10), "signature"),
        (flipped(HEADER_LEN + 10), "body"),
        ([&[3], &commit[1..]].concat(), "format version 3"),
        (commit[..100].to_vec(), "malformed"),
        (ann.snapshot(&["all"]).remove(0), "parts"),
    ] {
        ann.raw("POST", "/commits", &bytes).await.refused_for("invalid_request", cause);
    }
    assert_eq!(app.count("commits").await, 0);
}

#[tokio::test]
async fn of_simultaneous_commits_on_two_replicas_one_wins() {
    let (app, mut ann) = household("").await;
    let replica = app.replica().await;
    let mut elsewhere = Device::open(&ann.person.on(&replica), ann.id).await;

    for round in 1..=3 {
        let writes = [&ann, &elsewhere].into_iter().cycle().take(10).map(|device| device.try_write("mine"));
        let mut outcomes: Vec<_> = join_all(writes).await.iter().map(|answer| answer.outcome()).collect();
        outcomes.sort();
        assert_eq!(outcomes, [vec!["conflict"; 9], vec!["ok"]].concat());
        // Each replica's cached log now lacks an entry that the other stored.
        elsewhere.invite(link()).await;
        ann.rotate().await;
        elsewhere.sync().await;
        assert_eq!(elsewhere.texts.len(), round);
    }
}
