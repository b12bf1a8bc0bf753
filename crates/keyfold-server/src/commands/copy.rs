//! Copies every table between two databases of the same schema version, one of which is SQLite.
//!
//! The tables are read from the schema, so none can be forgotten.

use std::error::Error;

use keyfold_platform::{
    db::{Db, DbError, Query, Row, Tx, Value, from_row},
    sql,
};

type Result<T> = std::result::Result<T, DbError>;

const PAGE_ROWS: usize = 256;
/// For a table with commits' bodies, each of which can have megabytes.
const LARGE_PAGE_ROWS: usize = 8;

struct Table {
    name: String,
    /// Each with its null, which PostgreSQL needs typed.
    columns: Vec<(String, Value)>,
    /// The places of the primary key's columns, in the key's order.
    key: Vec<usize>,
}

struct Column {
    name: String,
    kind: String,
    /// Its place in the primary key, from 1; else 0.
    rank: usize,
}

from_row!(Column { name, kind, rank });

/// Reads one moment of `from` and writes it all or not at all. Returns the number of rows.
pub async fn copy(from: &Db, to: &Db) -> std::result::Result<u64, Box<dyn Error + Send + Sync>> {
    let tables = tables(if from.is_postgres() { to } else { from }).await?;
    let (mut reader, mut writer) = (from.begin_read().await?, to.begin().await?);
    let mut total = 0;
    for table in &tables {
        let rows = table.copy(&mut reader, &mut writer).await?;
        if rows != sql!(format!("SELECT count(*) FROM {}", table.name)).one::<u64>(&mut reader).await? {
            return Err(format!("the table {} has other rows than were read from it", table.name).into());
        }
        total += rows;
    }
    writer.commit().await?;
    Ok(total)
}

/// In the order of their creation, in which each comes after those that it refers to.
async fn tables(sqlite: &Db) -> Result<Vec<Table>> {
    let names = "SELECT name FROM sqlite_schema
                 WHERE type = 'table' AND name <> 'schema_version' AND name NOT LIKE 'sqlite%' ORDER BY rowid";
    let mut tables = Vec::new();
    for name in sql!(names).all::<String>(sqlite).await? {
        let described =
            sql!("SELECT name, type AS kind, pk AS rank FROM pragma_table_info($1) ORDER BY cid", name);
        let described: Vec<Column> = described.all(sqlite).await?;
        let key = (1..).map_while(|rank| described.iter().position(|column| column.rank == rank)).collect();
        let columns = described.into_iter().map(|Column { name, kind, .. }| match kind.as_str() {
            "BLOB" => (name, Value::Blob(None)),
            "TEXT" => (name, Value::Text(None)),
            _ => (name, Value::Int(None)),
        });
        tables.push(Table { name, columns: columns.collect(), key });
    }
    Ok(tables)
}

impl Table {
    async fn copy(&self, reader: &mut Tx, writer: &mut Tx) -> Result<u64> {
        let Self { name, columns, key } = self;
        let all = columns.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(", ");
        let order = key.iter().map(|place| columns[*place].0.as_str()).collect::<Vec<_>>().join(", ");
        let limit = if columns.iter().any(|(name, _)| name == "body") { LARGE_PAGE_ROWS } else { PAGE_ROWS };
        let (mut after, mut copied) = (Vec::new(), 0);
        loop {
            let beyond = if after.is_empty() {
                String::new()
            } else {
                format!("WHERE ({order}) > {}", tuple(0, key.len()))
            };
            let page = Query::new(
                format!("SELECT {all} FROM {name} {beyond} ORDER BY {order} LIMIT {limit}"),
                after,
            );
            let rows: Vec<_> = page.all(&mut *reader).await?.into_iter().map(Row::into_values).collect();
            let Some(last) = rows.last() else { return Ok(copied) };
            after = key.iter().map(|place| last[*place].clone()).collect();

            let tuples: Vec<_> =
                (0..rows.len()).map(|row| tuple(row * columns.len(), columns.len())).collect();
            let values = rows.into_iter().flatten().zip(columns.iter().cycle());
            let values = values.map(|(value, (_, null))| if value.is_null() { null.clone() } else { value });
            let insert = Query::new(
                format!("INSERT INTO {name} ({all}) VALUES {}", tuples.join(", ")),
                values.collect(),
            );
            copied += insert.run(&mut *writer).await?;
        }
    }
}

/// `($4, $5)` for two parameters after three others.
fn tuple(before: usize, count: usize) -> String {
    format!("({})", (1..=count).map(|place| format!("${}", before + place)).collect::<Vec<_>>().join(", "))
}
