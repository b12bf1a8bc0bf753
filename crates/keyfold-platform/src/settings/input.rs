//! The one way in for settings. Flags and variables are cleaned here, so no parser further on meets a quote, a
//! carriage return or an empty value. A variable's value becomes the default of its flag.
//!
//! Any variable `X` can instead be given as `X_FILE`, the name of a file that holds its value.

use std::{
    collections::BTreeMap,
    env,
    ffi::{OsStr, OsString},
    path::Path,
    sync::LazyLock,
};

use clap::{Arg, Command, Parser, error::ErrorKind};

use super::Refusal;
use crate::text;

/// The kinds of value, by their names in the help, that may hold any character.
const PROSE: [&str; 5] = ["TEXT", "MAILBOX", "PASSWORD", "FILE", "FOLDER"];

/// The environment. A byte-order mark sticks to the first name in a file, and some readers keep `export` and blanks.
static VARIABLES: LazyLock<BTreeMap<String, OsString>> = LazyLock::new(|| {
    let plain = |name: &str| text::trim(text::trim(name).trim_start_matches("export ")).to_owned();
    env::vars_os().map(|(name, value)| (plain(&name.to_string_lossy()), value)).collect()
});

/// Reads a command line, the program's name first, and the variables of the flags that it lacks.
pub fn parse<T: Parser>(words: Vec<OsString>) -> Result<T, clap::Error> {
    let (command, mut refusals) = (T::command(), Vec::new());
    let line = with_clean_values(&command, words);
    let matches = with_variables(command, &line, &mut refusals).try_get_matches_from(line)?;
    match refusals.first() {
        Some(refusal) => Err(clap::Error::raw(ErrorKind::InvalidValue, format!("{refusal}\n"))),
        None => T::from_arg_matches(&matches),
    }
}

/// The clean value of a variable that has no flag; nothing if it is unset or empty.
pub fn variable(name: &str) -> Result<Option<String>, Refusal> {
    Ok(read_variable(name, "")?.map(|value| value.to_string_lossy().into_owned()))
}

/// The `KEYFOLD_*` variables that are set, and that no flag of `command` reads.
pub fn unknown_variables(command: &Command) -> Vec<String> {
    let known = |name: &str| command.get_arguments().any(|flag| flag.get_env() == Some(name.as_ref()));
    let names = VARIABLES.keys().filter(|name| name.starts_with("KEYFOLD_"));
    names.filter(|name| !known(name) && !known(name.trim_end_matches("_FILE"))).cloned().collect()
}

/// `--flag=item` for each item of what was written after the flag.
pub(super) fn spell(flag: &Arg, written: OsString) -> impl Iterator<Item = OsString> {
    let name = OsString::from(prefix(flag));
    items(flag, cleaned(written, text::clean))
        .into_iter()
        .map(move |item| [&*name, &item].into_iter().collect())
}

/// The same words, with each flag's value spelled anew.
fn with_clean_values(mut command: &Command, words: Vec<OsString>) -> Vec<OsString> {
    let mut words = words.into_iter().peekable();
    let mut line = Vec::from_iter(words.next());
    while let Some(inner) = words.peek().and_then(|word| command.find_subcommand(word)) {
        command = inner;
        line.extend(words.next());
    }
    while let Some(word) = words.next() {
        let written = word.to_str().and_then(|word| word.strip_prefix("--")).unwrap_or_default();
        let (name, attached) =
            written.split_once('=').map_or((written, None), |(name, value)| (name, Some(value.into())));
        let following = || words.next_if(|next| !next.as_encoded_bytes().starts_with(b"--"));
        let flag = command
            .get_arguments()
            .find(|flag| flag.get_long() == Some(name) && flag.get_action().takes_values());
        match flag.and_then(|flag| Some(spell(flag, attached.or_else(following)?))) {
            Some(spelled) => line.extend(spelled),
            None => line.push(word),
        }
    }
    line
}

