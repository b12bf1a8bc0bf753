//! One member's verified state of an account: the log, the place in the commit chain, and the keys.

use std::rc::Rc;

use js_sys::{Array, Uint8Array};
use keyfold_crypto::{self as crypto, Keyring};
use keyfold_protocol::{
    Chain, Error, Id, Log, SignedEntry, Trusted, Uncovered, Verifier,
    codec::Reader,
    wire::{EventView, Heads, HeldGrant},
};
use wasm_bindgen::prelude::*;

use crate::{
    Identity, Token, UnlockKey,
    commits::Page,
    convert::{self, decode, from_server, to_js},
    error::{Failure, Result},
    views,
};

/// A sync works on a `fork`, which replaces the original only once all of it has been verified.
#[wasm_bindgen]
pub struct AccountState {
    account: Id,
    pub(crate) identity: Rc<crypto::Identity>,
    history: Option<Rc<History>>,
    pub(crate) chain: Chain,
    pub(crate) keyring: Keyring,
    unchecked: Uncovered,
    pub(crate) page: Page,
}

#[derive(Clone)]
pub(crate) struct History {
    pub(crate) log: Log,
    pub(crate) events: Vec<EventView>,
}

#[wasm_bindgen]
impl AccountState {
    /// The state before the first entry, which must hash to `account`.
    #[wasm_bindgen(constructor)]
    pub fn new(account: &str, identity: &Identity) -> Result<AccountState> {
        let account = convert::id(account)?;
        Ok(Self {
            account,
            identity: identity.0.clone(),
            history: None,
            chain: Chain::new(account),
            keyring: Keyring::default(),
            unchecked: Uncovered::default(),
            page: Page::default(),
        })
    }

    /// A copy that shares the log until either changes.
    pub fn fork(&self) -> AccountState {
        Self {
            account: self.account,
            identity: self.identity.clone(),
            history: self.history.clone(),
            chain: self.chain.clone(),
            keyring: self.keyring.clone(),
            unchecked: Uncovered::default(),
            page: Page::default(),
        }
    }

    /// Goes on as another of the same person's identities.
    #[wasm_bindgen(js_name = actAs)]
    pub fn act_as(&mut self, identity: &Identity) {
        self.identity = identity.0.clone();
    }

    /// Applies entries, each behind its length. Their signatures wait in `takeSignatures`.
    #[wasm_bindgen(js_name = appendEntries)]
    pub fn append_entries(&mut self, entries: &[u8]) -> Result<()> {
        append(&mut self.history, self.account, entries, &mut self.unchecked)
    }

    /// The signatures that `checkSignatures` must pass before this state is believed, in batches. Some come only
    /// once the log `ends`, since a later entry could stand for them.
    #[wasm_bindgen(js_name = takeSignatures, unchecked_return_type = "Uint8Array[]")]
    pub fn take_signatures(&mut self, batch_size: usize, ends: bool) -> Array {
        if ends {
            self.unchecked.end();
        }
        let unchecked = std::mem::take(&mut self.unchecked.certain);
        unchecked.batches(batch_size).map(|batch| Uint8Array::from(batch.as_slice())).collect()
    }

    /// Applies entries from this device's own encrypted cache, and moves to its place in the commit chain.
    pub fn restore(&mut self, entries: &[u8], chain: &str) -> Result<()> {
        append(&mut self.history, self.account, entries, &mut Trusted)?;
        self.chain = Chain::restore(&decode(chain)?)?;
        Ok(())
    }

    /// The place in the commit chain, for the cache.
    #[wasm_bindgen(js_name = saveChain)]
    pub fn save_chain(&self) -> String {
        convert::encode(self.chain.save())
    }

    /// Every key that is held, encrypted for the cache. Empty if there is none.
    #[wasm_bindgen(js_name = saveKeys)]
    pub fn save_keys(&self, key: &UnlockKey) -> Result<String> {
        Ok(convert::encode(self.keyring.save(&self.account, &key.0)?))
    }

    /// Takes up what `saveKeys` gave, after `restore`.
    #[wasm_bindgen(js_name = restoreKeys)]
    pub fn restore_keys(&mut self, saved: &str, key: &UnlockKey) -> Result<()> {
        let history = self.history()?.clone();
        Ok(self.keyring.restore(&history.log, &decode(saved)?, &key.0)?)
    }

    /// How many keys are held.
    #[wasm_bindgen(js_name = keyCount)]
    pub fn key_count(&self) -> usize {
        self.keyring.count()
    }

