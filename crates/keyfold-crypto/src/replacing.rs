//! Makes `replace` entries: for one's own new identity, or for someone whom one vouches for.

use keyfold_protocol::{
    Action, Immediate, SignedEntry, SignedSuccession, Trusted,
    wire::{Grant, NewEntry, RecipientKey},
};

use crate::{Author, Identity, NewEpoch, Result, author::refusal, new_epoch::Cause};

impl Author<'_> {
    /// Puts `successor` in this member's own place. `published` need not be trusted.
    pub fn replace_self(&self, successor: &Identity, published: &[RecipientKey]) -> Result<NewEntry> {
        let Some(new) = self.begin_own_replacement(successor, published)? else {
            return self.hand_over(successor);
        };
        self.finish_epoch(&new, &new.seal()?)
    }

    /// [`Author::replace_self`] up to the sealing. A viewer starts no epoch, and calls [`Author::hand_over`].
    pub fn begin_own_replacement(
        &self,
        successor: &Identity,
        published: &[RecipientKey],
    ) -> Result<Option<NewEpoch>> {
        if !self.log.replacing_rotates(&self.identity.id()) {
            return Ok(None);
        }
        let succession = successor.succeed(self.log.account(), self.identity.id(), self.time)?;
        self.begin_replacement(&succession, successor.sealing_key(), published).map(Some)
    }

    /// Begins the epoch in which a successor, whose public key is `sealing_key`, takes a member's place.
    pub fn begin_replacement(
        &self,
        signed: &SignedSuccession,
        sealing_key: &[u8],
        published: &[RecipientKey],
    ) -> Result<NewEpoch> {
        let cause = Cause::Replacement(signed.clone());
        self.check_cause(&cause)?;
        let effects =
            self.log.replacement(&self.identity.id(), signed, self.time, &mut Immediate).map_err(refusal)?;
        let mut keys = published.to_vec();
        keys.push(RecipientKey {
            id: signed.succession.successor.id(),
            sealing_key: sealing_key.to_vec().into(),
            vacancy: None,
        });
        self.begin_epoch(cause, &effects, &keys)
    }

    /// A viewer's own replacement: the successor gets the current key, and the next writer rotates.
    pub fn hand_over(&self, successor: &Identity) -> Result<NewEntry> {
        let succession = successor.succeed(self.log.account(), self.identity.id(), self.time)?;
        self.check_departure(&self.identity.id(), Some(successor.id()))?;
        let (recipient, mut grants) = (successor.id(), Vec::new());
        if self.log.member(&recipient).is_none() {
            let sealed =
                self.keyring.get(self.log.epoch())?.grant(&recipient, successor.sealing_key())?.into();
            grants.push(Grant { recipient, sealed });
        }
        self.replace_entry(Action::Leave, &succession, grants)
    }

    /// Signs a removal or a leaving as a `replace` entry, whether or not the rules allow it.
    pub fn sign_replace(&self, action: Action, succession: &SignedSuccession) -> Result<SignedEntry> {
        self.sign_entry(self.change(action).unsigned_replace(succession))
    }

    pub(crate) fn replace_entry(
        &self,
        action: Action,
        succession: &SignedSuccession,
        grants: Vec<Grant>,
    ) -> Result<NewEntry> {
        let entry = self.sign_replace(action, succession)?;
        self.log.check(&entry, &mut Trusted).map_err(refusal)?;
        Ok(NewEntry { entry: entry.bytes().to_vec().into(), grants })
    }
}
