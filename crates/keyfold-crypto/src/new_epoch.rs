//! A fresh epoch key on its way to its recipients. Sealing is the slow part, so other threads can do it.

use std::sync::Arc;

use keyfold_protocol::{
    Action, Effects, Id, IdMap, LostKey, Role, Rotation, SignedSuccession,
    codec::{Reader, Writer},
    manifest, sealing_key_hash,
    wire::{Grant, RecipientKey, Vacancy},
};
use zeroize::Zeroizing;

use crate::{AccountKey, Author, Error, Keyring, Result, keyring::EpochKey, secret::Secret};

/// Made by one of the `begin_` methods of [`crate::Author`].
#[derive(Debug)]
pub struct NewEpoch {
    pub(crate) head: Id,
    pub(crate) time: u64,
    pub(crate) cause: Cause,
    account: Id,
    epoch: u32,
    key: Secret,
    /// From the log, each with the public key that the log names, or none if it is to go without.
    recipients: Vec<(Id, Vec<u8>)>,
}

#[derive(Debug)]
pub(crate) enum Cause {
    /// With the invitations that it names.
    Removal(Id, Vec<Id>),
    Rotation(Vec<Id>),
    /// With the owner who goes.
    TakeOver(Id),
    Replacement(SignedSuccession),
    /// With the lost keys to save, in order of epoch.
    Restore(Vec<Arc<EpochKey>>),
}

impl Cause {
    fn lost(&self) -> &[Arc<EpochKey>] {
        if let Self::Restore(lost) = self { lost } else { &[] }
    }
}

impl NewEpoch {
    pub(crate) fn new(
        author: &Author,
        cause: Cause,
        effects: &Effects,
        published: &[RecipientKey],
    ) -> Result<Self> {
        let Author { log, time, identity, .. } = *author;
        let published: IdMap<_> = published.iter().map(|key| (key.id, key)).collect();
        let mut recipients = Vec::new();
        for recipient in log.recipients(effects) {
            let shown = published.get(&recipient.id).copied();
            let key = verified_key(shown, recipient.sealing_key_hash)?;
            // A server could keep any grant back, so its word is enough. But it cannot leave a key to nobody.
            let is_withheld = shown.is_some_and(|shown| shown.vacancy == Some(Vacancy::Withheld))
                && recipient.id != identity.id()
                && log.member(&recipient.id).is_none_or(|member| member.role != Role::Owner);
            recipients.push((recipient.id, if is_withheld { Vec::new() } else { key.to_vec() }));
        }
        let (account, epoch) = (log.account(), log.next_epoch(cause.lost().iter().map(|key| key.epoch)));
        Ok(Self { head: log.head(), time, cause, account, epoch, key: Secret::random()?, recipients })
    }

    /// How many grants it needs.
    pub fn recipient_count(&self) -> usize {
        self.recipients.len()
    }

    /// Inputs for [`seal_grants`], each for at most `size` recipients. They hold the new key.
    pub fn jobs(&self, size: usize) -> impl Iterator<Item = Zeroizing<Vec<u8>>> {
        self.recipients.chunks(size.max(1)).map(|recipients| {
            // Sized beforehand: growing would leave a copy of the key in freed memory.
            let length = 68 + recipients.iter().map(|(_, key)| 36 + key.len()).sum::<usize>();
            let mut job = Writer(Vec::with_capacity(length));
            job.id(&self.account).u32(self.epoch).raw(self.key.expose());
            for (id, key) in recipients {
                job.id(id).run(key);
            }
            Zeroizing::new(job.0)
        })
    }

    /// The outputs of all its jobs, made on this thread.
    pub fn seal(&self) -> Result<Vec<u8>> {
        self.jobs(usize::MAX).next().map_or(Ok(Vec::new()), |job| seal_grants(&job))
    }

    pub(crate) fn finish(&self, keyring: &Keyring, sealed: &[u8]) -> Result<(Action, Vec<Grant>)> {
        let (mut reader, mut grants) = (Reader::new(sealed, "list of grants"), Vec::new());
        for (recipient, _) in &self.recipients {
            if reader.id()? != *recipient {
                return Err(Error::Misuse("The grants are not in the order of their jobs."));
            }
            grants.push(Grant { recipient: *recipient, sealed: reader.run()?.to_vec().into() });
        }
        reader.finish()?;

        let key = EpochKey::new(self.account, self.epoch, AccountKey::import(self.key.expose())?);
        let mut lost = Vec::new();
        for saved in self.cause.lost() {
            lost.push(LostKey { key_commitment: saved.commitment(), link: key.link_to(saved)? });
        }
        let rotation = Rotation {
            key_commitment: key.commitment(),
            manifest_digest: manifest::digest(&manifest::of(&grants)),
            links: keyring.links_from(&key)?,
            lost,
        };
        let action = match &self.cause {
            Cause::Removal(member, revoked) => Action::Remove(*member, revoked.clone(), rotation),
            Cause::Rotation(revoked) => Action::Rotate(revoked.clone(), rotation),
            Cause::TakeOver(owner) => Action::TakeOver(*owner, rotation),
            Cause::Restore(_) => Action::Rotate(Vec::new(), rotation),
            Cause::Replacement(signed) => Action::Remove(signed.succession.replaces, Vec::new(), rotation),
        };
        Ok((action, grants))
    }
}

/// Does one of [`NewEpoch::jobs`].
pub fn seal_grants(job: &[u8]) -> Result<Vec<u8>> {
    let (mut reader, mut grants) = (Reader::new(job, "sealing job"), Writer::default());
    let key = EpochKey::new(reader.id()?, reader.u32()?, AccountKey::import(reader.take(32)?)?);
    while !reader.rest().is_empty() {
        let recipient = reader.id()?;
        let sealed = match key.grant(&recipient, reader.run()?) {
            // Whoever signed an unusable key into the log goes without; they cannot block the rotation.
            Err(Error::Protocol(keyfold_protocol::Error::BadKey)) => Vec::new(),
            other => other?,
        };
        grants.id(&recipient).run(&sealed);
    }
    Ok(grants.0)
}

pub(crate) fn verified_key(published: Option<&RecipientKey>, hash: Id) -> Result<&[u8]> {
    let key = published.map(|key| &*key.sealing_key).filter(|key| sealing_key_hash(key) == hash);
    key.ok_or(Error::Mismatch("a recipient's public key"))
}
