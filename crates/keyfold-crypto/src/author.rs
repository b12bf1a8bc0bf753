//! Makes what a member sends: entries with their grants, and commits.

use keyfold_protocol::{
    Action, Body, Change, Closing, CommitHead, CommitHeader, Create, Effects, Entry, Id, Immediate, Log,
    Part, Role, SignedEntry, Terms, Trusted, Violation, label, sealing_key_hash,
    wire::{
        Grant, InvitationDraft, JoinRequest, NewAccount, NewEntry, NewInvitation, RecipientKey, SealedKey,
    },
};

use crate::{
    AccountKey, Error, Identity, InviteToken, Keyring, Note, Preview, Result,
    keyring::{EpochKey, commitment, name_commitment},
    new_epoch::{Cause, NewEpoch, verified_key},
};

/// A new account, ready to send.
pub struct Founded {
    /// Its id.
    pub id: Id,
    /// The request that creates it.
    pub request: NewAccount,
}

/// Makes an account with a fresh key.
pub fn found_account(owner: &Identity, name: &str, time: u64) -> Result<Founded> {
    let key = AccountKey::generate()?;
    let create = Create {
        time,
        owner: owner.public(),
        key_commitment: commitment(&key, 0),
        name_commitment: Some(name_commitment(&key, name.as_bytes())),
    };
    let mut entry = Entry::Create(create).unsigned_bytes();
    owner.sign(&[label::SIGN_CREATE], &mut entry);
    let id = SignedEntry::parse(&entry)?.hash();
    let key = EpochKey::new(id, 0, key);
    let request = NewAccount {
        entry: entry.into(),
        grant: key.grant(&owner.id(), owner.sealing_key())?.into(),
        name: key.cipher(label::KEY_NAME).encrypt(name.as_bytes(), &[])?.into(),
    };
    Ok(Founded { id, request })
}

/// A member, at one verified state of an account. Every entry is run past the rules before it is returned.
#[derive(Clone, Copy)]
pub struct Author<'a> {
    /// Who signs.
    pub identity: &'a Identity,
    /// The verified log.
    pub log: &'a Log,
    /// The last verified commit.
    pub commits: CommitHead,
    /// The keys that they hold.
    pub keyring: &'a Keyring,
    /// The time to put in entries.
    pub time: u64,
}

