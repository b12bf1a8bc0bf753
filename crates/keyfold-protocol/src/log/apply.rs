//! How a checked entry changes the log. Nothing here can fail.

use std::mem::take;

use super::{Checked, Epoch, Invitation, Log, Member, Person, Replacement, Step, holds};
use crate::{Action, Change, Entry, Id, Role, SignedEntry};

impl Log {
    pub(super) fn apply(&mut self, entry: &SignedEntry, Checked { head, effects }: Checked) {
        self.steps.extend(Step::of(entry, self.length(), &effects));
        if let Some((id, member)) = effects.joined {
            member.came_by.inspect(|invitation| self.count_use(invitation));
            self.add(id, member);
        }
        if let Some(id) = effects.departed {
            self.set_role(&id, None);
            self.member_count -= 1;
        }
        for (id, role) in effects.roles {
            self.set_role(&id, Some(role));
        }
        let index = self.length();
        for id in effects.revoked.iter().chain(&effects.lapsed) {
            self.close(id);
            if let Some(closed) = self.invitations.get_mut(id) {
                closed.revoked_by = holds(&effects.revoked, id).then_some(index);
            }
        }
        self.now.head = head;
        self.now.pin = None;
        if let Entry::Change(change) = entry.entry() {
            self.apply_change(entry.hash(), change);
            if let Some(signed) = entry.succession() {
                let (old, new) = (signed.succession.replaces, signed.succession.successor.id());
                self.replacements.push(Replacement { old, new, author: change.author });
            }
        }
        self.moments.push(self.now);
    }

    pub(super) fn add(&mut self, id: Id, member: Member) {
        let mut roles = self.people.get_mut(&id).map(|person| take(&mut person.roles)).unwrap_or_default();
        roles.push((self.length() + 1, Some(member.role)));
        self.people.insert(id, Person { member, roles });
        self.member_count += 1;
    }

    fn apply_change(&mut self, hash: Id, change: &Change) {
        self.now.pin = Some(change.pin);
        match &change.action {
            Action::Invite { terms, signing_key, sealing_key_hash } => {
                let invitation = Invitation {
                    author: change.author,
                    created_at: change.time,
                    terms: *terms,
                    signing_key: *signing_key,
                    sealing_key_hash: *sealing_key_hash,
                    uses: 0,
                    revoked_by: None,
                    index: self.length(),
                };
                self.invitations.insert(hash, invitation);
                if let Err(place) = self.open.binary_search(&hash) {
                    self.open.insert(place, hash);
                }
            }
            Action::Remove(.., rotation) | Action::Rotate(_, rotation) | Action::TakeOver(_, rotation) => {
                self.now.epoch = self.next_epoch(rotation.lost.iter().map(|key| key.link.epoch));
                self.epochs.push(Epoch {
                    number: self.now.epoch,
                    author: change.author,
                    key_commitment: rotation.key_commitment,
                    manifest_digest: Some(rotation.manifest_digest),
                    links: rotation.links.clone(),
                    lost: rotation.lost.clone(),
                });
                (self.now.rotation_due, self.exposed) = (false, false);
            }
            Action::Leave => self.now.rotation_due = true,
            Action::Revoke(_) | Action::Admit(_) | Action::ChangeRole(..) | Action::Transfer(_) => {}
        }
    }

    fn count_use(&mut self, id: &Id) {
        if let Some(invitation) = self.invitations.get_mut(id) {
            invitation.uses += 1;
            if invitation.uses == invitation.terms.max_uses {
                self.close(id);
            }
        }
    }

    fn close(&mut self, id: &Id) {
        self.exposed |= self.holds_key(id);
        if let Ok(place) = self.open.binary_search(id) {
            self.open.remove(place);
        }
    }

    fn set_role(&mut self, id: &Id, role: Option<Role>) {
        let from = self.length() + 1;
        if let Some(person) = self.people.get_mut(id) {
            person.roles.push((from, role));
            person.member.role = role.unwrap_or(person.member.role);
        }
    }
}
