//! After a restore: `ours` is what a device had verified, and `theirs` goes on from the backup.

use keyfold_protocol::{Action, Divergence, Id, Mend, Role, Role::*, Terms};

use crate::story::*;

/// Ann owns it, Bob and Mallory are admins, and Cat is a member.
fn backup() -> Story {
    Story::with(&[("bob", Admin), ("mallory", Admin), ("cat", Member)])
}

/// The two histories, where only the device's has Mallory's removal.
fn removal_lost(backup: Story) -> (Story, Story) {
    let mut ours = backup.clone();
    ours.remove("ann", "mallory").unwrap();
    (ours, backup)
}

fn seen_by(who: &str, ours: &Story, theirs: &Story) -> Divergence {
    ours.log.divergence(&theirs.log, &id(who), None, &[])
}

fn blockers(who: &str, ours: &Story, theirs: &Story) -> Vec<Id> {
    seen_by(who, ours, theirs).blockers(&theirs.log, &id(who))
}

#[test]
fn a_log_that_only_goes_further_has_lost_nothing() {
    let (ours, _) = removal_lost(backup());
    let mut theirs = ours.clone();
    let link = theirs.invite("ann", MANY).unwrap();
    theirs.join("mallory", link).unwrap();
    assert_eq!(seen_by("cat", &ours, &theirs), Divergence::default());
}

#[test]
fn an_undone_removal_is_mended_by_whoever_may_and_blocks_everyone_else() {
    let (ours, theirs) = removal_lost(backup());
    let (found, mallory) = (seen_by("ann", &ours, &theirs), vec![id("mallory")]);
    assert_eq!((&found.undone_removals, &found.unsafe_access), (&mallory, &mallory));
    assert_eq!(found.mends(&theirs.log, &id("ann")), [Mend::Remove(id("mallory"))]);
    assert_eq!(
        ["ann", "bob", "cat"].map(|who| blockers(who, &ours, &theirs)),
        [vec![], mallory.clone(), mallory]
    );
    assert_eq!(ours.log.divergence(&theirs.log, &id("cat"), None, &[id("mallory")]), Divergence::default());
}

#[test]
fn a_former_owner_who_was_removed_blocks_her_successor() {
    let (mut ours, theirs) = (backup(), backup());
    ours.act("ann", Action::Transfer(id("bob"))).and(ours.remove("bob", "ann")).unwrap();
    assert_eq!(blockers("bob", &ours, &theirs), [id("ann")]);
}

#[test]
fn lost_demotions_and_joins_are_reported_and_block_nobody() {
    let mut theirs = backup();
    theirs.write("cat").and(theirs.rotate("cat")).unwrap();
    let mut ours = theirs.clone();
    ours.write("cat").and(ours.set_role("ann", "bob", Viewer)).unwrap();
    let link = ours.invite("ann", ONCE).unwrap();
    ours.join("dan", link).unwrap();
    let found = seen_by("ann", &ours, &theirs);
    let (undone_demotions, missing_members) = (vec![(id("bob"), Viewer)], vec![id("dan")]);
    assert_eq!(
        found,
        Divergence { undone_demotions, missing_members, common_commit: 1, ..Divergence::default() }
    );
    assert_eq!(found.mends(&theirs.log, &id("ann")), [Mend::Demote(id("bob"), Viewer)]);
}

#[test]
fn a_newcomer_is_unsafe_if_mallory_invited_or_approved_them_and_only_then() {
    for (inviter, approver, safe) in [
        ("bob", None, true),
        ("bob", Some("ann"), true),
        ("mallory", None, false),
        ("mallory", Some("ann"), false),
        ("bob", Some("mallory"), false),
    ] {
        let (ours, mut theirs) = removal_lost(backup());
        let link = theirs.invite(inviter, Terms { approval: approver.is_some(), ..ONCE }).unwrap();
        match approver {
            Some(approver) => theirs.admit(approver, "dan", link).unwrap(),
            None => theirs.join("dan", link).unwrap(),
        };
        theirs.act("mallory", Action::Leave).unwrap();
        assert_eq!(seen_by("cat", &ours, &theirs).unknown_members.is_empty(), safe);
        assert_eq!(blockers("cat", &ours, &theirs).is_empty(), safe, "{inviter}, {approver:?}");
    }
}

#[test]
fn so_is_one_whom_an_admin_invited_who_had_been_demoted() {
    let (mut ours, mut theirs) = (backup(), backup());
    ours.set_role("ann", "mallory", Viewer).unwrap();
    let link = theirs.invite("mallory", MANY).unwrap();
    theirs.join("puppet", link).unwrap();
    assert_eq!(blockers("cat", &ours, &theirs), [id("puppet"), link]);
}

