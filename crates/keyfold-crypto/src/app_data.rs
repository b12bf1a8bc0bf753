//! Rows and files that an app keeps on a back end of its own.
//!
//! Each begins with eight readable bytes that name its kind and epoch. `context` names its place, and the same text
//! must be given to open it. A file's chunks are left to the platform's AES, under a [`FileKey`].

use keyfold_protocol::{codec::Reader, label};
use zeroize::Zeroizing;

use crate::{
    AccountKey, Author, Error, Keyring, Result,
    secret::{Secret, fill_random},
};

/// These come before the version, so that bytes of some other kind are not taken for a later format.
const ROW: &[u8; 3] = b"kfr";
const FILE: &[u8; 3] = b"kff";
const SALT_LEN: usize = 32;

/// The key of one file, and the header that the file begins with.
#[derive(Debug)]
pub struct FileKey {
    pub(crate) header: Vec<u8>,
    pub(crate) key: Secret,
}

impl Author<'_> {
    /// Encrypts a row, if this author could write a commit now.
    pub fn encrypt_row(&self, plaintext: &[u8], context: &str) -> Result<Vec<u8>> {
        let epoch = self.next_header(None)?.epoch;
        Ok([front(ROW, epoch), self.writing_key()?.rows().encrypt(plaintext, context.as_bytes())?].concat())
    }

    /// Begins a file, on the same condition.
    pub fn begin_file(&self, context: &str) -> Result<FileKey> {
        let epoch = self.next_header(None)?.epoch;
        Ok(FileKey::derive(&self.writing_key()?.derive(label::KEY_FILES), new_header(epoch)?, context))
    }
}

impl Keyring {
    /// Opens what [`Author::encrypt_row`] made.
    pub fn decrypt_row(&self, sealed: &[u8], context: &str) -> Result<Zeroizing<Vec<u8>>> {
        let (epoch, boxed) = parse(ROW, sealed)?;
        let opened =
            self.candidates(epoch).find_map(|key| key.rows().decrypt(boxed, context.as_bytes()).ok());
        opened.ok_or(if self.has(epoch) { Error::Decryption } else { Error::MissingKey(epoch) })
    }

    /// One of the keys that the file with this header may be under, from 0. Only a chunk shows which, and a wrong context gives none
    /// that opens one.
    pub fn open_file(&self, header: &[u8], context: &str, candidate: usize) -> Result<Option<FileKey>> {
        let key = self.candidates(check_header(header)?).nth(candidate);
        Ok(key.map(|key| FileKey::derive(&key.derive(label::KEY_FILES), header.to_vec(), context)))
    }
}

impl AccountKey {
    /// Begins a file. A key on its own has no epochs, so the header names the first.
    pub fn begin_file(&self, context: &str) -> Result<FileKey> {
        self.open_file(&new_header(0)?, context)
    }

    /// The key of the file with this header.
    pub fn open_file(&self, header: &[u8], context: &str) -> Result<FileKey> {
        check_header(header)?;
        Ok(FileKey::derive(&Secret::derive(self.expose(), &[label::KEY_FILES]), header.to_vec(), context))
    }
}

impl FileKey {
    /// What goes before the chunks.
    pub fn header(&self) -> &[u8] {
        &self.header
    }

    /// The AES-256-GCM key of the chunks.
    pub fn expose(&self) -> &[u8; 32] {
        self.key.expose()
    }

    fn derive(files: &Secret, header: Vec<u8>, context: &str) -> Self {
        Self { key: Secret::derive(files.expose(), &[label::FILE_KEY, &header, context.as_bytes()]), header }
    }
}

fn front(kind: &[u8; 3], epoch: u32) -> Vec<u8> {
    [kind.as_slice(), &[keyfold_protocol::FORMAT_VERSION], &epoch.to_be_bytes()].concat()
}

/// Gives the epoch, and what follows it.
fn parse<'a>(kind: &[u8; 3], sealed: &'a [u8]) -> Result<(u32, &'a [u8])> {
    let mut reader =
        Reader::versioned(sealed.strip_prefix(kind).ok_or(Error::Decryption)?, "encrypted data")?;
    Ok((reader.u32()?, reader.rest()))
}

fn new_header(epoch: u32) -> Result<Vec<u8>> {
    let mut salt = [0; SALT_LEN];
    fill_random(&mut salt)?;
    Ok([front(FILE, epoch).as_slice(), &salt].concat())
}

/// Gives the epoch. The length is exact, or part of a context could pass for part of the salt.
fn check_header(header: &[u8]) -> Result<u32> {
    let (epoch, salt) = parse(FILE, header)?;
    if salt.len() == SALT_LEN { Ok(epoch) } else { Err(Error::Decryption) }
}
