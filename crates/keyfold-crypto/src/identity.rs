use ed25519_dalek::Signer as _;
use keyfold_protocol::{
    Attestation, Id, ProofAction, PublicIdentity, Signature, SignedSuccession, SigningKey, Succession,
    codec::Writer, label, sealing_key_hash,
};
use zeroize::Zeroizing;

use crate::{
    Error, Result, SealingPair, UnlockKey,
    secret::{Cipher, Secret},
};

/// One person's keys, all derived from one seed.
#[derive(Debug)]
pub struct Identity {
    seed: Secret,
    signer: Signer,
    pub(crate) sealing: SealingPair,
    sealing_key: Vec<u8>,
    public: PublicIdentity,
}

impl Identity {
    /// A fresh identity.
    pub fn generate() -> Result<Self> {
        Self::new(Secret::random()?)
    }

    /// The identity with this seed.
    pub fn from_seed(seed: &[u8]) -> Result<Self> {
        Self::new(Secret::from_slice(seed).ok_or(Error::Misuse("A seed is 32 bytes long."))?)
    }

    /// Opens what [`Identity::wrap`] made.
    pub fn unwrap(wrapped: &[u8], unlock: &UnlockKey) -> Result<Self> {
        Self::new(unlock.cipher.unwrap(wrapped, &[])?)
    }

    /// The seed under one way of unlocking, for the server to keep.
    pub fn wrap(&self, unlock: &UnlockKey) -> Result<Vec<u8>> {
        unlock.cipher.encrypt(self.seed.expose(), &[])
    }

    /// Unlocks the same person's earlier identities, once they are restored.
    pub fn as_unlock_key(&self) -> UnlockKey {
        UnlockKey::new(self.notes(&[label::NOTE_SEED]), None)
    }

    /// An identity that this one leads to, and that does not lead back. It is only the key of a device's store.
    pub fn store_keys(&self) -> Result<Self> {
        Self::new(Secret::derive(self.seed.expose(), &[label::IDENTITY_STORE]))
    }

    /// The identity's name everywhere.
    pub fn id(&self) -> Id {
        self.public.id()
    }

    /// The keys as the log holds them.
    pub fn public(&self) -> PublicIdentity {
        self.public
    }

    /// The X-Wing public key.
    pub fn sealing_key(&self) -> &[u8] {
        &self.sealing_key
    }

    /// Shows the server that the holder of the seed asks for `action`.
    pub fn proof(&self, action: ProofAction, context: &str) -> Vec<u8> {
        self.sign_versioned(&action.message(context))
    }

    /// The same, for an [`Attestation`].
    pub fn attest(&self, attestation: Attestation, context: &str) -> Vec<u8> {
        self.sign_versioned(&attestation.message(context))
    }

    /// Asks to take the place of the member `replaces`.
    pub fn succeed(&self, account: Id, replaces: Id, time: u64) -> Result<SignedSuccession> {
        let mut bytes = Succession { time, account, replaces, successor: self.public }.unsigned_bytes();
        self.sign(&[label::SIGN_SUCCESSION], &mut bytes);
        Ok(SignedSuccession::parse(&bytes)?)
    }

    /// The seed, for a device's key store to encrypt.
    pub fn expose_seed(&self) -> &[u8; 32] {
        self.seed.expose()
    }

    /// The AES-256-GCM key of this person's local cache.
    pub fn expose_cache_key(&self) -> Zeroizing<[u8; 32]> {
        Zeroizing::new(*Secret::derive(self.seed.expose(), &[label::IDENTITY_CACHE]).expose())
    }

    /// Appends a signature over `prefix` and `bytes`.
    pub(crate) fn sign(&self, prefix: &[&[u8]], bytes: &mut Vec<u8>) {
        self.signer.append(prefix, bytes);
    }

    /// The cipher for one kind of note to self.
    pub(crate) fn notes(&self, info: &[&[u8]]) -> Cipher {
        Cipher::derive(Secret::derive(self.seed.expose(), &[label::IDENTITY_NOTES]).expose(), info)
    }

    fn sign_versioned(&self, message: &[u8]) -> Vec<u8> {
        let mut proof = Writer::versioned();
        proof.raw(&self.signer.sign(&[message]));
        proof.0
    }

    fn new(seed: Secret) -> Result<Self> {
        let signer = Signer::new(&Secret::derive(seed.expose(), &[label::IDENTITY_SIGNING]));
        let sealing = SealingPair::new(Secret::derive(seed.expose(), &[label::IDENTITY_SEALING]));
        let sealing_key = sealing.public_key()?;
        let public =
            PublicIdentity { signing_key: signer.public(), sealing_key_hash: sealing_key_hash(&sealing_key) };
        Ok(Self { seed, signer, sealing, sealing_key, public })
    }
}

/// An Ed25519 private key.
#[derive(Debug)]
pub(crate) struct Signer(Box<ed25519_dalek::SigningKey>);

impl Signer {
    pub(crate) fn new(seed: &Secret) -> Self {
        Self(Box::new(ed25519_dalek::SigningKey::from_bytes(seed.expose())))
    }

    pub(crate) fn public(&self) -> SigningKey {
        SigningKey(self.0.verifying_key().to_bytes())
    }

    pub(crate) fn append(&self, prefix: &[&[u8]], bytes: &mut Vec<u8>) {
        let signature = self.sign(&[&prefix.concat(), bytes]);
        bytes.extend_from_slice(&signature);
    }

    fn sign(&self, parts: &[&[u8]]) -> Signature {
        self.0.sign(&parts.concat()).to_bytes()
    }
}
