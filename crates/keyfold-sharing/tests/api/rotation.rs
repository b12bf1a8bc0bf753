//! New epochs, and the grants that go with them.

use keyfold_protocol::{
    Id, Role, manifest,
    wire::{GrantPage, HeldGrant, InvitationDraft, InvitationStatus, NewEntry, SealedKey},
};

use crate::device::{Device, expired, household, link, with_approval};

async fn grants(device: &Device) -> Vec<HeldGrant> {
    device.list("/grants").await
}

#[tokio::test]
async fn cat_is_invited_bob_is_removed_and_cat_reads_everything() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Member).await;
    bob.write("before").await;
    ann.remove(&bob).await;
    let invite = ann.invite(link()).await;
    ann.rotate().await;
    ann.write("after").await;

    assert_eq!(app.person("Cat").await.join(&invite).await.texts, ["before", "after"]);
    bob.get("/sync?log=3&commits=1").await.refused("forbidden");
    assert_eq!(app.count("grants").await, 5, "four of Ann's, one of Cat's, none of Bob's");
}

#[tokio::test]
async fn a_rotation_brings_exactly_the_grants_that_it_signed() {
    let (app, mut ann) = household("").await;
    ann.add(&app, "Bob", Role::Member).await;
    ann.invite(link()).await;
    let honest = ann.author().rotate(Vec::new(), &ann.recipients().await).unwrap();
    let changes: [fn(&mut NewEntry); 4] = [
        |entry| entry.grants.truncate(2),
        |entry| entry.grants.swap(0, 1),
        |entry| entry.grants[1].sealed.0[50] ^= 1,
        |entry| entry.grants[2].recipient = Id([255; 32]),
    ];
    for change in changes {
        let mut entry = honest.clone();
        change(&mut entry);
        ann.post("/entries", &entry).await.refused_for("invalid_request", "grants");
    }

    ann.append(Ok(honest.clone())).await;
    assert_eq!(ann.get("/grants").await.json::<GrantPage>().manifest.0, manifest::of(&honest.grants));
}

#[tokio::test]
async fn a_rotation_reaches_each_of_many_members() {
    let (app, mut ann) = household("").await;
    let invite = ann.invite(InvitationDraft { max_uses: 6, ..link() }).await;
    let mut devices = Vec::new();
    for person in app.people(["Bob", "Cat", "Dan", "Eve", "Fay", "Gus"]).await {
        devices.push(person.join(&invite).await);
    }
    ann.rotate().await;
    for device in &mut devices {
        device.sync().await;
        assert!(device.keyring.has(1));
    }
}

#[tokio::test]
async fn a_joiner_keeps_their_claim_until_they_reseal_and_their_old_grants_after() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    ann.rotate().await;
    let summary = |grants: Vec<HeldGrant>| {
        grants.iter().map(|one| (one.epoch, one.claim.is_some())).collect::<Vec<_>>()
    };
    assert_eq!(summary(bob.page("").await.meta.grants), [(2, false), (0, true)]);

    let resealed = bob.author().reseal_to_self(0).unwrap();
    bob.send("PUT", "/grant", &resealed).await.ok();
    bob.send("PUT", "/grant", &resealed).await.ok();
    assert_eq!(summary(bob.page("").await.meta.grants), [(2, false)]);
    assert_eq!(summary(grants(&bob).await), [(2, false), (1, false), (0, false)]);

    let newest = grants(&bob).await.remove(0).sealed;
    bob.send("PUT", "/grant", &SealedKey { epoch: 2, ..resealed.clone() }).await.ok();
    bob.send("PUT", "/grant", &SealedKey { epoch: 3, ..resealed }).await.refused("not_found");
    assert!(grants(&bob).await[0].sealed == newest, "only a grant with a claim is replaced");
}

#[tokio::test]
async fn a_removal_revokes_each_link_and_erases_its_key() {
    let (app, mut ann) = household("").await;
    let came_by = ann.invite(InvitationDraft { role: Role::Admin, max_uses: 5, ..link() }).await;
    let mut bob = app.person("Bob").await.join(&came_by).await;
    let written = bob.invite(link()).await;
    let other = ann.invite(link()).await;
    ann.remove(&bob).await;

    let disguised = app.person("Robert").await;
    for invite in [&came_by, &written, &other] {
        disguised.accept(invite).await.refused("invite_revoked");
        assert_eq!(ann.status(invite).await, InvitationStatus::Revoked);
    }
    assert_eq!(app.count("invitations WHERE sealed_key IS NOT NULL").await, 0);
}

#[tokio::test]
async fn a_demoted_admins_invitations_are_revoked() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Admin).await;
    let invite = bob.invite(link()).await;
    ann.sync().await;
    ann.append(ann.author().change_role(bob.person.id(), Role::Member)).await;
    app.post("/invitations/preview", &invite.lookup()).await.refused("invite_revoked");
}

#[tokio::test]
async fn a_leaked_link_is_revoked_and_the_key_replaced_in_one_step() {
    let (app, mut ann) = household("").await;
    let (leaked, other) = (ann.invite(link()).await, ann.invite(link()).await);
    let entry = ann.author().rotate(vec![leaked.id], &ann.recipients().await).unwrap();
    ann.send("DELETE", &other.path(""), &entry).await.refused_for("invalid_request", "this invitation");
    ann.send("DELETE", &leaked.path(""), &entry).await.ok();

    app.post("/invitations/preview", &leaked.lookup()).await.refused("invite_revoked");
    assert!(app.person("Bob").await.join(&other).await.keyring.has(1));
}

#[tokio::test]
async fn an_expired_invitation_is_a_recipient_until_a_rotation_passes_it_over() {
    let (app, mut ann) = household("--retention-days 0").await;
    let swept = ann.invite(expired()).await;
    app.sweep().await;
    let unswept = ann.invite(expired()).await;
    ann.invite(with_approval()).await;
    let mut expected = [ann.person.id(), swept.id, unswept.id];
    expected.sort();
    assert_eq!(ann.recipients().await.iter().map(|key| key.id).collect::<Vec<_>>(), expected);

    ann.rotate().await;
    assert_eq!(ann.recipients().await.len(), 1);
    assert_eq!(app.count("invitations WHERE sealed_key IS NOT NULL").await, 0);
    assert_eq!(ann.status(&unswept).await, InvitationStatus::Expired);
}

#[tokio::test]
async fn a_join_racing_a_rotation_ends_with_the_newest_key() {
    let (app, mut ann) = household("").await;
    for person in app.people(["Bob", "Cat", "Dan"]).await {
        let invite = ann.invite(link()).await;
        let rotation = ann.author().rotate(Vec::new(), &ann.recipients().await).unwrap();
        let (rotated, joined) = tokio::join!(ann.post("/entries", &rotation), person.accept(&invite));
        joined.ok();
        assert!(["ok", "conflict"].contains(&rotated.outcome().as_str()));
        let device = Device::open(&person, ann.id).await;
        assert!(device.keyring.has(device.log().epoch()));
    }
}
