//! A value that is computed when it is first needed, by a function that may fail.

use std::sync::Mutex;

use super::workers::lock;
use crate::Result;

pub(crate) struct Once<T>(Mutex<Option<T>>);

impl<T> Default for Once<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T: Clone> Once<T> {
    pub fn get(&self) -> Option<T> {
        lock(&self.0).clone()
    }

    /// After a failure, the next call tries again.
    pub fn get_or_try(&self, compute: impl FnOnce() -> Result<T>) -> Result<T> {
        match &mut *lock(&self.0) {
            Some(value) => Ok(value.clone()),
            none => Ok(none.insert(compute()?).clone()),
        }
    }
}
