//! wasm-bindgen's generator alone: `bindgen <module> <output folder> <release or quick>`.
//!
//! Its command-line package also holds a test runner and a web server, which take most of its time to compile.

use anyhow::{Result, bail};
use wasm_bindgen_cli_support::Bindgen;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [module, folder, mode] = arguments.as_slice() else {
        bail!("expected a module, a folder and a mode")
    };
    let mut bindgen = Bindgen::new();
    // With `web`, the SDK's own loaders decide where the bytes come from.
    bindgen.input_path(module).web(true)?.typescript(true).omit_default_module_path(true);
    bindgen
        .remove_name_section(mode == "release")
        .remove_producers_section(mode == "release")
        .generate(folder)
}
