//! The fields that the directories of format versions 2 and 3 share.

use super::directory::{ReferenceForm, ReferenceUse};
use super::header::MAX_FRAME_LENGTH;
use crate::encode::body::ByteSource;
use crate::encode::varint::read_varint;
use crate::folded::Shape;
use crate::text::Fingerprint;
use crate::{Error, Result};

pub(super) const PART_TOO_LONG: &str = "a part is too long";

/// The limit ties a decoder's work to the `content_length`.
pub(super) fn longest_layout(content_length: u64) -> u64 {
    (16 * content_length + (1 << 10)).min(MAX_FRAME_LENGTH)
}

pub(super) fn read_reference(is_split: bool, body: &mut impl ByteSource) -> Result<ReferenceUse> {
    let length = Error::expect_in(
        read_varint(body)?,
        0..=MAX_FRAME_LENGTH,
        "the reference is too long",
    )?;
    let checksum = body.integer(8)?;
    Ok(ReferenceUse {
        fingerprint: Fingerprint { length, checksum },
        form: match is_split {
            true => ReferenceForm::Split,
            false => ReferenceForm::Whole,
        },
        inflated: 0,
    })
}

/// Reads the numbers of pointers and literals of a part of this `length`.
pub(super) fn read_shape(length: u64, body: &mut impl ByteSource) -> Result<Shape> {
    let rule = "a part has more literals and pointers than bytes";
    let pointers = Error::expect_in(read_varint(body)?, 0..=length, rule)?;
    let literals = match pointers {
        0 => length,
        _ => Error::expect_in(read_varint(body)?, 0..=length - pointers, rule)?,
    };
    Ok(Shape {
        length,
        literals,
        pointers,
        corrected: 0,
    })
}
