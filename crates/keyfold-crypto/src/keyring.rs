//! The epoch keys that one member holds, each checked against the log.

use std::sync::{Arc, OnceLock};

use keyfold_protocol::{
    Body, CommitHeader, Epoch, Id, KeyLink, Log, codec::Reader, label, manifest, sealing_key_hash,
    wire::HeldGrant,
};
use zeroize::Zeroizing;

use crate::{
    AccountKey, Error, Identity, InviteToken, Result, UnlockKey,
    seal::seal,
    secret::{Cipher, Secret},
};

/// The keys of one account. Cloning shares them.
#[derive(Clone, Debug, Default)]
pub struct Keyring {
    /// By epoch.
    pub(crate) keys: Vec<Option<Arc<EpochKey>>>,
    /// Held epochs that a later held key does not lead to, in order. With honest rotations, only the newest.
    roots: Vec<u32>,
    /// Keys of lost histories, each with the epoch that saved it. They only open rows and files.
    pub(crate) lost: Vec<(u32, Arc<EpochKey>)>,
    /// Identities that a lost device holds.
    pub(crate) retired: Vec<Id>,
    /// An epoch whose key is missing by its rotator's fault.
    withheld: Option<u32>,
    /// An epoch that the server has asked writers to end.
    asked: Option<u32>,
}

impl Keyring {
    /// Opens a grant, and with it every earlier key that it leads to.
    pub fn accept(&mut self, log: &Log, identity: &Identity, grant: &HeldGrant) -> Result<()> {
        self.take(log, EpochKey::from_grant(log, identity, grant)?);
        Ok(())
    }

    /// Opens those of a server's grants that open. Gives the epochs of the ones that came by an invitation.
    pub fn accept_all(&mut self, log: &Log, identity: &Identity, grants: &[HeldGrant]) -> Vec<u32> {
        let mut claimed = Vec::new();
        for grant in grants {
            let is_claim = grant.claim.is_some();
            if is_claim || !self.has(grant.epoch) {
                let opened = self.accept(log, identity, grant).is_ok();
                claimed.extend((opened && is_claim).then_some(grant.epoch));
            }
        }
        claimed
    }

    /// If the current key is missing: the rotator whose fault that is. It is an error if it is the server's.
    pub fn blame(
        &mut self,
        log: &Log,
        me: &Identity,
        grants: &[HeldGrant],
        manifest: &[u8],
    ) -> Result<Option<Id>> {
        if self.has(log.epoch()) {
            return Ok(None);
        }
        let grant =
            grants.iter().find(|grant| grant.epoch == log.epoch()).ok_or(Error::MissingKey(log.epoch()))?;
        if !Self::is_rotators_fault(log, me, grant, manifest) {
            return self.accept(log, me, grant).map(|()| None);
        }
        self.withheld = Some(log.epoch());
        Ok(log.epochs().last().map(|epoch| epoch.author))
    }

    /// Refuses to go on without the current key, unless [`Keyring::blame`] has named a rotator for that.
    pub fn check_current(&self, log: &Log) -> Result<()> {
        if self.withheld == Some(log.epoch()) { Ok(()) } else { self.get(log.epoch()).map(drop) }
    }

    /// Encrypts as few keys as lead to the rest, for this device's own store. Empty if none is held.
    pub fn save(&self, account: &Id, unlock: &UnlockKey) -> Result<Vec<u8>> {
        if self.roots.is_empty() {
            return Ok(Vec::new());
        }
        // Sized beforehand: growing would leave a copy of a key in freed memory.
        let mut plaintext = Zeroizing::new(Vec::with_capacity(self.roots.len() * 36));
        for epoch in &self.roots {
            plaintext.extend_from_slice(&epoch.to_be_bytes());
            plaintext.extend_from_slice(self.get(*epoch)?.key.expose());
        }
        unlock.cipher.encrypt(&plaintext, &[label::SAVED_KEYS, &account.0].concat())
    }

    /// Takes up what [`Keyring::save`] made, if the log commits to it.
    pub fn restore(&mut self, log: &Log, saved: &[u8], unlock: &UnlockKey) -> Result<()> {
        if saved.is_empty() {
            return Ok(());
        }
        let plaintext = unlock.cipher.decrypt(saved, &[label::SAVED_KEYS, &log.account().0].concat())?;
        let mut reader = Reader::new(&plaintext, "saved keys");
        while !reader.rest().is_empty() {
            let key = EpochKey::new(log.account(), reader.u32()?, AccountKey::import(reader.take(32)?)?);
            self.take(log, key.checked(log)?);
        }
        Ok(())
    }

