//! Entries and the fold. The input is entries, each behind its length.

use keyfold_protocol::{
    Action, Change, Entry, Id, Log, Role, SignedEntry, SignedSuccession, Trusted, codec::Reader,
};

use super::frozen::pick;

pub fn run(input: &[u8]) -> bool {
    fold(input).is_some_and(|log| log.length() > 1)
}

pub fn fold(input: &[u8]) -> Option<Log> {
    let mut reader = Reader::new(input, "entries");
    let mut entries = std::iter::from_fn(|| reader.run().ok()).filter_map(|bytes| {
        let entry = SignedEntry::parse(bytes).ok()?;
        assert!(bytes.starts_with(&unsigned(entry.entry(), entry.succession())), "an entry has one spelling");
        Some(entry)
    });
    let mut log = Log::create(&entries.next()?, &mut Trusted).ok()?;
    // A second history, which lacks the entries with an odd time.
    let mut fork = log.clone();
    for entry in entries {
        if entry.time() % 2 == 0 {
            _ = fork.append(&fitted(&entry, &fork), &mut Trusted);
        }
        let (entry, head) = (fitted(&entry, &log), log.head());
        if let Ok(checked) = log.check(&entry, &mut Trusted) {
            let recipients = log.recipients(&checked.effects);
            assert!(recipients.iter().all(|recipient| Some(recipient.id) != checked.effects.departed));
        }
        assert_eq!(log.append(&entry, &mut Trusted).is_ok(), log.head() != head);
        check(&log);
    }
    compare(&log, &fork);
    compare(&fork, &log);
    Some(log)
}

fn check(log: &Log) {
    assert_eq!(log.members().filter(|(_, member)| member.role == Role::Owner).count(), 1);
    assert_eq!(log.members().count(), log.member_count());
    let numbers: usize = log.epochs().iter().map(|epoch| 1 + epoch.lost.len()).sum();
    assert!((log.epochs().len()..=numbers).contains(&(log.epoch() as usize + 1)));
    assert!(log.replacements().iter().all(|each| !each.is_own() || log.member(&each.old).is_none()));
    for (_, open) in log.open_invitations() {
        assert!(open.revoked_by.is_none() && open.uses < open.terms.max_uses);
        assert!(log.member(&open.author).unwrap().role.manages(open.terms.role));
    }
}

/// Whoever one history has shut out and the other has as a member, and never let in again, is reported as unsafe.
fn compare(ours: &Log, theirs: &Log) {
    let lost = theirs.head_at(ours.length()) != Some(ours.head());
    let found = ours.divergence(theirs, &Id::default(), None, &[]);
    // A merge may have left someone on purpose.
    if theirs.epochs().iter().any(|epoch| !epoch.lost.is_empty()) {
        return;
    }
    let is_closed =
        |id: Id| ours.invitation(&id).is_some() && ours.open_invitations().all(|(open, _)| *open != id);
    let has_stayed = |id: &&Id| theirs.member(id).is_some_and(|member| member.came_by.is_none_or(is_closed));
    for id in ours.former_members().filter(has_stayed) {
        assert_eq!(found.unsafe_access.contains(id), lost);
    }
}

fn unsigned(entry: &Entry, succession: Option<&SignedSuccession>) -> Vec<u8> {
    match (entry, succession) {
        (Entry::Change(change), Some(succession)) => change.unsigned_replace(succession),
        _ => entry.unsigned_bytes(),
    }
}

/// Points the entry's hashes at things in the log, so that it reaches the rules.
fn fitted(entry: &SignedEntry, log: &Log) -> SignedEntry {
    let people: Vec<Id> = log.members().map(|(id, _)| id).chain(log.former_members()).copied().collect();
    let invitations: Vec<Id> = log.invitations().map(|(id, _)| *id).collect();
    let mut fields = entry.entry().clone();
    match &mut fields {
        Entry::Create(_) => {}
        Entry::Join(join) => {
            pick(&mut join.account, &[log.account()]);
            pick(&mut join.invitation, &invitations);
        }
        Entry::Change(change) => {
            change.previous = log.head();
            pick(&mut change.author, &people);
            match &mut change.action {
                Action::Invite { .. } | Action::Leave => {}
                Action::Revoke(id) => pick(id, &invitations),
                Action::Admit(request) => **request = fitted(request, log),
                Action::ChangeRole(id, _) | Action::Transfer(id) | Action::TakeOver(id, _) => {
                    pick(id, &people)
                }
                Action::Remove(id, ids, _) => {
                    pick(id, &people);
                    ids.iter_mut().for_each(|id| pick(id, &invitations));
                }
                Action::Rotate(ids, _) => ids.iter_mut().for_each(|id| pick(id, &invitations)),
            }
        }
    }
    let succession = entry.succession().map(|signed| {
        let mut succession = signed.succession;
        pick(&mut succession.account, &[log.account()]);
        match &fields {
            Entry::Change(Change { action: Action::Leave, author, .. }) => succession.replaces = *author,
            _ => pick(&mut succession.replaces, &people),
        }
        let unsigned = succession.unsigned_bytes();
        SignedSuccession::parse(&[&unsigned, &signed.bytes()[unsigned.len()..]].concat()).unwrap()
    });
    let unsigned = unsigned(&fields, succession.as_ref());
    SignedEntry::parse(&[&unsigned, &entry.bytes()[unsigned.len()..]].concat()).unwrap()
}
