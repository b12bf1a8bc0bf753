//! The building blocks of every binary format: big-endian integers, fixed arrays and counted runs.

use crate::{Error, FORMAT_VERSION, Id, Result};

/// Reads values off the front of a slice. Running short is an error, never a panic.
pub struct Reader<'a> {
    rest: &'a [u8],
    what: &'static str,
}

impl<'a> Reader<'a> {
    /// `what` names the thing in errors.
    pub fn new(bytes: &'a [u8], what: &'static str) -> Self {
        Self { rest: bytes, what }
    }

    /// Like [`Reader::new`], and reads the format version.
    pub fn versioned(bytes: &'a [u8], what: &'static str) -> Result<Self> {
        let mut reader = Self::new(bytes, what);
        match reader.u8()? {
            FORMAT_VERSION => Ok(reader),
            other => Err(Error::UnsupportedVersion(other)),
        }
    }

    /// The error for a value that the format does not allow.
    pub fn malformed(&self) -> Error {
        Error::Malformed(self.what)
    }

    /// The next `len` bytes.
    pub fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        let (taken, rest) = self.rest.split_at_checked(len).ok_or(self.malformed())?;
        self.rest = rest;
        Ok(taken)
    }

    /// The next `N` bytes.
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.take(N)?.try_into().map_err(|_| self.malformed())
    }

    /// One byte.
    pub fn u8(&mut self) -> Result<u8> {
        self.array().map(u8::from_be_bytes)
    }

    /// One byte that is 0 or 1.
    pub fn flag(&mut self) -> Result<bool> {
        match self.u8()? {
            0 => Ok(false),
            1 => Ok(true),
            _ => Err(self.malformed()),
        }
    }

    /// Four bytes.
    pub fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_be_bytes)
    }

    /// Eight bytes, below 2^53 so that JavaScript and SQL hold the value exactly.
    pub fn u53(&mut self) -> Result<u64> {
        let value = u64::from_be_bytes(self.array()?);
        if value < 1 << 53 { Ok(value) } else { Err(self.malformed()) }
    }

    /// Thirty-two bytes.
    pub fn id(&mut self) -> Result<Id> {
        self.array().map(Id)
    }

    /// Bytes behind a four-byte length.
    pub fn run(&mut self) -> Result<&'a [u8]> {
        let len = self.u32()?;
        self.take(len as usize)
    }

    /// UTF-8 behind a four-byte length.
    pub fn text(&mut self) -> Result<&'a str> {
        str::from_utf8(self.run()?).map_err(|_| self.malformed())
    }

    /// Items behind a four-byte count. Memory grows with the items read, not with the count claimed.
    pub fn list<T>(&mut self, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..self.u32()?).map(|_| item(self)).collect()
    }

    /// What is not read yet.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// Refuses trailing bytes.
    pub fn finish(&self) -> Result<()> {
        if self.rest.is_empty() { Ok(()) } else { Err(self.malformed()) }
    }
}

/// Writes what [`Reader`] reads.
#[derive(Default)]
pub struct Writer(pub Vec<u8>);

impl Writer {
    /// Starts with the format version.
    pub fn versioned() -> Self {
        Self(vec![FORMAT_VERSION])
    }

    /// Bytes as they are.
    pub fn raw(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
        self
    }

    /// One byte.
    pub fn u8(&mut self, value: u8) -> &mut Self {
        self.raw(&[value])
    }

    /// Four bytes.
    pub fn u32(&mut self, value: u32) -> &mut Self {
        self.raw(&value.to_be_bytes())
    }

    /// Eight bytes.
    pub fn u53(&mut self, value: u64) -> &mut Self {
        self.raw(&value.to_be_bytes())
    }

    /// Thirty-two bytes.
    pub fn id(&mut self, id: &Id) -> &mut Self {
        self.raw(&id.0)
    }

    /// Bytes behind a four-byte length.
    pub fn run(&mut self, bytes: &[u8]) -> &mut Self {
        self.u32(bytes.len() as u32).raw(bytes)
    }
}
