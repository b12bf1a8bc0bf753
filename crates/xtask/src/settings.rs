//! Reads `wasm-pack.toml`.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use toml::{Table, Value};

#[derive(Debug)]
pub struct WasmSettings {
    pub package: String,
    pub preview_package: String,
    pub out_dir: String,
    pub target_features: Vec<String>,
    pub optimiser_flags: Vec<String>,
    pub browsers: Vec<String>,
    pub gzipped_budget: i64,
}

impl WasmSettings {
    pub fn read(file: &Path) -> Result<Self> {
        let text = fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
        Self::parse(&text).with_context(|| format!("in {}", file.display()))
    }

    /// The crates that each become a module.
    pub fn packages(&self) -> [&str; 2] {
        [&self.package, &self.preview_package]
    }

    fn parse(text: &str) -> Result<Self> {
        let table: Table = text.parse()?;
        let string = |value: &Value| value.as_str().map(str::to_owned);
        let strings = |value: &Value| value.as_array()?.iter().map(string).collect();
        Ok(Self {
            package: setting(&table, "build", "crate", string)?,
            preview_package: setting(&table, "build", "preview-crate", string)?,
            out_dir: setting(&table, "build", "out-dir", string)?,
            target_features: setting(&table, "build", "target-features", strings)?,
            optimiser_flags: setting(&table, "optimise", "flags", strings)?,
            browsers: setting(&table, "test", "browsers", strings)?,
            gzipped_budget: setting(&table, "budget", "gzipped-bytes", Value::as_integer)?,
        })
    }
}

fn setting<T>(table: &Table, section: &str, key: &str, read: impl Fn(&Value) -> Option<T>) -> Result<T> {
    let value = table.get(section).and_then(|section| section.get(key));
    value.and_then(read).with_context(|| format!("`{key}` under [{section}] is missing or of the wrong type"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_misspelt_setting_is_named() {
        let text = include_str!("../../../wasm-pack.toml");
        assert!(WasmSettings::parse(text).is_ok());
        let error = WasmSettings::parse(&text.replace("out-dir", "out_dir")).unwrap_err();
        assert!(error.to_string().contains("`out-dir` under [build]"));
    }
}
