//! An admin takes over from an owner who has gone.

use keyfold_platform::{
    clock::{self, DAY},
    sql,
};
use keyfold_protocol::{
    Role,
    wire::{InvitationStatus, MemberRow, NewEntry},
};

use crate::device::{Device, household, link};

async fn take_over(admin: &Device) -> NewEntry {
    let epoch = admin.author().begin_taking_over(&admin.list("/recipients").await).unwrap();
    admin.author().finish_epoch(&epoch, &epoch.seal().unwrap()).unwrap()
}

#[tokio::test]
async fn only_after_the_owner_has_been_gone_for_the_waiting_period() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Admin).await;
    let spare = bob.invite(link()).await;
    let gone = |days: i64| {
        sql!("UPDATE identities SET gone_at = $2 WHERE id = $1", ann.person.id(), clock::now() - days * DAY)
    };
    let entry = take_over(&bob).await;
    bob.post("/owner", &entry).await.refused_for("forbidden", "neither disabled nor erased");
    app.run(gone(13)).await;
    bob.post("/owner", &entry).await.refused_for("forbidden", "can take over after");
    app.run(gone(14)).await;
    bob.post("/entries", &entry).await.refused_for("invalid_request", "/owner");
    for _ in 0..2 {
        bob.post("/owner", &entry).await.ok();
    }

    bob.sync().await;
    let members: Vec<_> =
        bob.list::<MemberRow>("/members").await.iter().map(|row| (row.id, row.role)).collect();
    assert_eq!(members, [(bob.person.id(), Role::Owner)]);
    assert!(!entry.grants.iter().any(|grant| [ann.person.id(), spare.id].contains(&grant.recipient)));
    assert_eq!(bob.log().invitation(&spare.id).unwrap().status(0), InvitationStatus::Revoked);
    ann.get("/sync").await.refused("forbidden");
}

#[tokio::test]
async fn the_log_takes_it_only_from_an_admin_and_against_the_owner() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Admin).await;
    let cat = ann.add(&app, "Cat", Role::Admin).await.person.id();
    let dan = ann.add(&app, "Dan", Role::Member).await.person.id();
    bob.sync().await;
    let (log, owner, admin) = (bob.log(), ann.person.id(), bob.person.id());
    assert!(log.taking_over(&admin, &owner, 0).is_ok());
    for (author, subject) in [(dan, owner), (owner, owner), (admin, cat), (admin, admin), (admin, dan)] {
        assert!(log.taking_over(&author, &subject, 0).is_err());
    }
}
