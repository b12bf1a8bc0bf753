//! Previewing and accepting.

use futures_util::future::join_all;
use keyfold_crypto::Preview;
use keyfold_protocol::{
    Role,
    wire::{Accept, AcceptStatus, Accepted, InvitationDraft, InvitationPreview, InvitationStatus},
};
use serde_json::json;

use crate::{
    app::contains,
    device::{Device, bound_to, expired, household, link},
    person::now,
};

#[tokio::test]
async fn a_preview_and_a_check_change_nothing_and_hold_no_key() {
    let (app, mut ann) = household("").await;
    let (bob, invite) = (app.person("Bob").await, ann.invite(link()).await);
    for _ in 0..2 {
        let answer = app.post("/invitations/preview", &invite.lookup()).await;
        assert!(!contains(&answer.body, invite.request.grant.as_ref().unwrap().encode().as_bytes()));
        let preview = Preview::open(&answer.json::<InvitationPreview>().preview, &invite.token).unwrap();
        assert_eq!((preview.account, preview.account_name.as_str()), (ann.id, "Household"));
        let checked: Accepted = bob.post("/invitations/check", &invite.lookup()).await.json();
        assert_eq!((checked.status, checked.account_id), (AcceptStatus::Joined, ann.id));
    }
    assert_eq!(ann.status(&invite).await, InvitationStatus::Pending);
}

#[tokio::test]
async fn what_the_database_holds_of_a_credential_is_not_one() {
    let (app, mut ann) = household("").await;
    let invite = ann.invite(link()).await;
    let stolen = json!({ "lookup": keyfold_protocol::Bytes(invite.request.lookup_hash.0.to_vec()) });
    app.post("/invitations/preview", &stolen).await.refused("invite_not_found");
}

#[tokio::test]
async fn a_join_sent_again_gets_the_same_answer_and_counts_once() {
    let (app, mut ann) = household("").await;
    let [bob, cat] = app.people(["Bob", "Cat"]).await;
    let invite = ann.invite(link()).await;
    let accept = bob.acceptance(&invite);
    let answers = join_all((0..3).map(|_| bob.post("/invitations/accept", &accept))).await;
    answers.iter().for_each(|answer| assert_eq!(answer.json::<Accepted>().status, AcceptStatus::Joined));

    cat.post("/invitations/accept", &accept).await.refused("invite_used");
    assert_eq!(ann.row(&invite).await.uses, 1);
    assert_eq!(app.count("invitations WHERE sealed_key IS NOT NULL").await, 0);
    assert!(Device::open(&bob, ann.id).await.keyring.has(0), "the claim opens the key on any device");
}

#[tokio::test]
async fn a_member_is_told_so_whatever_the_invitations_state() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Member).await.person;
    let revoked = ann.invite(link()).await;
    ann.revoke(&revoked).await.ok();
    let (open, for_cat) = (ann.invite(link()).await, ann.invite(bound_to("cat@example.com")).await);
    for invite in [&revoked, &open, &for_cat, &ann.invite(expired()).await] {
        for answer in [bob.accept(invite).await, bob.post("/invitations/check", &invite.lookup()).await] {
            answer.refused("already_member");
            assert_eq!(answer.problem().account_id, Some(ann.id));
        }
    }
    assert_eq!(ann.status(&open).await, InvitationStatus::Pending);
}

#[tokio::test]
async fn refusals_come_in_their_order_and_use_nothing_up() {
    let (app, mut ann) = household("").await;
    let bob = app.unverified("Bob", "Bob@Example.com ").await;
    let elsewhere = bob.acceptance(&ann.person.create_account().await.invite(link()).await);
    let late = ann.invite(InvitationDraft { email: Some("cat@example.com".into()), ..expired() }).await;
    let (for_cat, for_bob) =
        (ann.invite(bound_to("cat@example.com")).await, ann.invite(bound_to("bob@example.com")).await);
    let attempt =
        async |lookup| bob.post("/invitations/accept", &Accept { lookup, ..elsewhere.clone() }).await;

    attempt(vec![0; 32].into()).await.refused("invite_not_found");
    attempt(late.lookup().lookup).await.refused("invite_expired");
    let mismatch = attempt(for_cat.lookup().lookup).await;
    mismatch.refused("invite_email_mismatch");
    assert!(!contains(&mismatch.body, b"cat@"));
    attempt(for_bob.lookup().lookup).await.refused("email_unverified");
    app.verify(&bob).await;
    attempt(for_bob.lookup().lookup).await.refused("invite_account_mismatch");

    assert_eq!(app.count("invitations WHERE uses > 0").await, 0);
    bob.join(&for_bob).await;
}

