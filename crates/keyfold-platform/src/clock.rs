//! The server's clock, in the unit of the database and the wire: milliseconds since 1970.

use std::time::{SystemTime, UNIX_EPOCH};

/// One second.
pub const SECOND: i64 = 1000;
/// One minute.
pub const MINUTE: i64 = 60 * SECOND;
/// One hour.
pub const HOUR: i64 = 60 * MINUTE;
/// One day.
pub const DAY: i64 = 24 * HOUR;

/// A time as mails and refusals give it, such as `4 January 2027 at 16:05 UTC`.
pub fn in_words(time: i64) -> String {
    let time = chrono::DateTime::from_timestamp_millis(time).unwrap_or_default();
    time.format("%-d %B %Y at %H:%M UTC").to_string()
}

/// A time as RFC 3339 writes it.
pub fn stamp(time: i64) -> String {
    let time = chrono::DateTime::from_timestamp_millis(time).unwrap_or_default();
    time.to_rfc3339_opts(chrono::SecondsFormat::Millis, true)
}

/// The present time.
pub fn now() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_millis() as i64)
}
