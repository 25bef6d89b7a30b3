//! The directory of format version 3, which lists any number of parts.

use std::io::Write;

use super::directory::{Continuation, Directory, Part, ReferenceForm, Role};
use super::fields::{PART_TOO_LONG, longest_layout, read_reference, read_shape};
use super::header::{Header, MAX_FRAME_LENGTH};
use crate::encode::body::ByteSource;
use crate::encode::varint::{read_varint, write_varint};
use crate::encode::{Method, StreamCodec, bases};
use crate::folded::Shape;
use crate::repack::Streams;
use crate::{Error, Result};

const HAS_REFERENCE: u8 = 1;
const SPLITS_REFERENCE: u8 = 2;
const HAS_STREAMS: u8 = 4;
const INFLATES_REFERENCE: u8 = 8;
const KNOWN_FLAGS: u8 = HAS_REFERENCE | SPLITS_REFERENCE | HAS_STREAMS | INFLATES_REFERENCE;

/// In a role's byte: a reader that does not know the role or the method may skip the part.
const MAY_SKIP: u8 = 0x80;
const ROLES: [(Role, u8); 5] = [
    (Role::Layout, 0),
    (Role::Text, 1),
    (Role::Bases, 2),
    (Role::Streams, 3),
    (Role::Waypoints, 4 | MAY_SKIP),
];

const BLOCKS: u8 = 0;
const MIXED_BASES: u8 = 1;

/// `tie` stands for the frames before this one.
pub(super) fn write_directory(
    directory: &Directory,
    header: Header,
    tie: u64,
    out: &mut impl Write,
) -> Result<()> {
    let flags = match directory.reference.map(|reference| reference.form) {
        None => 0,
        Some(ReferenceForm::Whole) => HAS_REFERENCE,
        Some(ReferenceForm::Split) => HAS_REFERENCE | SPLITS_REFERENCE,
    };
    let inflated = directory
        .reference
        .map(|reference| reference.inflated)
        .filter(|&length| length > 0);
    let repacking =
        directory.streams.map_or(0, |_| HAS_STREAMS) | inflated.map_or(0, |_| INFLATES_REFERENCE);
    out.write_all(&[flags | repacking])?;
    if header.index > 0 {
        out.write_all(&tie.to_le_bytes())?;
    }
    if header.is_appended {
        let Continuation { frames, tie } = directory.continuation;
        write_varint(out, frames)?;
        if frames > 0 {
            out.write_all(&tie.to_le_bytes())?;
        }
    }
    if let Some(reference) = directory.reference {
        write_varint(out, reference.fingerprint.length)?;
        out.write_all(&reference.fingerprint.checksum.to_le_bytes())?;
    }
    if let Some(length) = inflated {
        write_varint(out, length)?;
    }
    if let Some(streams) = directory.streams {
        streams.write(out)?;
    }
    out.write_all(&[directory.parts.len() as u8])?;
    for &Part {
        role,
        method,
        shape,
    } in directory.parts.iter().flatten()
    {
        let (_, role) = ROLES
            .into_iter()
            .find(|row| row.0 == role)
            .expect("every role has a row");
        let (method, parameter) = match method {
            Method::Blocks => (BLOCKS, 0),

            Method::Stream(StreamCodec::Bases(model)) => (MIXED_BASES, model.to_byte()),
            Method::Stream(codec) => unreachable!("{codec:?} is only read"),
        };
        out.write_all(&[role, method, parameter])?;
        let Shape {
            length,
            pointers,
            literals,
            corrected,
        } = shape;
        let sizes = [length, pointers, literals, corrected];
        for &size in &sizes[..if pointers > 0 { 4 } else { 2 }] {
            write_varint(out, size)?;
        }
    }
    Ok(())
}

