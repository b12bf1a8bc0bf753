//! Reading a page of commits, with as few crossings of the boundary as can be.

use js_sys::{Array, Float64Array, Promise, Uint8Array};
use keyfold_crypto::Keyring;
use keyfold_protocol::{Body, HEADER_LEN, Id, IdMap, ReadCommit, SignedHeader, codec::Reader, expand};
use wasm_bindgen::prelude::*;

use crate::{AccountState, error::Result, web_crypto};

/// The hash of the commit that these bytes begin with.
#[wasm_bindgen(js_name = commitHash)]
pub fn commit_hash(commit: &[u8]) -> Result<String> {
    Ok(SignedHeader::parse(commit)?.0.hash().to_string())
}

/// For each commit of a page: its hash, and the hash that it names as the one before. Nothing is verified.
#[wasm_bindgen(js_name = pageLinks, unchecked_return_type = "[string, string][]")]
pub fn page_links(page: &[u8]) -> Result<Array> {
    let link = |header: &[u8; HEADER_LEN]| {
        let (signed, _) = SignedHeader::parse(header)?;
        Ok(Array::of2(&signed.hash().to_string().into(), &signed.header.previous.to_string().into()))
    };
    expand(page)?.iter().map(|(header, _)| link(header)).collect()
}

/// From the start of a body that WebCrypto decrypts: its time or 0, and where its box begins.
#[wasm_bindgen(js_name = bodyStart, unchecked_return_type = "[number, number]")]
pub fn body_start(start: &[u8]) -> Array {
    let Body { time, boxed } = Body::parse(start);
    Array::of2(&(time.unwrap_or(0) as f64).into(), &((start.len() - boxed.len()) as f64).into())
}

#[wasm_bindgen]
impl AccountState {
    /// Verifies consecutive headers, and makes them the page that the calls below count in.
    ///
    /// Gives the authors, and nine numbers for each commit: its number, epoch, author's place in that
    /// list, the length of its body if that did not come inline, part, part count, 1 if it is a snapshot's, the
    /// length of its log, and stamp.
    #[wasm_bindgen(js_name = readHeaders, unchecked_return_type = "[string[], Float64Array]")]
    pub fn read_headers(&mut self, bytes: Vec<u8>, dropped_bodies: usize, short: bool) -> Result<Array> {
        self.history.read(&bytes, dropped_bodies, short)?;
        self.page = bytes;

        let mut places = IdMap::default();
        let (authors, mut table) = (Array::new(), Vec::new());
        let hashes = self.history.page().skip(1).map(|next| next.header.previous);
        for (ReadCommit { header, body }, hash) in
            self.history.page().zip(hashes.chain([self.history.heads().commit_head]))
        {
            let place = places.get(&header.author).copied().unwrap_or_else(|| {
                let place = authors.push(&header.author.to_string().into()) - 1;
                places.insert(header.author, place);
                place
            });
            let (index, count) = header.part.map_or((0, 0), |part| (part.index, part.count));
            let apart = if body.is_some() { 0 } else { header.body_len };
            table.push(header.seq as f64);
            table.extend(
                [
                    header.epoch,
                    place,
                    apart,
                    index.into(),
                    count.into(),
                    header.is_snapshot().into(),
                    header.log_length,
                ]
                .map(f64::from),
            );
            table.push(stamp(&hash));
        }
        Ok(Array::of2(&authors, &Float64Array::from(table.as_slice())))
    }

    /// Checks and decrypts the bodies of the page from `first` on, one for each of `times`.
    /// `bodies` are those that did not come inline.
    ///
    /// Each plaintext is followed by a zero byte, which JSON cannot contain. One that does not decrypt,
    /// is not UTF-8 or holds a zero byte is left empty, so it cannot spill into its neighbours. Their times go into
    /// `times`, with 0 for none.
    #[wasm_bindgen(js_name = openBodies)]
    pub fn open_bodies(&mut self, first: usize, times: &mut [f64], bodies: &[u8]) -> Result<Vec<u8>> {
        self.log()?;
        let mut reader = Reader::new(bodies, "page of commits");
        let mut texts = Vec::with_capacity(self.page.len() + bodies.len());
        for (index, time) in (first..).zip(times) {
            let ReadCommit { header, body } = self.history.commit(index)?.clone();
            let body = match body {
                Some(inline) => &self.page[inline],
                None => {
                    let body = reader.take(header.body_len as usize)?;
                    self.history.check_body(index, body.len(), &Id::digest(body))?;
                    body
                }
            };
            *time = Body::parse(body).time.unwrap_or(0) as f64;
            let start = texts.len();
            let opened = self.keyring.open_commit(&header, body, &mut texts).is_ok();
            if opened && (texts[start..].contains(&0) || str::from_utf8(&texts[start..]).is_err()) {
                texts.truncate(start);
            }
            texts.push(0);
        }
        reader.finish()?;
        Ok(texts)
    }

    /// For a body that WebCrypto decrypts: throws unless it has the signed length and SHA-256.
    #[wasm_bindgen(js_name = checkDigest)]
    pub fn check_digest(&mut self, index: usize, len: usize, digest: &[u8]) -> Result<()> {
        Ok(self.history.check_body(index, len, &Id::try_from(digest)?)?)
    }

    /// For the same: its additional data.
    #[wasm_bindgen(js_name = bodyAad, unchecked_return_type = "Uint8Array<ArrayBuffer>")]
    pub fn body_aad(&self, index: usize) -> Result<Uint8Array> {
        Ok(Keyring::commit_aad(&self.history.commit(index)?.header).as_slice().into())
    }

    /// For the same: the non-extractable key of an epoch's commits.
    #[wasm_bindgen(js_name = recordsKey, unchecked_return_type = "Promise<CryptoKey>")]
    pub fn records_key(&self, epoch: u32) -> Result<Promise> {
        self.log()?;
        web_crypto::import_key(&*self.keyring.expose_records_key(epoch)?)
    }
}

/// The first 13 hex digits of a hash, which a JavaScript number holds exactly.
fn stamp(&Id([a, b, c, d, e, f, g, ..]): &Id) -> f64 {
    (u64::from_be_bytes([0, a, b, c, d, e, f, g]) >> 4) as f64
}
