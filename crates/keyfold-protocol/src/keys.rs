use curve25519_dalek::{MontgomeryPoint, traits::IsIdentity};
use ml_kem::{EncapsulationKey, MlKem768};

use crate::{
    Error, Id, Result, SigningKey,
    codec::{Reader, Writer},
    label,
};

/// The size of an X-Wing public key: ML-KEM-768's, then X25519's.
pub const SEALING_KEY_LEN: usize = 1184 + 32;

/// The size of a sealed account key: version, encapsulation, key and tag.
pub const GRANT_LEN: usize = 1 + 1120 + 32 + 16;

/// A person's keys as the log holds them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PublicIdentity {
    /// Checks their signatures.
    pub signing_key: SigningKey,
    /// Stands for their much longer sealing key.
    pub sealing_key_hash: Id,
}

impl PublicIdentity {
    /// Checks both published keys.
    pub fn from_keys(signing_key: &[u8], sealing_key: &[u8]) -> Result<Self> {
        let signing_key = SigningKey(signing_key.try_into().map_err(|_| Error::BadKey)?);
        signing_key.check()?;
        check_sealing_key(sealing_key)?;
        Ok(Self { signing_key, sealing_key_hash: sealing_key_hash(sealing_key) })
    }

    /// The identity's name everywhere. It covers both keys.
    pub fn id(&self) -> Id {
        Id::labelled(label::IDENTITY_ID, &[&self.signing_key.0, &self.sealing_key_hash.0])
    }

    /// Reads the two keys, unchecked.
    pub fn read(reader: &mut Reader) -> Result<Self> {
        Ok(Self { signing_key: SigningKey(reader.array()?), sealing_key_hash: reader.id()? })
    }

    /// Writes them.
    pub fn write(&self, writer: &mut Writer) {
        writer.raw(&self.signing_key.0).id(&self.sealing_key_hash);
    }
}

/// How the log names a sealing key.
pub fn sealing_key_hash(key: &[u8]) -> Id {
    Id::labelled(label::SEALING_KEY_HASH, &[key])
}

/// Refuses a sealing key that fails ML-KEM's modulus check or has an X25519 half of low order.
pub fn check_sealing_key(key: &[u8]) -> Result<()> {
    let (lattice, curve) = key.split_last_chunk::<32>().ok_or(Error::BadKey)?;
    EncapsulationKey::<MlKem768>::new(lattice.try_into().map_err(|_| Error::BadKey)?)
        .map_err(|_| Error::BadKey)?;
    check_curve_half(curve)
}

/// The part of [`check_sealing_key`] that an X-Wing library leaves out.
pub fn check_curve_half(curve: &[u8; 32]) -> Result<()> {
    // Times 8 clears the cofactor of the curve and of its twist: only low-order points end at zero.
    let cleared = MontgomeryPoint(*curve).mul_bits_be([true, false, false, false].into_iter());
    if cleared.is_identity() { Err(Error::BadKey) } else { Ok(()) }
}

/// Sixty digits that two people compare: thirty for the identity, then thirty for the account.
///
/// The halves are hashed apart. A server that mailed the invitation can choose the account that one side
/// sees and the identity that the other sees, so one hash over both would need only a birthday collision.
pub fn safety_number(account: &Id, identity: &Id) -> String {
    let halves = [(label::SAFETY_IDENTITY, identity), (label::SAFETY_ACCOUNT, account)];
    let hashes = halves.map(|(label, id)| Id::labelled(label, &[&id.0]));
    let group = |five: &[u8]| five.iter().fold(0u64, |sum, byte| sum << 8 | u64::from(*byte)) % 100_000;
    let groups = hashes.iter().flat_map(|hash| hash.0.chunks_exact(5));
    groups.map(|five| format!("{:05}", group(five))).collect::<Vec<_>>().join(" ")
}
