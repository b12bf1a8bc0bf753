//! Rows, whose columns are read by name. A query can list them in any order.

use std::sync::Arc;

use super::{DbError, FromValue, Result, Value};

/// One row. Each column can be read once.
pub struct Row {
    names: Arc<[String]>,
    values: Vec<Option<Value>>,
}

/// What a row can be read as: its only value, a [`Row`], or a type that takes its columns by name.
pub trait FromRow: Sized {
    /// Fails where a column does.
    fn from_row(row: Row) -> Result<Self>;
}

/// Implements [`FromRow`] for a struct whose fields each come from the column of the same name.
#[macro_export]
macro_rules! from_row {
    ($type:ident { $($field:ident),+ $(,)? }) => {
        impl $crate::db::FromRow for $type {
            fn from_row(
                mut row: $crate::db::Row,
            ) -> ::std::result::Result<Self, $crate::db::DbError> {
                Ok(Self { $($field: row.get(stringify!($field))?),+ })
            }
        }
    };
}

impl Row {
    pub(super) fn new(names: Arc<[String]>, values: Vec<Option<Value>>) -> Self {
        Self { names, values }
    }

    /// Reads a column. It fails unless exactly one has this name, so a join's two `id`s cannot be mixed up.
    pub fn get<T: FromValue>(&mut self, name: &'static str) -> Result<T> {
        let mut found = self.names.iter().zip(&mut self.values).filter(|(each, _)| *each == name);
        let value = match (found.next(), found.next()) {
            (Some((_, value)), None) => value.take(),
            _ => None,
        };
        T::from_value(value.ok_or(DbError::Shape(name))?)
    }

    /// The remaining columns as they are.
    pub fn into_values(self) -> Vec<Value> {
        self.values.into_iter().flatten().collect()
    }
}

impl<T: FromValue> FromRow for T {
    fn from_row(row: Row) -> Result<Self> {
        T::from_value(row.values.into_iter().flatten().next().ok_or(DbError::Shape("among the columns"))?)
    }
}

impl FromRow for Row {
    fn from_row(row: Row) -> Result<Self> {
        Ok(row)
    }
}

#[test]
fn a_column_is_found_only_by_a_name_that_is_its_own() {
    let names = ["second", "id", "first", "id"].map(String::from);
    let mut row = Row::new(names.into(), [2, 7, 1, 8].map(|number| Some(Value::Int(Some(number)))).into());
    let read = ["first", "second", "id", "third", "first"].map(|name| row.get::<i64>(name).ok());
    assert_eq!(read, [Some(1), Some(2), None, None, None]);
}
