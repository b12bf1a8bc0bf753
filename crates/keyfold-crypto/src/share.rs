//! What a token can hold beside one invitation: a share, or a bundle of other tokens. And a token for one person.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use keyfold_protocol::{
    GRANT_LEN, Id, PublicIdentity,
    codec::{Reader, Writer},
    label,
    wire::SealedShare,
};
use zeroize::Zeroizing;

use crate::{Error, FileKey, Identity, InviteToken, Result, seal::seal, secret::Secret};

/// What one use of a share gives.
pub struct Contents {
    /// JSON.
    pub text: Zeroizing<String>,
    /// The key of one file. After a restore there may be several, of which only a chunk shows the right one.
    pub file_keys: Vec<FileKey>,
}

impl InviteToken {
    /// Encrypts a cover and contents.
    pub fn seal_share(&self, author: &Identity, cover: &str, contents: &Contents) -> Result<SealedShare> {
        let Contents { text, file_keys } = contents;
        // Sized beforehand: growing would leave a copy in freed memory.
        let size = 8 + text.len() + file_keys.iter().map(|file| 36 + file.header.len()).sum::<usize>();
        let mut plain = Writer(Vec::with_capacity(size));
        plain.run(text.as_bytes()).u32(file_keys.len() as u32);
        file_keys.iter().fold(&mut plain, |plain, file| plain.run(&file.header).raw(file.expose()));
        Ok(SealedShare {
            id: self.lookup_hash(),
            cover: self.cipher(&[label::TOKEN_COVER]).encrypt(cover.as_bytes(), &[])?.into(),
            contents: self.cipher(&[label::TOKEN_CONTENTS]).encrypt(&Zeroizing::new(plain.0), &[])?.into(),
            note: self.claim(author)?.into(),
        })
    }

    /// Decrypts a cover.
    pub fn open_cover(&self, boxed: &[u8]) -> Result<String> {
        let plain = self.cipher(&[label::TOKEN_COVER]).decrypt(boxed, &[])?;
        Ok(str::from_utf8(&plain).map_err(|_| Error::Decryption)?.to_owned())
    }

    /// Decrypts contents.
    pub fn open_contents(&self, boxed: &[u8]) -> Result<Contents> {
        let plain = self.cipher(&[label::TOKEN_CONTENTS]).decrypt(boxed, &[])?;
        let mut reader = Reader::new(&plain, "share");
        let text = Zeroizing::new(reader.text()?.to_owned());
        let file_keys = reader.list(|reader| {
            let header = reader.run()?.to_vec();
            Ok(FileKey { header, key: Secret::from_slice(reader.take(32)?).ok_or(reader.malformed())? })
        })?;
        reader.finish()?;
        Ok(Contents { text, file_keys })
    }

    /// Seals a link's token to the identity `recipient`. Keys that are not that identity's are refused.
    pub fn envelope(
        &self,
        inviter: &Identity,
        recipient: Id,
        signing_key: &[u8],
        sealing_key: &[u8],
    ) -> Result<Vec<u8>> {
        if PublicIdentity::from_keys(signing_key, sealing_key).map(|keys| keys.id()) != Ok(recipient) {
            return Err(Error::Mismatch("that person's public keys"));
        }
        let bytes = Zeroizing::new(URL_SAFE_NO_PAD.decode(self.expose()).unwrap_or_default());
        let secret =
            Secret::from_slice(&bytes).ok_or(Error::Misuse("A code cannot be sealed to a person."))?;
        let mut envelope = Writer::versioned();
        inviter.public().write(&mut envelope);
        envelope.raw(&seal(sealing_key, &secret, &[label::ENVELOPE, &inviter.id().0, &recipient.0])?);
        inviter.sign(&[label::SIGN_ENVELOPE, &recipient.0], &mut envelope.0);
        Ok(envelope.0)
    }

    /// The token in an envelope, and the identity that has signed it.
    pub fn from_envelope(envelope: &[u8], recipient: &Identity) -> Result<(Self, Id)> {
        let mut reader = Reader::versioned(envelope, "envelope")?;
        let (inviter, sealed) = (PublicIdentity::read(&mut reader)?, reader.take(GRANT_LEN)?);
        let (signed, signature) = (&envelope[..envelope.len() - reader.rest().len()], reader.array()?);
        reader.finish()?;
        inviter
            .signing_key
            .verify(&[label::SIGN_ENVELOPE, &recipient.id().0, signed].concat(), &signature)?;
        let secret =
            recipient.sealing.open(sealed, &[label::ENVELOPE, &inviter.id().0, &recipient.id().0])?;
        Ok((Self(Zeroizing::new(URL_SAFE_NO_PAD.encode(secret.expose()))), inviter.id()))
    }
}
