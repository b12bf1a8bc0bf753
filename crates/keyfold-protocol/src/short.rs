//! The short form of a run of commits, which leaves out what a reader can work out.
//!
//! It is only a way to send them. The reader rebuilds each stored header and verifies that, so a field that
//! was left out is covered by the same hashes and signatures as one that was sent.

use std::ops::Range;

use crate::{
    CommitHead, FORMAT_VERSION, HEADER_LEN, Id, IdMap, Result, SignedHeader,
    codec::{Reader, Writer},
};

/// A body below this size stands in for its hash. A larger one is sent apart, for a platform's own SHA-256.
pub const INLINE_BODY_LEN: usize = 4_096;

/// The bit that announces each optional run of a header's bytes, and where that run lies.
const PLACE: (u8, Range<usize>) = (1, 0..41);
const LOG: (u8, Range<usize>) = (2, 41..81);
const AUTHOR: (u8, Range<usize>) = (4, 81..113);
const PART: (u8, Range<usize>) = (8, 113..117);
const BODY_HASH: (u8, Range<usize>) = (16, 121..153);
const OPTIONAL: [(u8, Range<usize>); 5] = [PLACE, LOG, AUTHOR, PART, BODY_HASH];
const VERSION: Range<usize> = 0..1;
const BODY_LENGTH: Range<usize> = 117..121;
const SIGNATURE: Range<usize> = 153..HEADER_LEN;

/// Writes consecutive commits in the short form.
#[derive(Default)]
pub struct Shortener {
    writer: Writer,
    last: Option<[u8; HEADER_LEN]>,
    /// The first 256 authors, by their places.
    authors: IdMap<u8>,
    author_count: usize,
}

impl Shortener {
    /// Adds the commit after the last. Gives back its body if that must be sent apart.
    pub fn push<'a>(&mut self, header: &[u8; HEADER_LEN], body: Option<&'a [u8]>) -> Option<&'a [u8]> {
        let author = Id::try_from(&header[AUTHOR.1]).unwrap_or_default();
        let place = self.authors.get(&author).copied();
        let inline = body.filter(|body| body.len() < INLINE_BODY_LEN);
        let differs = |run: Range<usize>| self.last.is_none_or(|last| last[run.clone()] != header[run]);
        let sent = [differs(VERSION), differs(LOG.1), place.is_none(), differs(PART.1), inline.is_none()];
        let runs = || OPTIONAL.into_iter().zip(sent).filter_map(|(run, sent)| sent.then_some(run));

        self.writer.u8(runs().map(|(bit, _)| bit).sum());
        for (_, run) in runs() {
            self.writer.raw(&header[run]);
        }
        self.writer.raw(place.as_slice()).raw(&header[BODY_LENGTH]).raw(&header[SIGNATURE]);
        self.writer.raw(inline.unwrap_or_default());

        if let (None, Ok(next)) = (place, u8::try_from(self.author_count)) {
            self.authors.insert(author, next);
            self.author_count += 1;
        }
        self.last = Some(*header);
        body.filter(|_| inline.is_none())
    }

    /// All that was pushed.
    pub fn finish(self) -> Vec<u8> {
        self.writer.0
    }
}

/// A stored header, and its body if that came with it.
pub type Expanded<'a> = ([u8; HEADER_LEN], Option<&'a [u8]>);

/// The commits of a page, with nothing verified.
pub fn expand(bytes: &[u8]) -> Result<Vec<Expanded<'_>>> {
    let (mut page, mut commits) = (Expander::new(bytes), Vec::new());
    let mut head = CommitHead { seq: 0, hash: Id::default() };
    while page.left() > 0 {
        let inline = page.advance(head)?;
        let (signed, _) = SignedHeader::parse(&page.header)?;
        head = CommitHead { seq: signed.header.seq, hash: signed.hash() };
        let end = bytes.len() - page.left();
        commits.push((page.header, inline.map(|len| &bytes[end - len..end])));
    }
    Ok(commits)
}

/// Reads what [`Shortener`] wrote.
pub(crate) struct Expander<'a> {
    reader: Reader<'a>,
    authors: Vec<&'a [u8]>,
    /// The stored form of the last header read. What the next one leaves out stays as it is here.
    pub(crate) header: [u8; HEADER_LEN],
}

impl<'a> Expander<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        let mut header = [0; HEADER_LEN];
        header[0] = FORMAT_VERSION;
        Self { reader: Reader::new(bytes, "page of commits"), authors: Vec::new(), header }
    }

    /// How many bytes are left.
    pub(crate) fn left(&self) -> usize {
        self.reader.rest().len()
    }

    /// Rebuilds the header that follows `head`. Gives the length of the body that ended it, if one did.
    pub(crate) fn advance(&mut self, head: CommitHead) -> Result<Option<usize>> {
        let Self { reader, authors, header } = self;
        let sent = reader.u8()?;
        if sent >= 2 * BODY_HASH.0 {
            return Err(reader.malformed());
        }
        header[1..9].copy_from_slice(&(head.seq + 1).to_be_bytes());
        header[9..PLACE.1.end].copy_from_slice(&head.hash.0);
        for (bit, run) in OPTIONAL {
            if sent & bit != 0 {
                let bytes = reader.take(run.len())?;
                authors.extend((bit == AUTHOR.0).then_some(bytes));
                header[run].copy_from_slice(bytes);
            }
        }
        if sent & AUTHOR.0 == 0 {
            let author = authors.get(usize::from(reader.u8()?)).ok_or(reader.malformed())?;
            header[AUTHOR.1].copy_from_slice(author);
        }
        let length = reader.u32()?;
        header[BODY_LENGTH].copy_from_slice(&length.to_be_bytes());
        header[SIGNATURE].copy_from_slice(reader.take(SIGNATURE.len())?);
        if sent & BODY_HASH.0 != 0 {
            return Ok(None);
        }
        let body = reader.take(length as usize)?;
        header[BODY_HASH.1].copy_from_slice(&Id::digest(body).0);
        Ok(Some(body.len()))
    }
}
