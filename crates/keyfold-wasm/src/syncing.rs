//! The steps of a sync, in their order. The commits are read between the last two.

use js_sys::{Array, Uint8Array};
use wasm_bindgen::prelude::*;

use crate::{account::AccountState, convert::from_server, error::Result, events};

#[wasm_bindgen]
impl AccountState {
    /// Takes what another tab has verified. Reading on throws `history_rewritten` unless it passes through there.
    pub fn expect(
        &mut self,
        #[wasm_bindgen(unchecked_param_type = "Wire.Heads")] heads: JsValue,
    ) -> Result<()> {
        Ok(self.history.expect(from_server(heads)?)?)
    }

    /// Forgets the place in the commit chain, to read it again with more keys.
    pub fn rewind(&mut self) -> Result<()> {
        Ok(self.history.rewind()?)
    }

    /// Takes what a page says of the server's chains. `commits` is false if the log alone is read.
    #[wasm_bindgen(js_name = beginPage)]
    pub fn begin_page(
        &mut self,
        #[wasm_bindgen(unchecked_param_type = "Wire.Heads")] heads: JsValue,
        #[wasm_bindgen(unchecked_param_type = "string | null")] log_base: JsValue,
        #[wasm_bindgen(unchecked_param_type = "string | null")] commit_base: JsValue,
        commits: bool,
    ) -> Result<()> {
        Ok(self.history.begin_page(
            from_server(heads)?,
            [from_server(log_base)?, from_server(commit_base)?],
            commits,
        )?)
    }

    /// Applies entries, each behind its length. Their signatures wait in `takeSignatures`.
    #[wasm_bindgen(js_name = appendEntries)]
    pub fn append_entries(&mut self, entries: &[u8]) -> Result<()> {
        Ok(self.history.append(entries, &mut events::noting(&mut self.events))?)
    }

    /// Whether the log is as long as the page said.
    #[wasm_bindgen(js_name = hasWholeLog)]
    pub fn has_whole_log(&self) -> bool {
        self.history.has_whole_log()
    }

    /// Batches for `checkSignatures`. Some come only with the whole log, since a later entry could stand for them.
    #[wasm_bindgen(js_name = takeSignatures, unchecked_return_type = "Uint8Array[]")]
    pub fn take_signatures(&mut self, batch_size: usize) -> Array {
        self.history
            .take_signatures(batch_size)
            .iter()
            .map(|batch| Uint8Array::from(batch.as_slice()))
            .collect()
    }

    /// Takes what `checkSignatures` gave. The log is of no use until every batch has come back.
    #[wasm_bindgen(js_name = takeReceipts)]
    pub fn take_receipts(&mut self, receipts: &[u8]) {
        self.history.take_receipts(receipts);
    }

    /// Throws unless the log has the acting identity as a member.
    #[wasm_bindgen(js_name = checkMember)]
    pub fn check_member(&self) -> Result<()> {
        Ok(self.history.check_member(&self.identity.id())?)
    }

    /// Whether the page has led to the server's heads. Throws if it has not even led towards them.
    #[wasm_bindgen(js_name = hasArrived)]
    pub fn has_arrived(&self) -> Result<bool> {
        Ok(self.history.has_arrived()?)
    }

    /// Throws unless every step is done, and the history is whole and ends where the server said.
    pub fn finish(&mut self) -> Result<()> {
        self.check_member()?;
        if self.history.brings_entries() {
            self.keyring.check_current(self.log()?)?;
        }
        self.page = Vec::new();
        Ok(self.history.finish()?)
    }
}
