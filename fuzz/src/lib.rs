//! The bodies of the fuzz targets. keyfold-crypto's tests include this file and run them on `seeds/`.
//!
//! Each `run` panics where a property fails, and tells whether any of its input was accepted.

pub mod boxes;
pub mod chain;
mod frozen;
pub mod log;
pub mod text;
