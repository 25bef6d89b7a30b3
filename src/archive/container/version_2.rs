//! The descriptor of format version 2, in which flags say which of three parts there are.

use super::directory::{Directory, Part, Role};
use super::fields::{PART_TOO_LONG, longest_layout, read_reference, read_shape};
use crate::encode::body::ByteSource;
use crate::encode::varint::read_varint;
use crate::encode::{Folding, FrameSpec, Method, StreamCodec, bases};
use crate::{Error, Result};

const HAS_LAYOUT: u8 = 1;
const HAS_BASES: u8 = 2;
const HAS_REFERENCE: u8 = 4;
const SPLITS_REFERENCE: u8 = 8;

pub(super) fn read_directory(spec: FrameSpec, body: &mut impl ByteSource) -> Result<Directory> {
    let flags = body.byte()?;
    let has = |flag| flags & flag != 0;
    if flags >= 2 * SPLITS_REFERENCE
        || has(HAS_BASES) && !has(HAS_LAYOUT)
        || has(SPLITS_REFERENCE) && !has(HAS_REFERENCE)
    {
        return Err(Error::Unsupported {
            field: "descriptor flags",
            value: flags,
        });
    }
    let reference = has(HAS_REFERENCE)
        .then(|| read_reference(has(SPLITS_REFERENCE), body))
        .transpose()?;
    let mut read_part = |role, longest| -> Result<Part> {
        let length = match has(HAS_LAYOUT) {
            true => Error::expect_in(read_varint(body)?, 0..=longest, PART_TOO_LONG)?,
            false => spec.length,
        };
        let shape = read_shape(length, body)?;
        let method = Method::Stream(codec_of(role, spec, body.byte()?)?);
        Ok(Part {
            role,
            method,
            shape,
        })
    };
    let layout = has(HAS_LAYOUT)
        .then(|| read_part(Role::Layout, longest_layout(spec.length)))
        .transpose()?;
    let text = read_part(Role::Text, spec.length)?;
    let bases = has(HAS_BASES)
        .then(|| read_part(Role::Bases, spec.length - text.shape.length))
        .transpose()?;
    let pointers = layout.map_or(0, |layout| layout.shape.pointers);
    Error::expect_in(pointers, 0..=0, "the layout has pointers")?;
    let parts = [layout, Some(text), bases]
        .into_iter()
        .filter(Option::is_some)
        .collect();
    Ok(Directory {
        continuation: Default::default(),
        reference,
        streams: None,
        parts,
    })
}

fn codec_of(role: Role, spec: FrameSpec, parameter: u8) -> Result<StreamCodec> {
    Ok(if role == Role::Bases {
        StreamCodec::Bases(bases::Model::from_byte(parameter)?)
    } else if spec.encoder.folding() == Some(Folding::Cm) {
        let size_log = Method::size_log(parameter)?;
        StreamCodec::Cm { size_log }
    } else {
        let window_log = Method::window_log(parameter)?;
        StreamCodec::ZstdSegments { window_log }
    })
}
