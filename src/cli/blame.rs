//! Errors about some other file than the input, which messages name by default.

use std::fmt::{self, Display};
use std::io;

#[derive(Debug)]
struct Blamed {
    name: String,
    cause: io::Error,
}

impl Display for Blamed {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.cause.fmt(formatter)
    }
}

impl std::error::Error for Blamed {}

pub fn blame(name: &str, cause: io::Error) -> io::Error {
    let name = name.to_owned();
    io::Error::new(cause.kind(), Blamed { name, cause })
}

/// Adds `remedy` to the text of an error, and keeps the blame where it is.
pub fn amend(error: io::Error, remedy: &str) -> io::Error {
    let amended = |cause: io::Error| io::Error::new(cause.kind(), format!("{cause}{remedy}"));
    match error.downcast::<Blamed>() {
        Ok(Blamed { name, cause }) => blame(&name, amended(cause)),
        Err(error) => amended(error),
    }
}

/// The name of the file that `error` is blamed on.
pub fn blamed(error: &io::Error) -> Option<&str> {
    let blamed: &Blamed = error.get_ref()?.downcast_ref()?;
    Some(&blamed.name)
}
