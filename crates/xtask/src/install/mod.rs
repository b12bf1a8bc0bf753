//! Finds the tools that commands need, and installs those that are missing.

mod cargo_tools;
mod debian_rust;
mod npm;
mod python;
mod system;
mod wasm_toolchain;

pub use cargo_tools::{geckodriver, rust_component, wasm_bindgen, wasm_pack};
pub use npm::{NpmScope, npm_packages};
pub use python::schemathesis;
pub use system::{CHROMEDRIVER, CHROMIUM, FIREFOX, NGINX, WRK, is_root, postgres};
pub use wasm_toolchain::WasmToolchain;