#[test]
fn mallory_cannot_hide_her_approval_by_leaving_at_the_entry_at_which_she_was_removed() {
    let mut theirs = backup();
    let ask = theirs.invite("bob", ASK).unwrap();
    let mut ours = theirs.clone();
    ours.rotate("ann").and(ours.remove("ann", "mallory")).unwrap();
    theirs.admit("mallory", "puppet", ask).and(theirs.act("mallory", Action::Leave)).unwrap();
    assert_eq!(blockers("cat", &ours, &theirs), [id("puppet")]);
}

#[test]
fn a_link_that_had_closed_in_any_way_is_unsafe_and_so_is_whoever_uses_it() {
    let closings: [fn(&mut Story, Id); 3] = [
        |home, link| _ = home.act("ann", Action::Revoke(link)).unwrap(),
        |home, link| _ = home.join("eve", link).unwrap(),
        |home, _| _ = home.rotate("ann").unwrap(),
    ];
    for close in closings {
        let mut theirs = backup();
        let link = theirs.invite("ann", Terms { expires_at: Some(2000), ..ONCE }).unwrap();
        let mut ours = Story { now: 3000, ..theirs.clone() };
        close(&mut ours, link);
        let found = seen_by("bob", &ours, &theirs);
        assert_eq!(
            (found.mends(&theirs.log, &id("bob")), found.reopened_invitations),
            (vec![Mend::Revoke(link)], vec![link])
        );
        assert_eq!(blockers("cat", &ours, &theirs), [link]);
        theirs.join("stranger", link).unwrap();
        assert_eq!(blockers("cat", &ours, &theirs), [id("stranger")]);
    }
}

#[test]
fn so_is_whoever_shares_a_link_with_mallory() {
    let (ours, mut theirs) = removal_lost(backup());
    theirs.act("mallory", Action::Leave).unwrap();
    let link = theirs.invite("ann", MANY).unwrap();
    theirs.join("puppet", link).unwrap();
    assert_eq!(blockers("cat", &ours, &theirs), []);
    theirs.join("mallory", link).and(theirs.act("mallory", Action::Leave)).unwrap();
    assert_eq!(blockers("cat", &ours, &theirs), [id("puppet")]);
}

#[test]
fn a_lost_devices_keys_are_unsafe_again_even_for_their_owner_and_so_is_the_thiefs_successor() {
    let (mut ours, mut theirs) = (backup(), backup());
    ours.replace("ann", "ann", "ann 2").unwrap();
    assert_eq!(["ann", "bob"].map(|who| blockers(who, &ours, &theirs)), [[id("ann")], [id("ann")]]);
    let mut robbed = theirs.clone();
    robbed.replace("ann", "ann", "thief").unwrap();
    assert_eq!(blockers("bob", &ours, &robbed), [id("thief")]);

    theirs.now += 1;
    theirs.replace("ann", "ann", "ann 2").unwrap();
    assert_eq!(seen_by("bob", &ours, &theirs), Divergence::default());
}

#[test]
fn a_known_member_stays_known_under_keys_that_they_or_a_rightful_member_signed_for_and_under_no_others() {
    let (mut ours, mut theirs) = (backup(), backup());
    ours.set_role("ann", "mallory", Member).unwrap();
    theirs.replace("cat", "cat", "cat 2").and(theirs.replace("cat 2", "cat 2", "cat 3")).unwrap();
    theirs.replace("bob", "cat 3", "cat 4").unwrap();
    let undone_demotions = vec![(id("mallory"), Member)];
    assert_eq!(seen_by("bob", &ours, &theirs), Divergence { undone_demotions, ..Divergence::default() });
    theirs.replace("mallory", "cat 4", "vouched").unwrap();
    let found = seen_by("bob", &ours, &theirs);
    assert_eq!([found.unknown_members, found.unsafe_access], [[id("vouched")], [id("vouched")]]);
}

fn mends(who: &str, ours: &Story, theirs: &Story) -> Vec<Mend> {
    seen_by(who, ours, theirs).mends(&theirs.log, &id(who))
}

fn bring(home: &mut Story, inviter: &str, who: &str, role: Role) {
    home.now += 1;
    let link = home.invite(inviter, Terms { role, ..ONCE }).unwrap();
    home.join(who, link).unwrap();
}

#[test]
fn whoever_came_by_rightful_admins_stays_however_they_became_admins() {
    let (ours, mut theirs) = removal_lost(backup());
    bring(&mut theirs, "ann", "dan", Admin);
    bring(&mut theirs, "dan", "eve", Member);
    theirs.set_role("ann", "cat", Admin).unwrap();
    bring(&mut theirs, "cat", "fay", Viewer);
    theirs.act("ann", Action::Transfer(id("eve"))).unwrap();
    bring(&mut theirs, "eve", "gus", Admin);
    theirs.invite("gus", MANY).unwrap();
    assert_eq!(mends("eve", &ours, &theirs), [Mend::Remove(id("mallory"))]);

    theirs.set_role("mallory", "fay", Member).unwrap();
    assert_eq!(seen_by("eve", &ours, &theirs).undone_demotions, [(id("fay"), Viewer)]);
}

