//! The compressed suffix tree. This module knows no factors.
