//! Saving the keys of a history that a restore undid, so that the app's rows and files under them still open.

use std::sync::Arc;

use keyfold_protocol::{Id, IdMap, Log, LostKey, wire::RecipientKey};

use crate::{Author, Keyring, NewEpoch, Result, author::refusal, keyring::EpochKey, new_epoch::Cause};

impl Author<'_> {
    /// Begins an epoch that saves what `ours` holds and this author's keyring lacks, as far as one entry can.
    pub fn begin_restore(&self, ours: &Keyring, published: &[RecipientKey]) -> Result<NewEpoch> {
        let effects = self.log.rotation(&self.identity.id(), &[], self.time).map_err(refusal)?;
        let mut lost: Vec<Arc<EpochKey>> = Vec::new();
        for key in ours.beyond(self.keyring) {
            let place = lost.partition_point(|other| other.epoch <= key.epoch);
            if place < LostKey::PER_EPOCH || lost[place - LostKey::PER_EPOCH].epoch < key.epoch {
                lost.insert(place, key.clone());
                lost.truncate(LostKey::PER_ENTRY);
            }
        }
        self.begin_epoch(Cause::Restore(lost), &effects, published)
    }
}

impl Keyring {
    /// How many keys are held here and not in `theirs`.
    pub fn count_beyond(&self, theirs: &Keyring) -> usize {
        self.beyond(theirs).len()
    }

    /// The member of `theirs`, the log of these keys, who has proved to hold a key that only members of `ours` had.
    pub fn insider(&self, ours: &Log, theirs: &Log) -> Option<Id> {
        let (epoch, saved) = ours.first_saved(theirs)?;
        let opened = |(saver, key): &(u32, Arc<EpochKey>)| {
            *saver == epoch.number && key.commitment() == saved.key_commitment
        };
        self.lost.iter().any(opened).then_some(epoch.author)
    }

    /// The keys that a row or file of this epoch may be under. Lost ones come last, so they slow down no other row.
    pub(crate) fn candidates(&self, epoch: u32) -> impl Iterator<Item = &EpochKey> {
        let lost = self.lost.iter().map(|(_, key)| &**key).filter(move |key| key.epoch == epoch);
        self.get(epoch).into_iter().chain(lost)
    }

    fn beyond(&self, theirs: &Keyring) -> Vec<&Arc<EpochKey>> {
        let (mut seen, mut beyond) = (IdMap::default(), Vec::new());
        theirs.all().for_each(|key| seen.insert(key.commitment(), ()));
        for key in self.all() {
            let commitment = key.commitment();
            beyond.extend(seen.get(&commitment).is_none().then_some(key));
            seen.insert(commitment, ());
        }
        beyond
    }

    fn all(&self) -> impl Iterator<Item = &Arc<EpochKey>> {
        self.keys.iter().flatten().chain(self.lost.iter().map(|(_, key)| key))
    }
}