    /// Forgets the place in the commit chain, to read it again with more keys.
    pub fn rewind(&mut self) {
        self.chain = Chain::new(self.account);
    }

    /// Where both chains end.
    #[wasm_bindgen(unchecked_return_type = "Wire.Heads")]
    pub fn heads(&self) -> Result<JsValue> {
        let (log, commits) = (self.log().ok(), self.chain.head());
        to_js(&Heads {
            log_length: log.map_or(0, Log::length),
            log_head: log.map_or(self.account, Log::head),
            commit_seq: commits.seq,
            commit_head: commits.hash,
        })
    }

    /// The log's head after this many entries, if it has that many.
    #[wasm_bindgen(js_name = logHeadAt)]
    pub fn log_head_at(&self, length: u32) -> Option<String> {
        Some(self.log().ok()?.head_at(length)?.to_string())
    }

    /// Takes the key in a grant, or throws.
    #[wasm_bindgen(js_name = acceptGrant)]
    pub fn accept_grant(
        &mut self,
        #[wasm_bindgen(unchecked_param_type = "Wire.HeldGrant")] grant: JsValue,
    ) -> Result<()> {
        let history = self.history()?.clone();
        Ok(self.keyring.accept(&history.log, &self.identity, &from_server(grant)?)?)
    }

    /// If a refused grant is what the current epoch's rotator signed for this member: that rotator.
    #[wasm_bindgen(js_name = blameGrant)]
    pub fn blame_grant(
        &self,
        #[wasm_bindgen(unchecked_param_type = "Wire.HeldGrant")] grant: JsValue,
        manifest: &str,
    ) -> Result<Option<String>> {
        let (log, grant): (_, HeldGrant) = (self.log()?, from_server(grant)?);
        let proved = Keyring::is_rotators_fault(log, &self.identity, &grant, &decode(manifest)?);
        Ok(log.epochs().last().filter(|_| proved).map(|epoch| epoch.author.to_string()))
    }

    /// The current epoch.
    pub fn epoch(&self) -> Result<u32> {
        Ok(self.log()?.epoch())
    }

    /// Whether this epoch's key is held.
    #[wasm_bindgen(js_name = hasKey)]
    pub fn has_key(&self, epoch: u32) -> bool {
        self.keyring.has(epoch)
    }

    /// Whether the key of every epoch is held.
    #[wasm_bindgen(js_name = hasAllKeys)]
    pub fn has_all_keys(&self) -> bool {
        self.log().is_ok_and(|log| log.epochs().len() == self.keyring.count())
    }

    /// Whether to rotate before writing or handing out the key.
    #[wasm_bindgen(js_name = needsRotation)]
    pub fn needs_rotation(&self) -> Result<bool> {
        Ok(self.keyring.needs_rotation(self.log()?))
    }

    /// Decrypts the account's name.
    #[wasm_bindgen(js_name = openName)]
    pub fn open_name(&self, name: &str) -> Result<String> {
        Ok(self.keyring.open_name(&decode(name)?)?)
    }

    /// Throws unless the log holds an invitation just as it was previewed.
    #[wasm_bindgen(js_name = checkPreview)]
    pub fn check_preview(&self, token: &Token, preview: &str) -> Result<()> {
        Ok(token.preview(preview)?.check_against(self.log()?)?)
    }

    pub(crate) fn log(&self) -> Result<&Log> {
        Ok(&self.history()?.log)
    }

    pub(crate) fn history(&self) -> Result<&Rc<History>> {
        self.history.as_ref().ok_or_else(|| Failure::from(Error::Malformed("log: it has no entry")))
    }
}

fn append(
    history: &mut Option<Rc<History>>,
    account: Id,
    entries: &[u8],
    verifier: &mut dyn Verifier,
) -> Result<()> {
    let mut reader = Reader::new(entries, "list of entries");
    while !reader.rest().is_empty() {
        let entry = SignedEntry::parse(reader.run()?)?;
        let history = match history {
            Some(history) => {
                let history = Rc::make_mut(history);
                history.log.append(&entry, verifier)?;
                history
            }
            None if entry.hash() == account => {
                let log = Log::create(&entry, verifier)?;
                Rc::make_mut(history.insert(Rc::new(History { log, events: Vec::new() })))
            }
            None => return Err(Error::Malformed("log: it is another account's").into()),
        };
        history.events.push(views::event(&history.log, &entry));
    }
    Ok(())
}
