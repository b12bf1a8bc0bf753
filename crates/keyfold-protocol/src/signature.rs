use ed25519_dalek::VerifyingKey;

use crate::{
    Error, Id, IdMap, Result,
    codec::{Reader, Writer},
    label,
};

/// An Ed25519 signature.
pub type Signature = [u8; 64];

/// An Ed25519 public key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SigningKey(pub [u8; 32]);

impl SigningKey {
    /// The one acceptance rule: cofactorless, with a canonical scalar and no low-order key or point.
    pub fn verify(&self, message: &[u8], signature: &Signature) -> Result<()> {
        VerifyingKey::from_bytes(&self.0)
            .and_then(|key| key.verify_strict(message, &ed25519_dalek::Signature::from_bytes(signature)))
            .map_err(|_| Error::BadSignature)
    }

    /// Checks that the holder of this key asked for `action` in `context`.
    pub fn verify_proof(&self, action: ProofAction, context: &str, proof: &[u8]) -> Result<()> {
        self.verify_versioned(&action.message(context), proof)
    }

    /// Checks that the holder of this key made `attestation` in `context`.
    pub fn verify_attestation(&self, attestation: Attestation, context: &str, proof: &[u8]) -> Result<()> {
        self.verify_versioned(&attestation.message(context), proof)
    }

    fn verify_versioned(&self, message: &[u8], proof: &[u8]) -> Result<()> {
        let mut reader = Reader::versioned(proof, "proof")?;
        let signature = reader.array()?;
        reader.finish()?;
        self.verify(message, &signature)
    }

    pub(crate) fn check(&self) -> Result<()> {
        VerifyingKey::from_bytes(&self.0).ok().filter(|key| !key.is_weak()).map(drop).ok_or(Error::BadKey)
    }
}

/// A request that takes the identity's own signature, since a stolen bearer token must not be enough.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProofAction {
    /// Publish this identity.
    Register = 1,
    /// Replace the recovery key.
    ReplaceRecoveryKey = 2,
    /// Add a passkey.
    AddPasskey = 3,
    /// Delete the user.
    DeleteUser = 4,
    /// Delete an account.
    DeleteAccount = 5,
}

impl ProofAction {
    /// What a proof signs.
    pub fn message(self, context: &str) -> Vec<u8> {
        [label::SIGN_PROOF, &[self as u8], context.as_bytes()].concat()
    }
}

/// Further requests that an identity signs, so that the server can tell its device from a stolen bearer token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Attestation {
    /// End a sign-in for good.
    EndSignIn = 1,
    /// Take up a sign-in that a bearer token alone has ended.
    ResumeSignIn = 2,
    /// This earlier identity's seed is held by whoever is signed in.
    HoldIdentity = 3,
    /// Change the address.
    ChangeAddress = 4,
    /// Get a membership token.
    MembershipToken = 5,
    /// Ask whether the server could still give this identity's seed back.
    AskMissing = 6,
    /// Let an invitation from a restored backup admit people again.
    ConfirmInvitation = 7,
}

impl Attestation {
    /// What an attestation signs.
    pub fn message(self, context: &str) -> Vec<u8> {
        [label::SIGN_ATTESTATION, &[self as u8], context.as_bytes()].concat()
    }
}

/// Decides when the signatures that the rules call for are checked.
pub trait Verifier {
    /// Takes one signature over the concatenated parts.
    fn verify(&mut self, key: &SigningKey, parts: &[&[u8]], signature: &Signature) -> Result<()>;

    /// Takes one that a later change of the log can stand for. By default it is taken like any other.
    fn verify_covered(
        &mut self,
        _: Cover,
        key: &SigningKey,
        parts: &[&[u8]],
        signature: &Signature,
    ) -> Result<()> {
        self.verify(key, parts, signature)
    }
}

/// Whose later change makes checking a signature needless. A change signs the whole log before it.
#[derive(Clone, Copy, Debug)]
pub enum Cover {
    /// It is on a change by this author, who vouches for it again with their next.
    Author(Id),
    /// It is by the token of this inviter's invitation. They chose that key, and could have made the signature.
    Inviter(Id),
}

