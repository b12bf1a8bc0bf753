//! Entries and the fold. The input is entries, each behind its length.

use keyfold_protocol::{Action, Entry, Id, Log, Role, SignedEntry, Trusted, codec::Reader};

use super::frozen::pick;

pub fn run(input: &[u8]) -> bool {
    let mut reader = Reader::new(input, "entries");
    let mut entries = std::iter::from_fn(|| reader.run().ok()).filter_map(|bytes| {
        let entry = SignedEntry::parse(bytes).ok()?;
        assert!(bytes.starts_with(&entry.entry().unsigned_bytes()), "an entry has one spelling");
        Some(entry)
    });
    let Some(Ok(mut log)) = entries.next().map(|first| Log::create(&first, &mut Trusted)) else {
        return false;
    };
    for entry in entries {
        let (entry, head) = (fitted(&entry, &log), log.head());
        if let Ok(checked) = log.check(&entry, &mut Trusted) {
            let recipients = log.recipients(&checked.effects);
            assert!(recipients.iter().all(|recipient| Some(recipient.id) != checked.effects.departed));
        }
        assert_eq!(log.append(&entry, &mut Trusted).is_ok(), log.head() != head);
        check(&log);
    }
    log.length() > 1
}

fn check(log: &Log) {
    assert_eq!(log.members().filter(|(_, member)| member.role == Role::Owner).count(), 1);
    assert_eq!(log.members().count(), log.member_count());
    assert_eq!(log.epochs().len(), log.epoch() as usize + 1);
    for (_, open) in log.open_invitations() {
        assert!(!open.revoked && open.uses < open.terms.max_uses);
        assert!(log.member(&open.author).unwrap().role.manages(open.terms.role));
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
                Action::ChangeRole(id, _) | Action::Transfer(id) | Action::Remove(id, _) => pick(id, &people),
                Action::Rotate(ids, _) => ids.iter_mut().for_each(|id| pick(id, &invitations)),
            }
        }
    }
    let unsigned = fields.unsigned_bytes();
    SignedEntry::parse(&[&unsigned, &entry.bytes()[unsigned.len()..]].concat()).unwrap()
}