    fn take(&mut self, log: &Log, key: EpochKey) {
        let epoch = key.epoch;
        if self.has(epoch) {
            return;
        }
        self.keys.resize(self.keys.len().max(log.epoch() as usize + 1), None);
        self.roots.insert(self.roots.partition_point(|root| *root < epoch), epoch);
        let mut unread = vec![key];
        while let Some(key) = unread.pop() {
            // A link that does not open is its author's doing, since they signed it; the rest still count.
            let Some(Epoch { links, lost, .. }) = log.epoch_numbered(key.epoch) else { continue };
            for saved in lost {
                let opened =
                    key.follow(&saved.link).ok().filter(|lost| lost.commitment() == saved.key_commitment);
                self.lost.extend(opened.map(|lost| (key.epoch, Arc::new(lost))));
            }
            for earlier in links.iter().filter_map(|link| key.follow(link).ok()).filter(|key| key.is_in(log))
            {
                self.roots.retain(|root| *root != earlier.epoch);
                if !self.has(earlier.epoch) && unread.iter().all(|waiting| waiting.epoch != earlier.epoch) {
                    unread.push(earlier);
                }
            }
            if let Some(slot) = self.keys.get_mut(key.epoch as usize) {
                *slot = Some(Arc::new(key));
            }
        }
    }

    /// Whether a grant is false, and exactly what the current epoch's rotator signed for this member.
    /// Any other grant that [`Keyring::accept`] refuses is of the server's making.
    pub fn is_rotators_fault(log: &Log, member: &Identity, grant: &HeldGrant, manifest: &[u8]) -> bool {
        // The manifest covers neither epoch nor claim, and a server could spoil a true grant through either.
        let addressed = match &grant.claim {
            None => grant.recipient == member.id(),
            Some(claim) => {
                let logged = log.invitation(&grant.recipient).and_then(|logged| logged.sealing_key_hash);
                let key =
                    InviteToken::from_claim(claim, member).and_then(|token| token.sealing().public_key());
                key.is_ok_and(|key| logged == Some(sealing_key_hash(&key)))
            }
        };
        addressed
            && grant.epoch == log.epoch()
            && log.epochs().last().and_then(|epoch| epoch.manifest_digest) == Some(manifest::digest(manifest))
            && manifest::lists(manifest, &grant.recipient, &grant.sealed)
            && EpochKey::from_grant(log, member, grant).is_err()
    }

    /// Whether this epoch's key is held.
    pub fn has(&self, epoch: u32) -> bool {
        self.get(epoch).is_ok()
    }

    /// Whether the key of every epoch is held.
    pub fn has_all(&self, log: &Log) -> bool {
        log.epochs().iter().all(|epoch| self.has(epoch.number))
    }

    /// How many keys are held, lost ones included.
    pub fn count(&self) -> usize {
        self.keys.iter().flatten().count() + self.lost.len()
    }

    /// Whether this member must rotate before handing the key out: someone has left, or a dishonest
    /// rotation withheld the current key or cut it off from keys that this member holds.
    pub fn needs_rotation(&self, log: &Log) -> bool {
        log.rotation_due() || !self.has(log.epoch()) || self.roots.len() > 1
    }

    /// Whether this member must rotate before encrypting anything at `now`: for those reasons, or because someone who
    /// has no access any more may know the key. Handing such a key to a newcomer gives nothing away.
    pub fn needs_rotation_to_write(&self, log: &Log, now: u64) -> bool {
        self.needs_rotation(log) || log.is_exposed(now) || self.asked == Some(log.epoch())
    }

    /// Takes the server's word that the current key is sealed to someone who should no longer have it, or is from a backup.
    pub fn ask_rotation(&mut self, log: &Log, is_asked: bool) {
        self.asked = is_asked.then_some(log.epoch());
    }

    /// Decrypts the account's first name, and checks it against the log.
    pub fn open_name(&self, log: &Log, boxed: &[u8]) -> Result<String> {
        let key = self.get(0)?;
        let name = key.cipher(label::KEY_NAME).decrypt(boxed, &[])?;
        if log.name_commitment().is_some_and(|signed| signed != name_commitment(&key.key, &name)) {
            return Err(Error::Mismatch("the name"));
        }
        Ok(String::from_utf8_lossy(&name).into_owned())
    }

    /// Appends a commit's plaintext to `out`, or leaves `out` as it was.
    pub fn open_commit(&self, header: &CommitHeader, body: &[u8], out: &mut Vec<u8>) -> Result<()> {
        self.get(header.epoch)?.records().decrypt_onto(
            Body::parse(body).boxed,
            &Self::commit_aad(header),
            out,
        )
    }

    /// What a commit's body is bound to, beyond the account and epoch of its key.
    pub fn commit_aad(header: &CommitHeader) -> [u8; 41] {
        let mut aad = [u8::from(header.is_snapshot()); 41];
        aad[..8].copy_from_slice(&header.seq.to_be_bytes());
        aad[8..40].copy_from_slice(&header.author.0);
        aad
    }

