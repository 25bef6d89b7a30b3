//! Usage errors.

use clap::error::ErrorKind;

/// A usage error that clap's own rules cannot express.
pub fn usage(message: impl std::fmt::Display) -> clap::Error {
    clap::Error::raw(ErrorKind::ArgumentConflict, message)
}
