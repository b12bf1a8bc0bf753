//! A new identity's signed wish to take an old one's place. A `replace` entry carries it.

use crate::{
    Error, Id, PublicIdentity, Result, SECOND_VERSION, Verifier,
    codec::{Reader, Writer},
    label,
    signature::split_signature,
};

/// The size of a signed succession.
pub const SUCCESSION_LEN: usize = 1 + 8 + 32 + 32 + 64 + 64;

/// Who is to take whose place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Succession {
    /// By the signer's clock.
    pub time: u64,
    /// The account.
    pub account: Id,
    /// The member who goes.
    pub replaces: Id,
    /// The identity that takes their place, and signs this.
    pub successor: PublicIdentity,
}

/// A succession with its signature.
#[derive(Clone, Debug)]
pub struct SignedSuccession {
    /// What it says.
    pub succession: Succession,
    bytes: Vec<u8>,
}

impl Succession {
    /// The stored form up to the signature.
    pub fn unsigned_bytes(&self) -> Vec<u8> {
        let mut writer = Writer(vec![SECOND_VERSION]);
        self.successor.write(writer.u53(self.time).id(&self.account).id(&self.replaces));
        writer.0
    }
}

impl SignedSuccession {
    /// Decodes a succession. Its signature is checked when a [`crate::Log`] takes it.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let mut reader = Reader::new(bytes, "succession");
        match reader.u8()? {
            SECOND_VERSION => {}
            other => return Err(Error::UnsupportedVersion(other)),
        }
        let succession = Succession {
            time: reader.u53()?,
            account: reader.id()?,
            replaces: reader.id()?,
            successor: PublicIdentity::read(&mut reader)?,
        };
        reader.take(64)?;
        reader.finish()?;
        Ok(Self { succession, bytes: bytes.to_vec() })
    }

    /// The stored form.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Checks that the successor signed it.
    pub fn verify(&self, verifier: &mut dyn Verifier) -> Result<()> {
        let (signed, signature) = split_signature(&self.bytes)?;
        verifier.verify(&self.succession.successor.signing_key, &[label::SIGN_SUCCESSION, signed], signature)
    }
}
