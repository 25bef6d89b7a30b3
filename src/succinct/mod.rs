//! Succinct structures. This module knows no text.
