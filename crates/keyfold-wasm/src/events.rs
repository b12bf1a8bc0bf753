//! Log entries as an activity view shows them.

use std::rc::Rc;

use keyfold_protocol::{
    Action, Entry, Id, Log, Role, SignedEntry,
    wire::{EventKind, EventView},
};

/// Adds an event for each entry that it hears of.
pub(crate) fn noting(events: &mut Rc<Vec<EventView>>) -> impl FnMut(&Log, &SignedEntry) {
    |log, entry| Rc::make_mut(events).push(event(log, entry))
}

/// Describes an entry that `log` has just taken.
fn event(log: &Log, entry: &SignedEntry) -> EventView {
    let offered = |invitation: Option<Id>| Some(log.invitation(&invitation?)?.terms.role);
    let (kind, subject, invitation_id, role) = match entry.entry() {
        Entry::Create(_) => (EventKind::Create, None, None, Some(Role::Owner)),
        Entry::Join(join) => (EventKind::Join, None, Some(join.invitation), offered(Some(join.invitation))),
        Entry::Change(change) => match &change.action {
            Action::Invite { terms, .. } => (EventKind::Invite, None, Some(entry.hash()), Some(terms.role)),
            Action::Revoke(invitation) => (EventKind::Revoke, None, Some(*invitation), None),
            Action::Admit(request) => {
                let invitation = log.member(&request.signer()).and_then(|member| member.came_by);
                (EventKind::Admit, Some(request.signer()), invitation, offered(invitation))
            }
            Action::ChangeRole(member, role) => (EventKind::ChangeRole, Some(*member), None, Some(*role)),
            Action::Transfer(member) => (EventKind::Transfer, Some(*member), None, Some(Role::Owner)),
            Action::Remove(member, ..) => (EventKind::Remove, Some(*member), None, None),
            Action::TakeOver(owner, _) => (EventKind::TakeOver, Some(*owner), None, Some(Role::Owner)),
            Action::Leave => (EventKind::Leave, None, None, None),
            Action::Rotate(revoked, _) => (EventKind::Rotate, None, revoked.first().copied(), None),
        },
    };
    let (at, actor) = (entry.time(), entry.signer());
    let event = EventView { kind, at, actor, subject, replaces: None, invitation_id, role };
    match entry.succession().map(|signed| &signed.succession) {
        Some(succession) => EventView {
            kind: EventKind::Replace,
            subject: Some(succession.successor.id()),
            replaces: Some(succession.replaces),
            ..event
        },
        None => event,
    }
}
