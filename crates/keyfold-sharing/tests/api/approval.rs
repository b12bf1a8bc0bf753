//! Invitations that carry no key.

use keyfold_platform::sql;
use keyfold_protocol::{
    Role,
    wire::{AcceptStatus, Accepted, InvitationDraft, InvitationStatus, JoinRequest, OwnRequest},
};

use crate::{
    device::{Device, bound_to, household, link, with_approval},
    person::{Person, now},
};

fn path(person: &Person) -> String {
    format!("/requests/{}", person.id())
}

async fn declined(person: &Person) -> Vec<bool> {
    person.list::<OwnRequest>("/me/requests").await.iter().map(|request| request.declined).collect()
}

#[tokio::test]
async fn a_request_gives_nothing_until_it_is_admitted() {
    let (app, mut ann) = household("").await;
    ann.write("private").await;
    let [bob, cat] = app.people(["Bob", "Cat"]).await;
    let invite = ann.invite(with_approval()).await;
    let accept = bob.acceptance(&invite);
    assert_eq!(
        bob.post("/invitations/accept", &accept).await.json::<Accepted>().status,
        AcceptStatus::AwaitingApproval
    );

    bob.get(&format!("/accounts/{}/sync", ann.id)).await.refused("forbidden");
    cat.accept(&invite).await.refused("invite_used");
    assert_eq!((declined(&bob).await, declined(&cat).await), (vec![false], vec![]));
    ann.rotate().await;
    ann.append(ann.author().admit(bob.id(), &ann.get(&path(&bob)).await.json())).await;

    assert_eq!(Device::open(&bob, ann.id).await.texts, ["private"]);
    assert!(declined(&bob).await.is_empty());
    assert_eq!(
        bob.post("/invitations/accept", &accept).await.json::<Accepted>().status,
        AcceptStatus::Joined
    );
}

#[tokio::test]
async fn asking_again_while_waiting_uses_nothing() {
    let (app, mut ann) = household("").await;
    let (bob, invite) = (app.person("Bob").await, ann.invite(with_approval()).await);
    for time in [now() - 5000, now()] {
        bob.post("/invitations/accept", &bob.acceptance_at(&invite, time)).await.ok();
    }
    let checked: Accepted = bob.post("/invitations/check", &invite.lookup()).await.json();
    assert_eq!(checked.status, AcceptStatus::AwaitingApproval);
    assert_eq!(ann.row(&invite).await.uses, 1);

    bob.join(&ann.invite(link()).await).await;
    assert!(declined(&bob).await.is_empty(), "joining by a link settles the request");
}

#[tokio::test]
async fn a_declined_request_stays_declined() {
    let (app, mut ann) = household("").await;
    let (bob, invite) = (app.person("Bob").await, ann.invite(with_approval()).await);
    let accept = bob.acceptance_at(&invite, now() - 5000);
    bob.post("/invitations/accept", &accept).await.ok();
    let admission = ann.author().admit(bob.id(), &ann.get(&path(&bob)).await.json()).unwrap();
    for _ in 0..2 {
        ann.raw("DELETE", &path(&bob), &[]).await.ok();
        bob.post("/invitations/accept", &accept).await.ok();
    }

    assert_eq!(declined(&bob).await, [true]);
    ann.get(&path(&bob)).await.refused("not_found");
    ann.post("/entries", &admission).await.refused("not_found");
    bob.accept(&invite).await.refused("invite_used");
    ann.revoke(&invite).await.ok();
    assert_eq!(ann.status(&invite).await, InvitationStatus::Accepted);
    bob.accept(&ann.invite(with_approval()).await).await.ok();
    assert_eq!(declined(&bob).await, [false]);
}

#[tokio::test]
async fn a_join_that_was_never_filed_is_not_admitted() {
    let (app, mut ann) = household("").await;
    let invite = ann.invite(InvitationDraft { approval: true, ..bound_to("bob@example.com") }).await;
    let cat = app.person("Cat").await;
    let request = JoinRequest {
        join: cat.acceptance(&invite).join,
        sealing_key: cat.identity.sealing_key().to_vec().into(),
    };
    ann.post("/entries", &ann.author().admit(cat.id(), &request).unwrap()).await.refused("not_found");
    assert_eq!(app.count("members").await, 1);
}

#[tokio::test]
async fn a_request_must_be_signed_with_the_token() {
    let (app, mut ann) = household("").await;
    let bob = app.person("Bob").await;
    let mut accept = bob.acceptance(&ann.invite(with_approval()).await);
    *accept.join.0.last_mut().unwrap() ^= 1;
    bob.post("/invitations/accept", &accept).await.refused_for("invalid_request", "signature");
}

#[tokio::test]
async fn revoking_turns_down_the_requests_that_wait() {
    let (app, mut ann) = household("").await;
    let (bob, invite) = (app.person("Bob").await, ann.invite(with_approval()).await);
    bob.accept(&invite).await.ok();
    ann.revoke(&invite).await.ok();
    assert_eq!((ann.status(&invite).await, declined(&bob).await), (InvitationStatus::Revoked, vec![true]));
}

#[tokio::test]
async fn a_request_made_in_time_outlasts_expiry_and_retention() {
    let (app, mut ann) = household("--retention-days 0").await;
    let (bob, invite) =
        (app.person("Bob").await, ann.invite(InvitationDraft { max_uses: 2, ..with_approval() }).await);
    bob.accept(&invite).await.ok();
    app.run(sql!("UPDATE invitations SET expires_at = 1")).await;
    app.sweep().await;
    ann.append(ann.author().admit(bob.id(), &ann.get(&path(&bob)).await.json())).await;
    assert_eq!(ann.log().member_count(), 2);
}

#[tokio::test]
async fn an_admin_does_not_decline_a_would_be_admin() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Admin).await;
    let cat = app.person("Cat").await;
    cat.accept(&ann.invite(InvitationDraft { role: Role::Admin, ..with_approval() }).await).await.ok();
    bob.raw("DELETE", &path(&cat), &[]).await.refused("forbidden");
}
