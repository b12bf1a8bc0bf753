//! Holds the server's modules to one order, in which each may use only those before it. So there is no circle.

use std::fs;

use anyhow::{Result, ensure};

use crate::outputs::files_under;
use crate::workspace::Workspace;

const SOURCE: &str = "crates/keyfold-server/src";

const ORDER: [&str; 24] = [
    "platform::clock",
    "platform::budget",
    "platform::metrics",
    "platform::text",
    "platform::tls",
    "platform::db",
    "platform::error",
    "platform::address",
    "platform::limits",
    "platform::vault",
    "platform::settings",
    "platform::mailer",
    "platform::state",
    "platform::rate",
    "platform::tokens",
    "platform::mail",
    "http",
    "sharing::token_keys",
    "sharing::accounts",
    "sharing::invitations",
    "people::sso",
    "people::users",
    "routes",
    "commands",
];

/// These only gather other modules.
const HALLS: [&str; 5] = ["lib", "main", "platform", "sharing", "people"];

pub fn check(workspace: &Workspace) -> Result<()> {
    let (root, mut faults) = (workspace.path(SOURCE), Vec::new());
    let files = files_under(&root)?;
    ensure!(files.len() > ORDER.len(), "the server's source is not in {SOURCE}");
    for file in files {
        let name = file.strip_prefix(&root)?.with_extension("");
        let parts: Vec<_> =
            name.iter().filter_map(|part| part.to_str()).filter(|part| *part != "mod").collect();
        faults.extend(faults_in(&parts.join("::"), &fs::read_to_string(&file)?));
    }
    ensure!(faults.is_empty(), "{}\nThe order of the rooms is in {}", faults.join("\n"), file!());
    Ok(())
}

fn faults_in(module: &str, source: &str) -> Vec<String> {
    if HALLS.contains(&module) {
        return Vec::new();
    }
    let Some(own) = rank(module) else { return vec![format!("{module} is in no room")] };
    // A file's tests stand at its end, and may use anything.
    let code = source.split("\n#[cfg(test)]").next().unwrap_or_default();
    let code = code.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join(" ");
    let mut used = Vec::new();
    for (at, _) in code.match_indices("crate::").chain(code.match_indices("super::")) {
        if !code[..at].ends_with("::") {
            expand(module, &code[at..], &mut used);
        }
    }
    used.retain(|path| path != "sql" && rank(path).is_none_or(|other| other > own));
    used.iter().map(|path| format!("{module} must not use {path}")).collect()
}

fn rank(path: &str) -> Option<usize> {
    ORDER.iter().position(|room| format!("{path}::").starts_with(&format!("{room}::")))
}

/// Adds the full paths of the path or `use` tree at the start of `text`, and gives what follows it.
fn expand<'a>(base: &str, text: &'a str, paths: &mut Vec<String>) -> &'a str {
    let text = text.trim_start();
    if let Some(mut rest) = text.strip_prefix('{') {
        while !rest.trim_start().starts_with('}') && !rest.is_empty() {
            rest = expand(base, rest, paths);
            rest = rest.trim_start_matches(|letter| !matches!(letter, ',' | '}'));
            rest = rest.strip_prefix(',').unwrap_or(rest);
        }
        return rest.trim_start().strip_prefix('}').unwrap_or_default();
    }
    let rest = text.trim_start_matches(|letter: char| letter.is_alphanumeric() || letter == '_');
    let path = match &text[..text.len() - rest.len()] {
        "crate" => String::new(),
        "super" => base.rsplit_once("::").unwrap_or_default().0.to_owned(),
        name => format!("{base}::{name}").trim_start_matches("::").to_owned(),
    };
    if let Some(deeper) = rest.strip_prefix("::") {
        return expand(&path, deeper, paths);
    }
    paths.push(path);
    rest
}

#[test]
fn a_use_of_a_later_room_is_found_however_it_is_written() {
    let faults = |source| faults_in("sharing::accounts::feed", source);
    assert_eq!(
        faults("use crate::{http::{Json as J, Page}, platform::db::{self, Tx}, sql,};\nuse super::Writer;"),
        [""; 0]
    );
    for source in [
        "use crate::{http::{Json, Page}, people::{users::User}};",
        "use super::super::invitations;",
        "fn f() { crate::commands::backup() }",
        "use crate::operations::backup;",
        "use crate::*;",
    ] {
        assert_eq!(faults(source).len(), 1, "{source}");
    }
    assert_eq!(faults_in("helpers", ""), ["helpers is in no room"]);
}
