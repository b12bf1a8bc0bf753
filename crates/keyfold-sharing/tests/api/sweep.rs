//! Housekeeping.

use keyfold_platform::{
    clock::{DAY, HOUR},
    sql,
};
use keyfold_protocol::wire::{InvitationDraft, InvitationRow, InvitationStatus};

use crate::{
    device::{expired, household, link, with_approval},
    person::now,
};

#[tokio::test]
async fn the_key_of_an_expired_invitation_is_erased_and_its_row_stays() {
    let (app, mut ann) = household("").await;
    let late = ann.invite(expired()).await;
    let live = ann.invite(InvitationDraft { expires_at: Some(now() + HOUR as u64), ..link() }).await;
    assert!(app.stores(late.grant()).await);

    let replica = app.replica().await;
    tokio::join!(app.sweep(), replica.sweep());
    assert!(!app.stores(late.grant()).await && !app.stores(&*late.request.preview).await);
    assert_eq!(ann.status(&late).await, InvitationStatus::Expired);
    app.person("Bob").await.join(&live).await;
}

#[tokio::test]
async fn a_backdated_rotation_does_not_bring_an_erased_key_back() {
    let (app, mut ann) = household("").await;
    ann.invite(expired()).await;
    app.sweep().await;
    let author = keyfold_crypto::Author { time: now() - HOUR as u64, ..ann.author() };
    let rotation = author.rotate(Vec::new(), &ann.recipients().await).unwrap();
    assert_eq!(rotation.grants.len(), 2);
    ann.append(Ok(rotation)).await;
    assert_eq!(app.count("invitations WHERE sealed_key IS NOT NULL").await, 0);
}

#[tokio::test]
async fn ended_invitations_and_declined_requests_go_after_the_retention() {
    let (app, mut ann) = household("--retention-days 30").await;
    let [bob, cat] = app.people(["Bob", "Cat"]).await;
    let used = ann.invite(link()).await;
    bob.join(&used).await;
    let open = ann.invite(InvitationDraft { max_uses: 2, ..with_approval() }).await;
    cat.accept(&open).await.ok();
    ann.raw("DELETE", &format!("/requests/{}", cat.id()), &[]).await.ok();

    for (days, invitations, requests) in [(29, vec![open.id, used.id], 1), (2, vec![open.id], 0)] {
        app.run(sql!("UPDATE invitations SET closed_at = closed_at - $1", days * DAY)).await;
        app.run(sql!("UPDATE requests SET declined_at = declined_at - $1", days * DAY)).await;
        app.sweep().await;
        let rows: Vec<InvitationRow> = ann.list("/invitations").await;
        assert_eq!(rows.iter().map(|row| row.id).collect::<Vec<_>>(), invitations);
        assert_eq!(app.count("requests").await, requests);
    }
    cat.accept(&used).await.refused("invite_not_found");
    ann.rotate().await;
}

#[tokio::test]
async fn a_snapshot_is_dropped_an_hour_after_its_newest_part() {
    let (app, ann) = household("").await;
    let parts = ann.snapshot(&["a", "b", "c"]);
    let age = || sql!("UPDATE staged_parts SET staged_at = staged_at - $1", HOUR);
    ann.send_part(&parts[0]).await.ok();
    app.run(age()).await;
    ann.send_part(&parts[1]).await.ok();
    app.sweep().await;
    assert_eq!(app.count("staged_parts").await, 2);

    app.run(age()).await;
    app.sweep().await;
    assert_eq!(app.count("staged_parts").await, 0);
    ann.send_part(&parts[2]).await.refused("conflict");
}
