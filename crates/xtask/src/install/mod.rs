//! Finds the tools that commands need, and installs those that are missing.

mod cargo_tools;
mod debian_rust;
mod npm;
mod python;
mod system;
mod wasm_toolchain;

use anyhow::Result;
pub use cargo_tools::{geckodriver, rust_component, wasm_bindgen, wasm_pack};
pub use npm::{NpmScope, npm_packages};
pub use python::schemathesis;
pub use system::{
    CHROMEDRIVER, CHROMIUM, CURL, FIREFOX, NGINX, OPENSSL, PGBOUNCER, PYTHON, WRK, headless_shell, is_root,
    postgres, webkit,
};
pub use wasm_toolchain::WasmToolchain;

use crate::workspace::Workspace;

/// Every tool that `cargo xtask test` uses, or with `all`, that `test --all` does.
pub fn for_tests(workspace: &Workspace, all: bool) -> Result<()> {
    npm_packages(workspace, NpmScope::Tests)?;
    for program in [CHROMIUM, CHROMEDRIVER, CURL, OPENSSL, PGBOUNCER, PYTHON] {
        program.ensure()?;
    }
    headless_shell()?;
    webkit()?;
    postgres()?;
    rust_component(workspace, "fmt", "rustfmt")?;
    rust_component(workspace, "clippy", "clippy")?;
    WasmToolchain::ensure(workspace)?;
    schemathesis(workspace)?;
    wasm_bindgen(workspace)?;
    wasm_pack(workspace)?;
    if all {
        FIREFOX.ensure()?;
        NGINX.ensure()?;
        geckodriver(workspace)?;
    }
    Ok(())
}
