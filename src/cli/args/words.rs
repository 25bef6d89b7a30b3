//! From the words of the command line and of `LZCICS_OPT` to the arguments.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use clap::error::{ContextKind, ContextValue, ErrorKind, Result};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, CommandFactory, FromArgMatches, Subcommand};

use super::commands::{Cli, Command};
use super::misuse::usage;

const VARIABLE: &str = "LZCICS_OPT";

pub fn parse() -> Result<Cli> {
    let cli = Cli::command();
    let words = join_digits(&cli, std::env::args_os().skip(1));
    let first = words.first().cloned().unwrap_or_default();
    let command = cli.find_subcommand(&first);
    let defaults = match std::env::var_os(VARIABLE).filter(|_| first != "help") {
        Some(options) => options_for(command.unwrap_or(&cli), &cli, &options)?,
        None => Vec::new(),
    };
    let (command_word, rest) = words.split_at(command.is_some().into());
    let parse_with = |is_used: &[bool]| {
        let used = defaults
            .iter()
            .zip(is_used)
            .filter(|(_, is_used)| **is_used);
        let words = (command_word.iter()).chain(used.map(|(word, _)| word));
        let parser = cli.clone().no_binary_name(true);
        let matches = parser.try_get_matches_from(words.chain(rest));
        let parsed = Cli::from_arg_matches(&matches.map_err(explain_encoder)?)?;
        parsed.check().map(|()| parsed)
    };
    if let Ok(parsed) = parse_with(&vec![true; defaults.len()]) {
        return Ok(parsed);
    }
    // A default gives way where the command line contradicts it, as `--rm` does to `-t`. There are
    // two rounds, since the command line may be valid only with one of the later defaults.
    let mut is_used = vec![false; defaults.len()];
    for index in (0..defaults.len()).chain(0..defaults.len()) {
        is_used[index] = true;
        is_used[index] = parse_with(&is_used).is_ok();
    }
    parse_with(&is_used)
}

/// The first word of the command line, if it is a command.
pub fn command_word() -> Option<String> {
    let word = std::env::args_os().nth(1)?.into_string().ok()?;
    (word == "help" || Command::has_subcommand(&word)).then_some(word)
}

/// Those of the `options` that `command` has. One variable then serves all commands.
fn options_for(
    command: &clap::Command,
    cli: &clap::Command,
    options: &OsStr,
) -> Result<Vec<OsString>> {
    let words = options.as_bytes().split(u8::is_ascii_whitespace);
    let words = (words.filter(|word| !word.is_empty())).map(|word| OsStr::from_bytes(word).into());
    let parser = cli.clone().no_binary_name(true);
    let parser = parser.disable_help_flag(true).disable_version_flag(true);
    let given = (parser.try_get_matches_from(join_digits(cli, words))).map_err(|error| {
        let text = explain_encoder(error).to_string();
        usage(format!(
            "{VARIABLE}: {}",
            text.trim_start_matches("error: ")
        ))
    })?;
    if given.subcommand().is_some() || given.contains_id("files") {
        return Err(usage(format!("{VARIABLE} may hold only options")));
    }
    let mut words = Vec::new();
    for option in cli.get_arguments() {
        let id = option.get_id().as_str();
        let applies = command.get_arguments().any(|it| it.get_id() == id);
        if !applies || given.value_source(id) != Some(ValueSource::CommandLine) {
            continue;
        }
        match option.get_action() {
            ArgAction::SetTrue => words.push(spelling(option)),
            ArgAction::Count => words.extend((0..given.get_count(id)).map(|_| spelling(option))),
            _ => words.extend(given.get_raw(id).into_iter().flatten().map(|value| {
                [&spelling(option), OsStr::new("="), value]
                    .into_iter()
                    .collect()
            })),
        }
    }
    Ok(words)
}

fn spelling(option: &Arg) -> OsString {
    match option.get_long() {
        Some(name) => format!("--{name}").into(),
        None => String::from_iter(['-'].into_iter().chain(option.get_short())).into(),
    }
}

/// Makes each run of digits among short flags one level. Clap would read `-22` as `-2 -2`.
fn join_digits(cli: &clap::Command, words: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let with_values = cli
        .get_arguments()
        .filter(|it| it.get_action().takes_values());
    let takes_value: Vec<char> = with_values.filter_map(Arg::get_short).collect();
    let mut options_ended = false;
    let join = |word: OsString| {
        options_ended |= word == "--";
        let bytes = word.as_bytes();
        if options_ended || !bytes.starts_with(b"-") || bytes.starts_with(b"--") {
            return word;
        }
        let is_flag = |&&byte: &&u8| !takes_value.contains(&byte.into());
        let (flags, rest) = bytes.split_at(bytes.iter().take_while(is_flag).count());
        let runs = flags.chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
        let joined = runs.map(|run| match run.split_last() {
            Some((&last, higher)) if higher.iter().all(|&digit| digit == b'0') => last,
            _ => b'9',
        });
        OsString::from_vec(joined.chain(rest.iter().copied()).collect())
    };
    words.map(join).collect()
}

/// In xz's `-9e FILE`, the file is taken for the name of an encoder.
fn explain_encoder(mut error: clap::Error) -> clap::Error {
    const TIP: &str = "-e names an encoder, and is not xz's --extreme; \
                       for the smallest archives, use --best";
    let option = error.get(ContextKind::InvalidArg).map(ToString::to_string);
    if error.kind() == ErrorKind::InvalidValue && option.is_some_and(|it| it.contains("--encoder"))
    {
        let tips = ContextValue::StyledStrs(vec![TIP.into()]);
        error.insert(ContextKind::Suggested, tips);
    }
    error
}
