//! A text as pointers and the literals between them.

use std::ops::{Add, Range};

use super::pointer::Pointer;
use super::runs::Runs;
use crate::Text;
use crate::text::Excerpt;

/// What a codec stores. The content's bytes outside the pointers are its literals.
#[derive(Clone)]
pub(crate) struct FoldedText<'a> {
    /// The reference, if any, and then the content.
    pub text: &'a dyn Text,
    pub content: Range<u64>,
    /// In order, disjoint, and within the content.
    pub pointers: &'a [Pointer],
}

impl<'a> FoldedText<'a> {
    pub fn length(&self) -> u64 {
        self.content.end - self.content.start
    }

    /// The content alone.
    pub fn own(&self) -> Excerpt<'a> {
        let (text, range) = (self.text, self.content.clone());
        Excerpt { text, range }
    }

    pub fn shape(&self) -> Shape {
        let steps = Shape::of_steps(self.content.start, self.pointers);
        steps + Shape::of_literals(self.length() - steps.length)
    }

    pub fn runs(&self) -> Runs<'a> {
        Runs::new(self.content.start, self.pointers, self.shape().literals)
    }
}

/// The sizes of a folded text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shape {
    pub length: u64,
    pub literals: u64,
    pub pointers: u64,
    /// The bytes of the near copies.
    pub corrected: u64,
}

impl Shape {
    pub fn of_literals(length: u64) -> Self {
        Self {
            length,
            literals: length,
            ..Self::default()
        }
    }

    /// Of the text from `start` to the end of the last of `pointers`.
    pub fn of_steps(start: u64, pointers: &[Pointer]) -> Self {
        let length = pointers.last().map_or(0, |last| last.end() - start);
        Self {
            length,
            literals: length - pointers.iter().map(|pointer| pointer.length).sum::<u64>(),
            pointers: pointers.len() as u64,
            corrected: pointers.iter().map(Pointer::corrected).sum(),
        }
    }

    /// The bytes that no exact copy makes.
    pub fn new_bytes(self) -> u64 {
        self.literals + self.corrected
    }
}

impl Add for Shape {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            length: self.length + other.length,
            literals: self.literals + other.literals,
            pointers: self.pointers + other.pointers,
            corrected: self.corrected + other.corrected,
        }
    }
}
