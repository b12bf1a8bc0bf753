//! What travels with an invitation: the preview, the notes, and the joiner's answer.

use keyfold_protocol::{
    Entry, Id, Join, Log, Terms,
    codec::{Reader, Writer},
    label,
    wire::{Accept, PreviewView},
};
use zeroize::Zeroizing;

use crate::{Error, Identity, InviteToken, Keyring, Result, keyring::EpochKey, secret::Cipher};

/// What the inviter tells whoever holds the token. It is how they know which account is meant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Preview {
    /// The account.
    pub account: Id,
    /// The hash of the `invite` entry.
    pub invitation: Id,
    /// The inviter's identity.
    pub inviter: Id,
    /// What is on offer.
    pub terms: Terms,
    /// The account's name.
    pub account_name: String,
    /// The inviter's name.
    pub inviter_name: String,
    /// The personal message.
    pub message: Option<String>,
}

impl Preview {
    /// Decrypts a preview.
    pub fn open(boxed: &[u8], token: &InviteToken) -> Result<Self> {
        let plain = token.cipher(&[label::TOKEN_PREVIEW]).decrypt(boxed, &[])?;
        let mut reader = Reader::new(&plain, "preview");
        let preview = Self {
            account: reader.id()?,
            invitation: reader.id()?,
            inviter: reader.id()?,
            terms: Terms::read(&mut reader)?,
            account_name: reader.text()?.to_owned(),
            inviter_name: reader.text()?.to_owned(),
            message: read_optional(&mut reader)?,
        };
        reader.finish()?;
        Ok(preview)
    }

    /// Signs `identity` into the account and invitation that this preview names.
    pub fn accept(&self, token: &InviteToken, identity: &Identity, time: u64) -> Result<Accept> {
        let join =
            Join { time, account: self.account, invitation: self.invitation, joiner: identity.public() };
        let mut join = Entry::Join(join).unsigned_bytes();
        identity.sign(&[label::SIGN_JOIN], &mut join);
        token.signer().append(&[label::SIGN_JOIN_TOKEN], &mut join);
        let claim = token.claim(identity)?;
        Ok(Accept { lookup: token.expose_lookup().to_vec().into(), join: join.into(), claim: claim.into() })
    }

    /// Checks that the log holds the invitation just as it was previewed.
    pub fn check_against(&self, log: &Log) -> Result<()> {
        let logged =
            log.invitation(&self.invitation).map(|logged| (log.account(), logged.author, logged.terms));
        if logged == Some((self.account, self.inviter, self.terms)) {
            Ok(())
        } else {
            Err(Error::Mismatch("the invitation"))
        }
    }

    pub(crate) fn encrypt(&self, token: &InviteToken) -> Result<Vec<u8>> {
        let mut plain = Writer::default();
        self.terms.write(plain.id(&self.account).id(&self.invitation).id(&self.inviter));
        plain
            .run(self.account_name.as_bytes())
            .run(self.inviter_name.as_bytes())
            .run(optional(&self.message));
        token.cipher(&[label::TOKEN_PREVIEW]).encrypt(&plain.0, &[])
    }
}

impl From<Preview> for PreviewView {
    fn from(preview: Preview) -> Self {
        Self {
            account_id: preview.account,
            invitation_id: preview.invitation,
            inviter_id: preview.inviter,
            account_name: preview.account_name,
            inviter_name: preview.inviter_name,
            message: preview.message,
            role: preview.terms.role,
            expires_at: preview.terms.expires_at,
            approval: preview.terms.approval,
            bound: preview.terms.bound,
        }
    }
}

impl InviteToken {
    pub(crate) fn claim(&self, identity: &Identity) -> Result<Vec<u8>> {
        identity.notes(&[label::NOTE_CLAIM]).encrypt(self.expose().as_bytes(), &[])
    }

    /// The token that a joiner, or a share's author, left with the server, encrypted to themselves.
    pub fn from_claim(claim: &[u8], identity: &Identity) -> Result<Self> {
        let text = identity.notes(&[label::NOTE_CLAIM]).decrypt(claim, &[])?;
        Self::parse(str::from_utf8(&text).map_err(|_| Error::Decryption)?)
    }
}

/// What is needed to copy or mail an invitation again.
#[derive(Debug)]
pub struct Note {
    /// Its token.
    pub token: InviteToken,
    /// The address that it was made for. Kept here because the server's word on that cannot be checked.
    pub email: Option<String>,
    /// The personal message.
    pub message: Option<String>,
}

impl Note {
    /// Decrypts the note that an inviter wrote to themselves.
    pub fn open(boxed: &[u8], author: &Identity, account: &Id, invitation: &Id) -> Result<Self> {
        Self::decrypt(&own_cipher(author, account), boxed, invitation)
    }

    /// Decrypts the note that was left for admins, under the account's key.
    pub fn open_for_admins(bytes: &[u8], keyring: &Keyring, invitation: &Id) -> Result<Self> {
        let mut reader = Reader::versioned(bytes, "admin note")?;
        let cipher = keyring.get(reader.u32()?)?.cipher(label::KEY_ADMIN_NOTE);
        Self::decrypt(&cipher, reader.rest(), invitation)
    }

    pub(crate) fn encrypt(&self, author: &Identity, account: &Id, invitation: &Id) -> Result<Vec<u8>> {
        own_cipher(author, account).encrypt(&self.plaintext(), &invitation.0)
    }

    pub(crate) fn encrypt_for_admins(&self, key: &EpochKey, invitation: &Id) -> Result<Vec<u8>> {
        let boxed = key.cipher(label::KEY_ADMIN_NOTE).encrypt(&self.plaintext(), &invitation.0)?;
        let mut bytes = Writer::versioned();
        bytes.u32(key.epoch).raw(&boxed);
        Ok(bytes.0)
    }

    fn plaintext(&self) -> Zeroizing<Vec<u8>> {
        let parts = [self.token.expose().as_bytes(), optional(&self.email), optional(&self.message)];
        // Sized beforehand: growing would leave a copy of the token in freed memory.
        let mut plain = Writer(Vec::with_capacity(parts.iter().map(|part| 4 + part.len()).sum()));
        parts.into_iter().fold(&mut plain, Writer::run);
        Zeroizing::new(plain.0)
    }

    fn decrypt(cipher: &Cipher, boxed: &[u8], invitation: &Id) -> Result<Self> {
        let plain = cipher.decrypt(boxed, &invitation.0)?;
        let mut reader = Reader::new(&plain, "note");
        let token = InviteToken::parse(reader.text()?)?;
        let note = Self { token, email: read_optional(&mut reader)?, message: read_optional(&mut reader)? };
        reader.finish()?;
        Ok(note)
    }
}

fn own_cipher(author: &Identity, account: &Id) -> Cipher {
    author.notes(&[label::NOTE_INVITATION, &account.0])
}

fn optional(text: &Option<String>) -> &[u8] {
    text.as_deref().unwrap_or_default().as_bytes()
}

fn read_optional(reader: &mut Reader) -> Result<Option<String>> {
    Ok(Some(reader.text()?).filter(|text| !text.is_empty()).map(str::to_owned))
}