impl Author<'_> {
    /// Makes an invitation, and gives its id.
    pub fn invite(&self, token: &InviteToken, draft: InvitationDraft) -> Result<(Id, NewInvitation)> {
        let InvitationDraft {
            role,
            expires_at,
            max_uses,
            approval,
            email,
            account_name,
            inviter_name,
            message,
        } = draft;
        // In an entry 0 stands for "never", which is the opposite of what was asked for.
        if expires_at.is_some_and(|time| !(1..1 << 53).contains(&time)) {
            return Err(Error::Misuse(
                "An invitation's expiry must be from 1 to 2^53 - 1 milliseconds since 1970.",
            ));
        }
        if max_uses == 0 {
            return Err(Error::Misuse("An invitation must allow at least one use."));
        }
        let terms = Terms { role, expires_at, max_uses, approval, bound: email.is_some() };
        let sealing_key = (!approval).then(|| token.sealing().public_key()).transpose()?;
        let entry = self.checked(Action::Invite {
            terms,
            signing_key: token.signer().public(),
            sealing_key_hash: sealing_key.as_deref().map(sealing_key_hash),
        })?;

        self.check_none_retired()?;
        let (id, account) = (entry.hash(), self.log.account());
        let grant = sealing_key.as_deref().map(|key| self.current_key()?.grant(&id, key)).transpose()?;
        let note = Note { token: InviteToken::parse(token.expose())?, email, message: message.clone() };
        let mailable = approval && terms.bound;
        let admin_note = mailable.then(|| note.encrypt_for_admins(self.writing_key()?, &id)).transpose()?;
        let inviter = self.identity.id();
        let preview =
            Preview { account, invitation: id, inviter, terms, account_name, inviter_name, message };
        let request = NewInvitation {
            entry: entry.bytes().to_vec().into(),
            lookup_hash: token.lookup_hash(),
            sealing_key: sealing_key.map(Into::into),
            grant: grant.map(Into::into),
            preview: preview.encrypt(token)?.into(),
            note: note.encrypt(self.identity, &account, &id)?.into(),
            admin_note: admin_note.map(Into::into),
            email: note.email,
            mail: None,
        };
        Ok((id, request))
    }

    /// Withdraws an invitation.
    pub fn revoke(&self, invitation: Id) -> Result<NewEntry> {
        self.entry(Action::Revoke(invitation), Vec::new())
    }

    /// Admits `joiner`, whose safety number was compared. A request by anyone else is refused.
    pub fn admit(&self, joiner: Id, request: &JoinRequest) -> Result<NewEntry> {
        let join = SignedEntry::parse(&request.join)?;
        let named = matches!(join.entry(), Entry::Join(join)
            if join.joiner.id() == joiner && join.joiner.sealing_key_hash == sealing_key_hash(&request.sealing_key));
        if !named {
            return Err(Error::Mismatch("the requester"));
        }
        self.log.check_request(&join, &mut Immediate).map_err(refusal)?;
        let sealed = self.current_key()?.grant(&joiner, &request.sealing_key)?.into();
        self.entry(Action::Admit(Box::new(join)), vec![Grant { recipient: joiner, sealed }])
    }

    /// The same, but only if the request is signed for `role`, the one that the approver was shown.
    pub fn admit_as(&self, joiner: Id, role: Role, request: &JoinRequest) -> Result<NewEntry> {
        let asked =
            self.log.requested(&SignedEntry::parse(&request.join)?, &mut Immediate).map_err(refusal)?;
        if asked.role == role {
            self.admit(joiner, request)
        } else {
            Err(Error::Mismatch("the requested role"))
        }
    }

    /// Gives a member another role.
    pub fn change_role(&self, member: Id, role: Role) -> Result<NewEntry> {
        self.entry(Action::ChangeRole(member, role), Vec::new())
    }

    /// Makes a member the owner.
    pub fn transfer(&self, member: Id) -> Result<NewEntry> {
        self.entry(Action::Transfer(member), Vec::new())
    }

    /// Leaves the account.
    pub fn leave(&self) -> Result<NewEntry> {
        self.entry(Action::Leave, Vec::new())
    }

    /// Removes a member, withdraws the links that hold the key, and starts an epoch. `published` need not be trusted.
    pub fn remove(&self, member: Id, published: &[RecipientKey]) -> Result<NewEntry> {
        let new = self.begin_removal(member, &[], published)?;
        self.finish_epoch(&new, &new.seal()?)
    }

    /// Withdraws these invitations, if any, and starts an epoch. `published` need not be trusted.
    pub fn rotate(&self, revoked: Vec<Id>, published: &[RecipientKey]) -> Result<NewEntry> {
        let new = self.begin_rotation(revoked, published)?;
        self.finish_epoch(&new, &new.seal()?)
    }

    /// What removing a member would do to the invitations, but for those in `keep`.
    pub fn closing(&self, member: Id, keep: &[Id]) -> Result<Closing> {
        self.log.closing(&self.identity.id(), &member, keep, self.time).map_err(refusal)
    }

    /// [`Author::remove`] up to the sealing. It leaves the links in `keep` open.
    pub fn begin_removal(&self, member: Id, keep: &[Id], published: &[RecipientKey]) -> Result<NewEpoch> {
        self.begin_removal_naming(member, self.closing(member, keep)?.named, published)
    }

    /// Begins the epoch that removes one of the second seats that `published` shows, if this author may remove any.
    /// Its person has not been shut out by that, so no other link is withdrawn.
    pub fn begin_vacating(&self, published: &[RecipientKey]) -> Result<Option<NewEpoch>> {
        let is_removable = |id: &Id| self.log.removal(&self.identity.id(), id, &[], self.time).is_ok();
        let seat = published.iter().find(|key| key.vacancy.is_some() && is_removable(&key.id));
        seat.map(|seat| self.begin_removal_naming(seat.id, Vec::new(), published)).transpose()
    }

    /// Begins the epoch in which this admin becomes the owner, and the owner is no member.
    pub fn begin_taking_over(&self, published: &[RecipientKey]) -> Result<NewEpoch> {
        let owner = self.log.members().find(|(_, member)| member.role == Role::Owner).map(|(id, _)| *id);
        let owner = owner.unwrap_or_default();
        let effects = self.log.taking_over(&self.identity.id(), &owner, self.time).map_err(refusal)?;
        self.begin_epoch(Cause::TakeOver(owner), &effects, published)
    }

    /// [`Author::rotate`] up to the sealing.
    pub fn begin_rotation(&self, revoked: Vec<Id>, published: &[RecipientKey]) -> Result<NewEpoch> {
        let effects = self.log.rotation(&self.identity.id(), &revoked, self.time).map_err(refusal)?;
        self.begin_epoch(Cause::Rotation(revoked), &effects, published)
    }

    /// The rest of either, on the same log. `sealed` is the outputs of the epoch's jobs, one after the other.
    pub fn finish_epoch(&self, new: &NewEpoch, sealed: &[u8]) -> Result<NewEntry> {
        if new.head != self.log.head() {
            return Err(Error::Misuse(
                "The account changed while its key was being replaced. Begin the replacement again.",
            ));
        }
        self.check_cause(&new.cause)?;
        let (action, grants) = new.finish(self.keyring, sealed)?;
        let author = Author { time: new.time, ..*self };
        match &new.cause {
            Cause::Replacement(succession) => author.replace_entry(action, succession, grants),
            _ => author.entry(action, grants),
        }
    }

    /// Seals a key that came by invitation to the joiner's own identity.
    pub fn reseal_to_self(&self, epoch: u32) -> Result<SealedKey> {
        self.check_none_retired()?;
        let sealed = self.keyring.get(epoch)?.grant(&self.identity.id(), self.identity.sealing_key())?;
        Ok(SealedKey { epoch, sealed: sealed.into() })
    }

    /// Seals the current key afresh to an open invitation.
    pub fn reseal_to_invitation(&self, id: Id, published: &[RecipientKey]) -> Result<SealedKey> {
        let open = self.log.open_invitations().find(|(open, _)| **open == id);
        let hash = open.and_then(|(_, invitation)| invitation.sealing_key_hash);
        let hash =
            hash.ok_or(Error::Misuse("Only a pending invitation that carries a key can be repaired."))?;
        let key = verified_key(published.iter().find(|key| key.id == id), hash)?;
        Ok(SealedKey { epoch: self.log.epoch(), sealed: self.current_key()?.grant(&id, key)?.into() })
    }

    /// Encrypts and signs a commit: its header, then its body.
    pub fn commit(&self, plaintext: &[u8], part: Option<Part>) -> Result<Vec<u8>> {
        if part.is_some_and(|part| part.index >= part.count) {
            return Err(Error::Misuse("A part's index must be less than the count of parts."));
        }
        let mut header = self.next_header(part)?;
        let boxed = self.writing_key()?.records().encrypt(plaintext, &Keyring::commit_aad(&header))?;
        let body = Body::bytes(self.time, &boxed);
        drop(boxed);
        header.body_len = body.len() as u32;
        header.body_hash = Id::digest(&body);
        let mut commit = self.sign_header(&header);
        commit.extend_from_slice(&body);
        Ok(commit)
    }

    /// Signs a header as it is, whether or not the rules allow it.
    pub fn sign_header(&self, header: &CommitHeader) -> Vec<u8> {
        let mut bytes = header.unsigned_bytes();
        self.identity.sign(&[label::SIGN_COMMIT, &self.log.account().0], &mut bytes);
        bytes
    }

    /// Signs an action as it is, whether or not the rules allow it.
    pub fn sign_action(&self, action: Action) -> Result<SignedEntry> {
        self.sign_entry(Entry::Change(self.change(action)).unsigned_bytes())
    }

    fn begin_removal_naming(
        &self,
        member: Id,
        named: Vec<Id>,
        published: &[RecipientKey],
    ) -> Result<NewEpoch> {
        let effects = self.log.removal(&self.identity.id(), &member, &named, self.time).map_err(refusal)?;
        self.begin_epoch(Cause::Removal(member, named), &effects, published)
    }

    pub(crate) fn begin_epoch(
        &self,
        cause: Cause,
        effects: &Effects,
        published: &[RecipientKey],
    ) -> Result<NewEpoch> {
        self.check_cause(&cause)?;
        NewEpoch::new(self, cause, effects, published)
    }

    pub(crate) fn change(&self, action: Action) -> Change {
        let (time, previous, author) = (self.time, self.log.head(), self.identity.id());
        Change { time, previous, pin: self.commits, author, action }
    }

    pub(crate) fn sign_entry(&self, mut bytes: Vec<u8>) -> Result<SignedEntry> {
        self.identity.sign(&[label::SIGN_CHANGE, &self.log.account().0], &mut bytes);
        Ok(SignedEntry::parse(&bytes)?)
    }

    fn entry(&self, action: Action, grants: Vec<Grant>) -> Result<NewEntry> {
        Ok(NewEntry { entry: self.checked(action)?.bytes().to_vec().into(), grants })
    }

    fn checked(&self, action: Action) -> Result<SignedEntry> {
        let entry = self.sign_action(action)?;
        self.log.check(&entry, &mut Trusted).map_err(refusal)?;
        Ok(entry)
    }

    /// The header of the next commit, without its body, if the rules let this author write now.
    pub(crate) fn next_header(&self, part: Option<Part>) -> Result<CommitHeader> {
        let header = CommitHeader {
            seq: self.commits.seq + 1,
            previous: self.commits.hash,
            log_length: self.log.length(),
            log_head: self.log.head(),
            epoch: self.log.epoch(),
            author: self.identity.id(),
            part,
            body_len: 0,
            body_hash: Id::default(),
        };
        self.log.check_commit(&header).map_err(refusal)?;
        Ok(header)
    }

    /// The current key, if anything may be encrypted under it.
    pub(crate) fn writing_key(&self) -> Result<&EpochKey> {
        let key = self.current_key()?;
        if self.keyring.needs_rotation_to_write(self.log, self.time) {
            Err(Error::Refused(Violation::RotationDue))
        } else {
            Ok(key)
        }
    }

    /// The current key, if it may be handed out.
    fn current_key(&self) -> Result<&EpochKey> {
        self.check_none_retired()?;
        let key = self.keyring.get(self.log.epoch())?;
        if self.keyring.needs_rotation(self.log) {
            Err(Error::Refused(Violation::RotationDue))
        } else {
            Ok(key)
        }
    }
}

/// A rule that our own entry breaks is the caller's mistake, not a lie of the server's.
pub(crate) fn refusal(error: keyfold_protocol::Error) -> Error {
    match error {
        keyfold_protocol::Error::Violation(rule) if rule != Violation::WrongAccount => Error::Refused(rule),
        other => other.into(),
    }
}
