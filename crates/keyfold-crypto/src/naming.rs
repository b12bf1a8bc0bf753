//! Giving an account a new name, and reading one.

use keyfold_protocol::{Immediate, Log, NameRank, Naming, SignedNaming, Trusted, label};

use crate::{Author, Keyring, Result, author::refusal};

impl Author<'_> {
    /// Encrypts and signs a name that follows the one with the rank `seen`.
    pub fn rename(&self, name: &str, seen: NameRank) -> Result<Vec<u8>> {
        let (rank, author) = (seen.next(self.log), self.identity.id());
        let boxed = self.writing_key()?.cipher(label::KEY_NAME).encrypt(name.as_bytes(), &author.0)?;
        let bytes = self.sign_naming(&Naming { rank, log_head: self.log.head(), author, boxed });
        self.log.check_naming(&SignedNaming::parse(&bytes)?, &mut Trusted).map_err(refusal)?;
        Ok(bytes)
    }

    /// Signs a naming as it is, whether or not the rules allow it.
    pub fn sign_naming(&self, naming: &Naming) -> Vec<u8> {
        let mut bytes = naming.unsigned_bytes();
        self.identity.sign(&[label::SIGN_NAME, &self.log.account().0], &mut bytes);
        bytes
    }
}

impl Keyring {
    /// Takes the naming, if any, that a server shows with `log`. Gives the name if it is to replace the reader's
    /// present one, and the rank to pass as `seen` the next time.
    ///
    /// A name that ranks below `seen` is passed over. So is one that does not decrypt, which is its author's doing.
    pub fn read_naming(
        &self,
        log: &Log,
        shown: Option<&[u8]>,
        seen: NameRank,
    ) -> Result<(Option<String>, NameRank)> {
        let shown = shown.map(SignedNaming::parse).transpose()?;
        let Some(signed) = shown.filter(|signed| signed.naming.rank >= seen) else {
            return Ok((None, seen.after_reading(log)));
        };
        // A key that a dishonest rotation has withheld may still come, and the name is then read again.
        let Ok(key) = self.get(log.check_naming(&signed, &mut Immediate)?) else { return Ok((None, seen)) };
        let Naming { rank, author, boxed, .. } = &signed.naming;
        let name = key.cipher(label::KEY_NAME).decrypt(boxed, &author.0).ok();
        Ok((name.map(|name| String::from_utf8_lossy(&name).into_owned()), rank.after_reading(log)))
    }
}
