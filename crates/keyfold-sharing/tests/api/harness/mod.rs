//! Clients and devices for the tests of this crate and of the whole server. Each of the two has a module `launch`,
//! which starts a server and signs people up.

#![allow(dead_code, reason = "each of the two uses a part")]

pub mod app;
pub mod device;
pub mod person;
