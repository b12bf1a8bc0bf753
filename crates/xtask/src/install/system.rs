//! Programs from the operating system's packages. Only apt is driven; elsewhere the error says what to get.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, bail};

use crate::command::{Run, find};

pub struct Program {
    /// Names on `PATH`, or full paths.
    names: &'static [&'static str],
    debian: &'static str,
    homebrew: &'static str,
}

pub const CHROMIUM: Program = Program {
    names: &[
        "chromium",
        "chromium-browser",
        "google-chrome",
        "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    ],
    debian: "chromium",
    homebrew: "--cask google-chrome",
};
const HEADLESS_SHELL: Program =
    Program { names: &["chromium-headless-shell"], debian: "chromium-headless-shell", homebrew: "" };
pub const CHROMEDRIVER: Program =
    Program { names: &["chromedriver"], debian: "chromium-driver", homebrew: "--cask chromedriver" };
pub const FIREFOX: Program = Program {
    names: &["firefox", "firefox-esr", "/Applications/Firefox.app/Contents/MacOS/firefox"],
    debian: "firefox-esr",
    homebrew: "--cask firefox",
};
const WEBKIT_DRIVER: Program =
    Program { names: &["WebKitWebDriver"], debian: "webkit2gtk-driver", homebrew: "" };
const XVFB: Program = Program { names: &["Xvfb"], debian: "xvfb", homebrew: "" };
pub const NGINX: Program =
    Program { names: &["nginx", "/usr/sbin/nginx"], debian: "nginx-light", homebrew: "nginx" };
pub const OPENSSL: Program = Program { names: &["openssl"], debian: "openssl", homebrew: "openssl" };
pub const PGBOUNCER: Program =
    Program { names: &["pgbouncer", "/usr/sbin/pgbouncer"], debian: "pgbouncer", homebrew: "pgbouncer" };
pub const CURL: Program = Program { names: &["curl"], debian: "curl", homebrew: "curl" };
pub const WRK: Program = Program { names: &["wrk"], debian: "wrk", homebrew: "wrk" };
pub const PYTHON: Program = Program { names: &["python3"], debian: "python3", homebrew: "python" };
const POSTGRES: Program = Program { names: &["initdb"], debian: "postgresql", homebrew: "postgresql" };

impl Program {
    pub fn ensure(&self) -> Result<PathBuf> {
        self.ensure_by(|| find(self.names))
    }

    fn ensure_by(&self, locate: impl Fn() -> Option<PathBuf>) -> Result<PathBuf> {
        if let Some(file) = locate() {
            return Ok(file);
        }
        let name = self.names[0];
        if cfg!(target_os = "macos") {
            bail!("`{name}` is missing; `brew install {}` provides it", self.homebrew);
        }
        let advice =
            || format!("`{name}` is missing; install your system's form of Debian's `{}`", self.debian);
        apt_install(&[self.debian]).with_context(advice)?;
        locate().with_context(advice)
    }
}

/// PostgreSQL's `initdb`, which Debian keeps off `PATH`.
pub fn postgres() -> Result<PathBuf> {
    POSTGRES.ensure_by(|| {
        find(POSTGRES.names).or_else(|| {
            let versions = fs::read_dir("/usr/lib/postgresql").ok()?.flatten();
            versions.map(|version| version.path().join("bin/initdb")).filter(|file| file.exists()).max()
        })
    })
}

/// Chromium without its windows and menus, which is quicker to start. Where Debian's is not to be had, Chromium itself.
pub fn headless_shell() -> Result<PathBuf> {
    let whole = CHROMIUM.ensure()?;
    let is_debians = Command::new("dpkg").args(["--status", CHROMIUM.debian]).probe().is_some();
    Ok(is_debians.then(|| HEADLESS_SHELL.ensure().ok()).flatten().unwrap_or(whole))
}

/// WebKitGTK's driver and a screen for it. Only Linux has them; elsewhere their tests say that they are skipped.
pub fn webkit() -> Result<()> {
    if cfg!(target_os = "linux") {
        WEBKIT_DRIVER.ensure()?;
        XVFB.ensure()?;
    }
    Ok(())
}

pub fn is_root() -> bool {
    Command::new("id").arg("-u").probe().as_deref() == Some("0")
}

pub fn apt_install(packages: &[&str]) -> Result<()> {
    apt_update()?;
    eprintln!("xtask: installing with apt-get: {}", packages.join(", "));
    apt_as_root().args(["install", "--yes", "--no-install-recommends"]).args(packages).run_aside()
}

/// Refreshes apt's lists, once in a run.
pub fn apt_update() -> Result<()> {
    static UPDATED: AtomicBool = AtomicBool::new(false);
    find(&["apt-get"]).context("this system has no apt-get")?;
    if !UPDATED.swap(true, Ordering::Relaxed) {
        // One unreachable source fails the update, yet the others may hold all that is needed.
        if let Err(error) = apt_as_root().arg("update").run_aside() {
            eprintln!("xtask: warning: {error}");
        }
    }
    Ok(())
}

fn apt_as_root() -> Command {
    let mut command = Command::new(if is_root() { "env" } else { "sudo" });
    command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]);
    command
}