    /// The AES-256-GCM key of an epoch's commits, for a platform with faster AES than this crate's.
    pub fn expose_records_key(&self, epoch: u32) -> Result<Zeroizing<[u8; 32]>> {
        Ok(Zeroizing::new(*self.get(epoch)?.derive(label::KEY_RECORDS).expose()))
    }

    pub(crate) fn get(&self, epoch: u32) -> Result<&EpochKey> {
        self.keys.get(epoch as usize).and_then(Option::as_deref).ok_or(Error::MissingKey(epoch))
    }

    /// Links from a new key that lead to every key held here.
    pub(crate) fn links_from(&self, new: &EpochKey) -> Result<Vec<KeyLink>> {
        self.roots.iter().map(|epoch| new.link_to(self.get(*epoch)?)).collect()
    }
}

/// A key that knows its account and epoch, so that everything derived from it is bound to both.
#[derive(Debug)]
pub(crate) struct EpochKey {
    account: Id,
    pub(crate) epoch: u32,
    key: AccountKey,
    records: OnceLock<Cipher>,
    rows: OnceLock<Cipher>,
}

impl EpochKey {
    pub(crate) fn new(account: Id, epoch: u32, key: AccountKey) -> Self {
        Self { account, epoch, key, records: OnceLock::new(), rows: OnceLock::new() }
    }

    pub(crate) fn cipher(&self, label: &[u8]) -> Cipher {
        Cipher::new(&self.derive(label))
    }

    pub(crate) fn records(&self) -> &Cipher {
        self.records.get_or_init(|| self.cipher(label::KEY_RECORDS))
    }

    pub(crate) fn rows(&self) -> &Cipher {
        self.rows.get_or_init(|| self.cipher(label::KEY_ROWS))
    }

    pub(crate) fn grant(&self, recipient: &Id, sealing_key: &[u8]) -> Result<Vec<u8>> {
        seal(sealing_key, &self.key.0, &[&grant_info(&self.account, self.epoch, recipient)])
    }

    fn from_grant(log: &Log, identity: &Identity, grant: &HeldGrant) -> Result<Self> {
        let info = grant_info(&log.account(), grant.epoch, &grant.recipient);
        let secret = match &grant.claim {
            Some(claim) => {
                InviteToken::from_claim(claim, identity)?.sealing().open(&grant.sealed, &[&info])?
            }
            None => identity.sealing.open(&grant.sealed, &[&info])?,
        };
        Self::new(log.account(), grant.epoch, AccountKey(secret)).checked(log)
    }

    fn checked(self, log: &Log) -> Result<Self> {
        if self.is_in(log) { Ok(self) } else { Err(Error::Mismatch("a key")) }
    }

    pub(crate) fn derive(&self, label: &[u8]) -> Secret {
        Secret::derive(self.key.expose(), &[label, &self.account.0, &self.epoch.to_be_bytes()])
    }

    fn is_in(&self, log: &Log) -> bool {
        log.epoch_numbered(self.epoch).is_some_and(|epoch| epoch.key_commitment == self.commitment())
    }

    pub(crate) fn commitment(&self) -> Id {
        commitment(&self.key, self.epoch)
    }

    pub(crate) fn link_to(&self, earlier: &Self) -> Result<KeyLink> {
        let boxed =
            self.cipher(label::KEY_LINK).encrypt(earlier.key.expose(), &earlier.epoch.to_be_bytes())?;
        Ok(KeyLink { epoch: earlier.epoch, wrapped: boxed.try_into().map_err(|_| Error::Decryption)? })
    }

    fn follow(&self, link: &KeyLink) -> Result<Self> {
        let secret = self.cipher(label::KEY_LINK).unwrap(&link.wrapped, &link.epoch.to_be_bytes())?;
        Ok(Self::new(self.account, link.epoch, AccountKey(secret)))
    }
}

/// It names no account, because the first commitment is part of what the account's id is the hash of.
pub(crate) fn commitment(key: &AccountKey, epoch: u32) -> Id {
    Id(*Secret::derive(key.expose(), &[label::KEY_COMMITMENT, &epoch.to_be_bytes()]).expose())
}

/// Keyed, so that the server cannot test guesses of the name.
pub(crate) fn name_commitment(key: &AccountKey, name: &[u8]) -> Id {
    Id(*Secret::derive(key.expose(), &[label::NAME_COMMITMENT, name]).expose())
}

fn grant_info(account: &Id, epoch: u32, recipient: &Id) -> Vec<u8> {
    [label::GRANT, &account.0, &epoch.to_be_bytes(), &recipient.0].concat()
}
