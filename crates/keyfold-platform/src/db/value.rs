//! The three column types, and how Rust values map to them.

use keyfold_protocol::{Bytes, Id, Role};

use super::{DbError, Result};

/// A parameter or a column. A null parameter keeps its type, which PostgreSQL needs; a null that was read
/// may be of any of the three.
#[derive(Clone, PartialEq, Eq)]
pub enum Value {
    /// `BIGINT`.
    Int(Option<i64>),
    /// `TEXT`.
    Text(Option<String>),
    /// `BLOB`.
    Blob(Option<Vec<u8>>),
}

/// What can be a parameter.
pub trait ToValue {
    /// The null of this type.
    const NULL: Value;
    /// The stored form.
    fn to_value(&self) -> Value;
}

/// What a column can be read as.
pub trait FromValue: Sized {
    /// Fails on a value of another type or out of range.
    fn from_value(value: Value) -> Result<Self>;
}

impl Value {
    /// Whether it is null.
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Int(None) | Self::Text(None) | Self::Blob(None))
    }
}

macro_rules! to_value {
    ($($type:ty => $variant:ident, $convert:expr;)*) => {$(
        impl ToValue for $type {
            const NULL: Value = Value::$variant(None);

            fn to_value(&self) -> Value {
                let convert: fn(&$type) -> _ = $convert;
                Value::$variant(Some(convert(self)))
            }
        }
    )*};
}

to_value! {
    i64 => Int, |number| *number;
    i32 => Int, |number| i64::from(*number);
    u32 => Int, |number| i64::from(*number);
    u64 => Int, |number| i64::try_from(*number).unwrap_or(i64::MAX);
    usize => Int, |number| i64::try_from(*number).unwrap_or(i64::MAX);
    bool => Int, |flag| i64::from(*flag);
    Role => Int, |role| *role as i64;
    str => Text, str::to_owned;
    String => Text, String::clone;
    [u8] => Blob, <[u8]>::to_vec;
    Vec<u8> => Blob, Vec::clone;
    Bytes => Blob, |bytes| bytes.to_vec();
    Id => Blob, |id| id.0.to_vec();
}

impl<T: ToValue + ?Sized> ToValue for &T {
    const NULL: Value = T::NULL;

    fn to_value(&self) -> Value {
        T::to_value(self)
    }
}

impl<T: ToValue> ToValue for Option<T> {
    const NULL: Value = T::NULL;

    fn to_value(&self) -> Value {
        self.as_ref().map_or(T::NULL, T::to_value)
    }
}

macro_rules! from_value {
    ($($type:ty => $variant:ident, $convert:expr;)*) => {$(
        impl FromValue for $type {
            fn from_value(value: Value) -> Result<Self> {
                let converted = match value {
                    Value::$variant(value) => value.and_then($convert),
                    _ => None,
                };
                converted.ok_or(DbError::Shape(concat!("a valid ", stringify!($type))))
            }
        }
    )*};
}

from_value! {
    i64 => Int, Some;
    u32 => Int, |number| number.try_into().ok();
    u64 => Int, |number| number.try_into().ok();
    usize => Int, |number| number.try_into().ok();
    bool => Int, |number| Some(number != 0);
    Role => Int, |number| Role::from_byte(number.try_into().ok()?);
    String => Text, Some;
    Vec<u8> => Blob, Some;
    Bytes => Blob, |bytes| Some(Bytes(bytes));
    Id => Blob, |bytes| bytes.try_into().ok().map(Id);
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: Value) -> Result<Self> {
        if value.is_null() { Ok(None) } else { T::from_value(value).map(Some) }
    }
}