/// Makes the variables the defaults of the subcommand that `line` names. Those of the flags in `line` are not read.
fn with_variables(command: Command, line: &[OsString], refusals: &mut Vec<Refusal>) -> Command {
    if let Some(inner) = line.get(1).and_then(|word| command.find_subcommand(word)) {
        let name = inner.get_name().to_owned();
        return command.mut_subcommand(name, |inner| with_variables(inner, &line[1..], refusals));
    }
    command.mut_args(|flag| {
        let Some(name) = flag.get_env().and_then(OsStr::to_str).map(str::to_owned) else { return flag };
        let kind = flag.get_value_names().and_then(<[_]>::first).map_or("", |kind| kind.as_str());
        let is_given = line.iter().any(|word| word.as_encoded_bytes().starts_with(prefix(&flag).as_bytes()));
        let value = if is_given { Ok(None) } else { read_variable(&name, kind) };
        let values =
            items(&flag, value.map_err(|refusal| refusals.push(refusal)).ok().flatten().unwrap_or_default());
        // clap must not read the variable as it stands. Its help and its errors name it in the value's place instead.
        let flag = flag.ignore_case(true);
        let flag = if !VARIABLES.contains_key(&name) && values.is_empty() {
            flag
        } else {
            flag.env(None).value_name(name)
        };
        if values.is_empty() { flag } else { flag.default_values(values).hide_default_value(true) }
    })
}

fn prefix(flag: &Arg) -> String {
    format!("--{}=", flag.get_long().unwrap_or_default())
}

/// A list's items may have commas or blanks between them. An empty value has none.
fn items(flag: &Arg, value: OsString) -> Vec<OsString> {
    let mut items = match value.to_str().filter(|_| flag.get_value_delimiter().is_some()) {
        Some(list) => list.split([',', ' ', '\t', '\n']).map(|item| text::clean(item).into()).collect(),
        None => vec![value],
    };
    items.retain(|item| !item.is_empty());
    items
}

fn read_variable(name: &str, kind: &str) -> Result<Option<OsString>, Refusal> {
    let in_file = format!("{name}_FILE");
    let Some(file) = lookup(&in_file, "FILE")? else { return lookup(name, kind) };
    if lookup(name, kind)?.is_some() {
        return Err(Refusal::of(name, format_args!("{in_file} is set too; keep one of them")));
    }
    let refuse =
        |why: &dyn std::fmt::Display| Refusal::of(&in_file, format_args!("{}: {why}", file.display()));
    let contents = text::read(Path::new(&file)).map_err(|error| refuse(&error))?;
    // A file is the way to give a password that has quotes or blanks at its ends.
    let value = if kind == "PASSWORD" {
        contents.trim_matches(['\r', '\n']).to_owned()
    } else {
        text::clean(&contents)
    };
    if value.is_empty() { Err(refuse(&"the file is empty")) } else { Ok(Some(value.into())) }
}

fn lookup(name: &str, kind: &str) -> Result<Option<OsString>, Refusal> {
    let Some(value) = VARIABLES.get(name).cloned() else { return Ok(None) };
    let value = cleaned(value, |line| text::clean_line(line, PROSE.contains(&kind)));
    if value.to_str().is_some_and(is_unexpanded) {
        let why = "it holds a ${…} or $(…) that nothing has filled in: env files are read as they stand. Write \
                   the value itself";
        return Err(Refusal::of(name, why));
    }
    Ok(Some(value).filter(|value| !value.is_empty()))
}

fn is_unexpanded(value: &str) -> bool {
    let names_one = |rest: &str| {
        let after = rest.trim_start_matches(|letter: char| {
            letter.is_ascii_uppercase() || letter.is_ascii_digit() || letter == '_'
        });
        after.len() < rest.len() && after.starts_with(['}', ':', '-', '?']) && after.contains('}')
    };
    value.starts_with("$(") && value.ends_with(')') || value.split("${").skip(1).any(names_one)
}

/// A path that exists is meant as it stands, however odd it looks: it may hold someone's data.
fn cleaned(value: OsString, clean: impl Fn(&str) -> String) -> OsString {
    value.to_str().filter(|text| !Path::new(text).exists()).map(|text| clean(text).into()).unwrap_or(value)
}