#[tokio::test]
async fn an_expired_invitation_is_refused_before_any_sweep() {
    let (app, mut ann) = household("").await;
    let (bob, invite) = (app.person("Bob").await, ann.invite(expired()).await);
    app.post("/invitations/preview", &invite.lookup()).await.refused("invite_expired");
    bob.post("/invitations/accept", &bob.acceptance_at(&invite, now() - 60_000))
        .await
        .refused("invite_expired");
}

#[tokio::test]
async fn an_open_links_credential_does_not_carry_a_join_by_a_bound_one() {
    let (app, mut ann) = household("").await;
    let (open, for_cat) = (ann.invite(link()).await, ann.invite(bound_to("cat@example.com")).await);
    let bob = app.person("Bob").await;
    let mixed = Accept { lookup: open.lookup().lookup, ..bob.acceptance(&for_cat) };
    bob.post("/invitations/accept", &mixed).await.refused_for("invalid_request", "this invitation");
}

#[tokio::test]
async fn the_invited_address_cannot_bring_in_another_identity() {
    let (app, mut ann) = household("").await;
    let [bob, cat] = app.people(["Bob", "Cat"]).await;
    let invite = ann.invite(bound_to("bob@example.com")).await;
    bob.post("/invitations/accept", &cat.acceptance(&invite)).await.refused("forbidden");

    let mut without_token = bob.acceptance(&invite);
    *without_token.join.0.last_mut().unwrap() ^= 1;
    bob.post("/invitations/accept", &without_token).await.refused_for("invalid_request", "signature");
}

#[tokio::test]
async fn a_second_claimant_of_an_address_must_prove_it() {
    let (app, mut ann) = household("").await;
    app.unverified("Mallory", "bob@example.com").await;
    let bob = app.unverified("Bob", "bob@example.com").await;
    bob.accept(&ann.invite(bound_to("bob@example.com")).await).await.refused("email_unverified");
    bob.join(&ann.invite(link()).await).await;
}

#[tokio::test]
async fn with_verification_off_the_matching_address_is_enough() {
    let (app, mut ann) = household("--verify-email off").await;
    let invite = ann.invite(bound_to("bob@example.com")).await;
    app.unverified("Cat", "cat@example.com").await.accept(&invite).await.refused("invite_email_mismatch");
    app.unverified("Bob", "bob@example.com").await.join(&invite).await;
}

#[tokio::test]
async fn simultaneous_accepts_on_two_replicas_make_as_many_members_as_allowed() {
    let (app, mut ann) = household("").await;
    let replica = app.replica().await;
    let mut people = Vec::new();
    for number in 0..50 {
        let person = app.unverified("Guest", &format!("guest{number}@example.com")).await;
        people.push(if number % 2 == 0 { person.on(&replica) } else { person });
    }
    for (max_uses, approval, members) in [(1, false, 2), (3, false, 5), (2, true, 5)] {
        let invite = ann.invite(InvitationDraft { max_uses, approval, ..link() }).await;
        let accepts: Vec<_> = people.iter().map(|person| person.acceptance(&invite)).collect();
        let sent =
            people.iter().zip(&accepts).map(|(person, accept)| person.post("/invitations/accept", accept));
        let mut outcomes = join_all(sent).await.into_iter().map(|answer| answer.outcome());
        let before = people.len();
        people.retain(|_| {
            outcomes
                .next()
                .filter(|outcome| outcome != "ok")
                .inspect(|code| assert_eq!(code, "invite_used"))
                .is_some()
        });

        ann.sync().await;
        assert_eq!((before - people.len(), ann.log().member_count()), (max_uses as usize, members));
    }
}

#[tokio::test]
async fn of_an_accept_and_a_revoke_exactly_one_wins() {
    let (app, mut ann) = household("").await;
    for person in app.people(["Bob", "Cat", "Dan", "Eve"]).await {
        let invite = ann.invite(link()).await;
        let (accepted, mut revoked) = tokio::join!(person.accept(&invite), ann.revoke(&invite));
        if revoked.outcome() == "conflict" {
            revoked = ann.revoke(&invite).await;
        }
        let outcomes = [accepted.outcome(), revoked.outcome()];
        assert!(outcomes == ["ok", "invite_used"] || outcomes == ["invite_revoked", "ok"], "{outcomes:?}");
    }
}
