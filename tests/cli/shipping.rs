//! The help, the manual and the completions.

use std::collections::BTreeSet;

use crate::support::Sandbox;

fn help(command: &str) -> String {
    Sandbox::new().run(&format!("{command} --help")).text()
}

fn commands() -> Vec<String> {
    let overview = help("");
    let rows = overview
        .lines()
        .skip_while(|&line| line != "Commands:")
        .skip(1);
    let names = rows.map_while(|row| row.split_whitespace().next());
    names
        .filter(|&name| name != "help")
        .map(String::from)
        .collect()
}

/// The words that look like `-x` or `--xyz`.
fn flags(text: &str) -> impl Iterator<Item = String> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
    words
        .filter(|word| word.len() > 1 && word.starts_with('-'))
        .map(String::from)
}

#[test]
fn help_opens_with_examples() {
    for command in commands().iter().map(String::as_str).chain([""]) {
        let help = help(command);
        let (opening, _) = help.split_once("Usage:").unwrap();
        assert!(
            opening.lines().next().unwrap().contains("Example"),
            "{command}"
        );
        assert!(opening.contains(&format!("lzcics {command}")), "{command}");
    }
}

/// The help is clap's rendering of its definition, so this holds the manual to that.
#[test]
fn the_manual_has_the_commands_options_and_values_of_the_help() {
    let manual = include_str!("../../man/lzcics.1").replace("\\-", "-");
    let entries = |section: &str| {
        let section = manual.split(".SH ").find(|text| text.starts_with(section));
        section.unwrap().split(".TP\n").skip(1).collect::<Vec<_>>()
    };
    let heads = entries("COMMANDS")
        .into_iter()
        .map(|entry| entry.split_whitespace().nth(1));
    assert_eq!(heads.flatten().collect::<Vec<_>>(), commands());

    let options = entries("OPTIONS");
    let flags_of = |entry: &str| flags(entry.lines().next().unwrap()).collect::<Vec<_>>();
    let mut defined = BTreeSet::new();
    for command in commands().iter().map(String::as_str).chain([""]) {
        for row in help(command)
            .lines()
            .map(str::trim)
            .filter(|row| row.starts_with('-'))
        {
            let names: Vec<_> = flags(row.split("  ").next().unwrap()).collect();
            let entry = options
                .iter()
                .find(|entry| flags_of(entry).contains(&names[0]));
            let words: Vec<_> = entry.expect(row).split_whitespace().collect();
            let values = row
                .split_once("[possible values: ")
                .map_or("", |(_, values)| values);
            for value in values
                .split([',', ' ', ']'])
                .filter(|value| !value.is_empty())
            {
                assert!(words.contains(&value), "{row}: {value}");
            }
            defined.extend(names);
        }
    }
    assert_eq!(
        options
            .into_iter()
            .flat_map(flags_of)
            .collect::<BTreeSet<_>>(),
        defined
    );
    assert!(manual.contains(concat!("\"lzcics ", env!("CARGO_PKG_VERSION"), "\"")));
}

#[test]
fn completions() {
    let sandbox = Sandbox::new();
    for shell in ["zsh", "fish", "elvish", "powershell"] {
        assert!(
            sandbox
                .run(&format!("completions {shell}"))
                .text()
                .contains("frame-size")
        );
    }
    let script = r#"eval "$(lzcics completions bash)"
        COMP_WORDS=(lzcics compress -a lz77) COMP_CWORD=3
        _lzcics lzcics lz77 -a; echo "${COMPREPLY[*]}""#;
    assert_eq!(sandbox.shell(script).text(), "lz77 lz77-classic\n");
}