/// Also returns the tie, if the frame has one.
pub(super) fn read_directory(
    header: Header,
    body: &mut impl ByteSource,
) -> Result<(Directory, Option<u64>)> {
    let flags = body.byte()?;
    let has = |flag| flags & flag != 0;
    if has(!KNOWN_FLAGS) || has(SPLITS_REFERENCE | INFLATES_REFERENCE) && !has(HAS_REFERENCE) {
        return Err(unsupported("directory flags", flags));
    }
    let tie = (header.index > 0).then(|| body.integer(8)).transpose()?;
    let frames = (header.is_appended.then(|| read_varint(body)).transpose()?).unwrap_or(0);
    let continuation = Continuation {
        frames,
        tie: if frames > 0 { body.integer(8)? } else { 0 },
    };
    if frames > 0 && has(HAS_REFERENCE) {
        return Err(Error::Damaged(
            "a frame both has a reference and continues other frames",
        ));
    }
    let mut reference = has(HAS_REFERENCE)
        .then(|| read_reference(has(SPLITS_REFERENCE), body))
        .transpose()?;
    if let Some(reference) = reference.as_mut().filter(|_| has(INFLATES_REFERENCE)) {
        let allowed = 1..=MAX_FRAME_LENGTH - reference.fingerprint.length;
        reference.inflated = Error::expect_in(
            read_varint(body)?,
            allowed,
            "the inflated reference has an impossible length",
        )?;
    }
    let mut directory = Directory {
        continuation,
        reference,
        streams: has(HAS_STREAMS).then(|| Streams::read(body)).transpose()?,
        parts: Vec::new(),
    };
    for _ in 0..body.byte()? {
        let part = read_entry(body)?;
        if part.is_some_and(|part| directory.part(part.role).is_some()) {
            return Err(Error::Damaged("two parts have the same role"));
        }
        directory.parts.push(part);
    }
    expect_fitting_lengths(&directory, header.spec.length)?;
    Ok((directory, tie))
}

fn read_entry(body: &mut impl ByteSource) -> Result<Option<Part>> {
    let [role, method, parameter] = [body.byte()?, body.byte()?, body.byte()?];
    let length = Error::expect_in(read_varint(body)?, 0..=MAX_FRAME_LENGTH, PART_TOO_LONG)?;
    let mut shape = read_shape(length, body)?;
    if shape.pointers > 0 {
        let rule = "a part has more literals and corrected bytes than bytes";
        shape.corrected = Error::expect_in(read_varint(body)?, 0..=length - shape.literals, rule)?;
    }
    let known = ROLES
        .into_iter()
        .find(|row| row.1 | MAY_SKIP == role | MAY_SKIP);
    let part = known
        .ok_or(unsupported("part role", role))
        .and_then(|(role, _)| {
            let method = match (method, parameter) {
                (BLOCKS, 0) => Method::Blocks,
                (MIXED_BASES, 2..) if role == Role::Bases && shape.corrected == 0 => {
                    Method::Stream(StreamCodec::Bases(bases::Model::from_byte(parameter)?))
                }
                _ => return Err(unsupported("part method", method)),
            };
            Ok(Part {
                role,
                method,
                shape,
            })
        });
    match part {
        Err(Error::Unsupported { .. }) if role & MAY_SKIP != 0 => Ok(None),
        part => part.map(Some),
    }
}

/// A part that is missing counts as empty.
fn expect_fitting_lengths(directory: &Directory, content_length: u64) -> Result<()> {
    let length = |role| directory.part(role).map_or(0, |part| part.shape.length);
    if directory.streams.is_some() != directory.part(Role::Streams).is_some() {
        return Err(Error::Damaged(
            "the table of streams and its flag do not go together",
        ));
    }
    let content_length =
        (directory.streams).map_or(content_length, |streams| streams.opened_length);
    let (layout, text, bases) = (
        length(Role::Layout),
        length(Role::Text),
        length(Role::Bases),
    );
    Error::expect_in(layout, 0..=longest_layout(content_length), PART_TOO_LONG)?;
    Error::expect_in(length(Role::Waypoints), 0..=layout, PART_TOO_LONG)?;
    Error::expect_in(text + bases, 0..=content_length, PART_TOO_LONG)?;
    match layout > 0 || text == content_length {
        true => Ok(()),
        false => Err(Error::Damaged(
            "without a layout, the text is not the whole content",
        )),
    }
}

fn unsupported(field: &'static str, value: u8) -> Error {
    Error::Unsupported { field, value }
}