/// Checks each signature at once.
pub struct Immediate;

impl Verifier for Immediate {
    fn verify(&mut self, key: &SigningKey, parts: &[&[u8]], signature: &Signature) -> Result<()> {
        key.verify(&parts.concat(), signature)
    }
}

/// Checks none: for replaying what the same party verified before and kept in its own storage.
pub struct Trusted;

impl Verifier for Trusted {
    fn verify(&mut self, _: &SigningKey, _: &[&[u8]], _: &Signature) -> Result<()> {
        Ok(())
    }
}

/// Collects signatures for other threads. Nothing may be believed until [`check_batch`] has passed each batch.
#[derive(Clone, Default)]
pub struct Deferred(Vec<Vec<u8>>);

impl Deferred {
    /// How many signatures wait.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The signatures, in batches of at most `size`.
    pub fn batches(&self, size: usize) -> impl Iterator<Item = Vec<u8>> {
        self.0.chunks(size.max(1)).map(<[_]>::concat)
    }

    pub(crate) fn receipts(&self) -> impl Iterator<Item = Id> {
        self.0.iter().map(|item| receipt(item))
    }
}

impl Verifier for Deferred {
    fn verify(&mut self, key: &SigningKey, parts: &[&[u8]], signature: &Signature) -> Result<()> {
        let mut item = Writer::default();
        item.raw(&key.0).raw(signature).run(&parts.concat());
        self.0.push(item.0);
        Ok(())
    }
}

/// A reader's way to take a run of log entries: it collects only the signatures that nothing later stands for.
///
/// Which those are depends on where the log ends, so [`Uncovered::end`] must be called there and nowhere else.
/// Every reader of one log then reaches one verdict, however it was cut into pages.
#[derive(Clone, Default)]
pub struct Uncovered {
    /// These must be checked whatever follows.
    pub certain: Deferred,
    /// By whose next change they are covered.
    waiting: IdMap<Deferred>,
}

impl Uncovered {
    pub(crate) fn is_empty(&self) -> bool {
        self.certain.0.is_empty() && self.waiting.iter().next().is_none()
    }

    /// The log ends here, so whatever waits becomes certain.
    pub fn end(&mut self) {
        for (_, waiting) in std::mem::take(&mut self.waiting).iter() {
            self.certain.0.extend_from_slice(&waiting.0);
        }
    }
}

impl Verifier for Uncovered {
    fn verify(&mut self, key: &SigningKey, parts: &[&[u8]], signature: &Signature) -> Result<()> {
        self.certain.verify(key, parts, signature)
    }

    fn verify_covered(
        &mut self,
        cover: Cover,
        key: &SigningKey,
        parts: &[&[u8]],
        signature: &Signature,
    ) -> Result<()> {
        let (Cover::Author(by) | Cover::Inviter(by)) = cover;
        let mut waiting = match cover {
            Cover::Author(_) => Deferred::default(),
            Cover::Inviter(_) => self.waiting.get_mut(&by).map(std::mem::take).unwrap_or_default(),
        };
        waiting.verify(key, parts, signature)?;
        self.waiting.insert(by, waiting);
        Ok(())
    }
}

/// Checks one batch of a [`Deferred`], signature by signature. Gives a receipt for each, one after the other.
pub fn check_batch(batch: &[u8]) -> Result<Vec<u8>> {
    let (mut reader, mut receipts) = (Reader::new(batch, "signature batch"), Writer::default());
    while let item @ [_, ..] = reader.rest() {
        let (key, signature) = (SigningKey(reader.array()?), reader.array()?);
        key.verify(reader.run()?, &signature)?;
        receipts.id(&receipt(&item[..item.len() - reader.rest().len()]));
    }
    Ok(receipts.0)
}

/// It guards against a check that was skipped or lost, not against a caller who lies to itself.
fn receipt(item: &[u8]) -> Id {
    Id::labelled(label::RECEIPT, &[item])
}

/// Splits off the last signature, which covers everything before it.
pub(crate) fn split_signature(bytes: &[u8]) -> Result<(&[u8], &Signature)> {
    bytes.split_last_chunk().ok_or(Error::Malformed("signature"))
}
