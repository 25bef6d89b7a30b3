//! What goes to standard error, and the exit status.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use super::args::Running;
use super::blame::blamed;
use super::size;
use super::system::descriptors::Blocking;
use super::system::{available, memory, signals};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    Success,
    Failure,
}

impl From<Outcome> for ExitCode {
    fn from(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Success => Self::SUCCESS,
            Outcome::Failure => Self::FAILURE,
        }
    }
}

/// A usage error, found before any work is done, or else how the work went.
pub type Ran = clap::error::Result<Outcome>;

/// Prints `lzcics: NAME: text`. There is nobody to tell if that fails.
pub fn say(name: &str, text: impl Display) {
    say_line(format_args!("{name}: {text}"));
}

/// Prints something that the user should know even if all goes well.
pub fn warn(running: &Running, name: &str, text: impl Display) {
    if running.quiet == 0 {
        say(name, text);
    }
}

pub fn say_line(text: impl Display) {
    let _ = Blocking(io::stderr()).write_all(format!("lzcics: {text}\n").as_bytes());
}

/// Reports how the work on the input `name` ended.
pub fn conclude(name: &str, result: anyhow::Result<()>) -> Outcome {
    let Err(error) = result else {
        return Outcome::Success;
    };
    let error = match error.downcast::<io::Error>() {
        Ok(error) => crate::Error::from(error).into(),
        Err(error) => error,
    };
    let (mut name, mut text) = (name, format!("{error:#}"));
    match error.downcast_ref() {
        Some(crate::Error::Io(error)) => {
            if error.kind() == io::ErrorKind::BrokenPipe {
                signals::die_of(libc::SIGPIPE);
            }
            name = blamed(error).unwrap_or(name);
        }
        Some(&crate::Error::MemoryBound { needed }) => {
            text = format!("the memory bound is too small: {}", memory_remedy(needed));
        }
        Some(crate::Error::OutputLimit { .. }) => text += "; raise --max-output to decode it",
        Some(crate::Error::MissingReference { .. }) => text += "; name it with --reference",
        _ => {}
    }
    say(name, without_error_number(&text));
    Outcome::Failure
}

/// How to let the library allocate `needed` bytes.
pub fn memory_remedy(needed: u64) -> String {
    let bound = memory::bound_that_allows(needed);
    let mebibytes = bound.div_ceil(size::MIB);
    let and_limit = match available::address_space().map(memory::resident_share) {
        Some(share) if share < bound => ", and raise ulimit -v or -d",
        _ => "",
    };
    format!("this needs {mebibytes} MiB; allow it with --memory {mebibytes}M{and_limit}")
}

fn without_error_number(text: &str) -> String {
    let parts = text.rsplit_once(" (os error ");
    match parts.and_then(|(before, rest)| Some((before, rest.split_once(')')?.1))) {
        Some((before, after)) => [before, after].concat(),
        None => text.to_owned(),
    }
}