#[test]
fn someone_who_was_shut_out_again_and_then_invited_on_purpose_stays() {
    let (ours, mut theirs) = removal_lost(backup());
    let mut unaware = theirs.clone();
    unaware.act("mallory", Action::Leave).unwrap();
    bring(&mut unaware, "bob", "mallory", Member);
    assert_eq!(mends("ann", &ours, &unaware), [Mend::Remove(id("mallory"))]);

    theirs.now += 1;
    theirs.remove("ann", "mallory").unwrap();
    bring(&mut theirs, "bob", "mallory", Member);
    assert_eq!(seen_by("ann", &ours, &theirs), Divergence::default());

    // An even later removal is not overruled by a history in which she was let back in earlier.
    let mut later = Story { now: 5000, ..backup() };
    later.remove("ann", "mallory").unwrap();
    assert_eq!(mends("ann", &later, &theirs), [Mend::Remove(id("mallory"))]);
}

#[test]
fn someone_whom_the_backup_never_had_is_let_back_in_once_a_merge_has_told_of_their_removal() {
    let (mut ours, backup) = (backup(), backup());
    bring(&mut ours, "ann", "dan", Member);
    let mut left = ours.clone();
    ours.remove("ann", "dan").and(ours.remove("ann", "mallory")).and(left.act("dan", Action::Leave)).unwrap();
    for (merger, is_known) in [(None, false), (Some("mallory"), false), (Some("cat"), true)] {
        let mut theirs = Story { now: 2000, ..backup.clone() };
        merger.map(|who| theirs.save(who, [1]).unwrap());
        bring(&mut theirs, "bob", "dan", Member);
        assert_eq!(!seen_by("ann", &ours, &theirs).undone_removals.contains(&id("dan")), is_known);
        assert_eq!(mends("ann", &left, &theirs), []);
    }
}

#[test]
fn a_promotion_stands_only_if_the_demotion_was_known() {
    let (mut ours, mut theirs) = (backup(), backup());
    ours.set_role("ann", "cat", Viewer).unwrap();
    let mut unaware = theirs.clone();
    unaware.set_role("ann", "cat", Admin).unwrap();
    assert_eq!(mends("ann", &ours, &unaware), [Mend::Demote(id("cat"), Viewer)]);
    theirs.now += 1;
    theirs.set_role("ann", "cat", Viewer).and(theirs.set_role("ann", "cat", Admin)).unwrap();
    assert_eq!(mends("ann", &ours, &theirs), []);
}

#[test]
fn keys_that_are_replaced_anew_are_believed_by_their_holder_and_by_others_on_proof() {
    let (mut ours, mut theirs) = (backup(), backup());
    ours.replace("ann", "ann", "ann 2").unwrap();
    theirs.replace("ann", "ann", "ann 3").unwrap();
    bring(&mut theirs, "ann 3", "dan", Admin);
    assert_eq!(seen_by("ann 3", &ours, &theirs), Divergence::default());
    assert_eq!(blockers("bob", &ours, &theirs).len(), 2);
    let proved = ours.log.divergence(&theirs.log, &id("bob"), Some(id("ann 3")), &[]);
    assert_eq!(proved, Divergence::default());

    // Only a key that no former member had proves anything.
    theirs.save("ann 3", [1]).unwrap();
    assert_eq!(ours.log.first_saved(&theirs.log).map(|(epoch, _)| epoch.author), Some(id("ann 3")));
    ours.remove("ann 2", "mallory").unwrap();
    assert!(ours.log.first_saved(&theirs.log).is_none());
}

#[test]
fn someone_stays_whom_a_merger_left_who_knew_of_their_removal_and_could_have_redone_it() {
    let mut ours = backup();
    ours.rotate("ann").and(ours.remove("ann", "mallory")).unwrap();
    for (merger, known, stays) in
        [("ann", 2, true), ("ann", 1, false), ("bob", 2, false), ("mallory", 2, false)]
    {
        let mut theirs = backup();
        theirs.save(merger, 1..=known).unwrap();
        assert_eq!(mends("ann", &ours, &theirs).is_empty(), stays, "{merger}, {known}");
    }

    let (mut ours, mut theirs) = (backup(), backup());
    ours.replace("cat", "cat", "cat 2").and(theirs.save("ann", [1])).unwrap();
    assert_eq!(mends("ann", &ours, &theirs), [Mend::Remove(id("cat"))]);
}

#[test]
fn keys_that_came_in_without_a_right_get_none_by_taking_a_second_seat() {
    let (ours, mut theirs) = removal_lost(backup());
    theirs.replace("mallory", "mallory", "puppet").and(theirs.replace("cat", "cat", "puppet")).unwrap();
    assert_eq!(mends("ann", &ours, &theirs), [Mend::Remove(id("puppet"))]);
}
