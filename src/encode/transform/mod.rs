//! Transforms that a block of literals may take before its codec. `docs/format-sorted.md` specifies
//! them.
//!
//! Each one keeps the length, and is a bijection on all blocks. So any bytes come back, and undoing
//! never meets damage.

mod code;
mod fields;
mod numbers;
mod records;
#[cfg(test)]
mod tests;

use std::ops::Range;

use crate::encode::body::ByteSource;
use crate::{Error, Result};
pub(crate) use code::{arm64_calls, x86_calls};
pub(crate) use records::{Carry, MAX_WIDTH, Records};

/// The positions in the text of literals that lie together.
type Run = Range<u64>;

/// A shorter block may not have a transform that needs its runs. Finding those decodes a block of
/// steps, which a forged archive could otherwise ask for with every byte.
pub(crate) const SHORTEST_WITH_RUNS: u64 = 1 << 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transform {
    None,
    /// The relative addresses of x86 code become absolute.
    X86,
    /// The same for ARM64 code, whose instructions start at this position modulo 4.
    Arm64 {
        phase: u8,
    },
    /// Records of a fixed width become differences, or columns, or both.
    Records(Records),
    /// Lines of text become differences, or columns, or both.
    Lines(Lines),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lines {
    /// Decimal numbers become differences. From 1 to 8 bytes before a number tell its column.
    pub context: Option<u8>,
    /// Then the fields between these bytes become columns. It is no line feed.
    pub separator: Option<u8>,
}

impl Lines {
    fn read(source: &mut impl ByteSource) -> Result<Option<Self>> {
        let (context, separator) = (source.byte()?, source.byte()?);
        Ok((context <= numbers::MAX_CONTEXT).then_some(Self {
            context: (context != 0).then_some(context),
            separator: (separator != b'\n').then_some(separator),
        }))
    }

    fn run(self, direction: Direction, block: &mut [u8]) -> Result<()> {
        if let (Direction::Apply, Some(context)) = (direction, self.context) {
            numbers::run(direction, block, context);
        }
        if let Some(separator) = self.separator {
            fields::run(direction, block, separator)?;
        }
        if let (Direction::Undo, Some(context)) = (direction, self.context) {
            numbers::run(direction, block, context);
        }
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Apply,
    Undo,
}

impl Transform {
    /// Only turns the block around. Each byte is then sorted by what comes before it.
    pub const REVERSAL: Self = Self::Records(Records {
        width: 1,
        differences: 0,
        carry: Carry::BigEndian,
        by_columns: false,
    });

    /// The id and the parameters.
    pub fn to_bytes(self) -> Vec<u8> {
        match self {
            Self::None => vec![0],
            Self::X86 => vec![1],
            Self::Arm64 { phase } => vec![2, phase],
            Self::Records(records) => [vec![3], records.to_bytes()].concat(),
            Self::Lines(Lines { context, separator }) => {
                vec![4, context.unwrap_or(0), separator.unwrap_or(b'\n')]
            }
        }
    }

    pub fn read(source: &mut impl ByteSource) -> Result<Self> {
        let transform = match source.byte()? {
            0 => Some(Self::None),
            1 => Some(Self::X86),
            2 => Some(source.byte()?)
                .filter(|&phase| phase < 4)
                .map(|phase| Self::Arm64 { phase }),
            3 => Records::read(source)?.map(Self::Records),
            4 => Lines::read(source)?.map(Self::Lines),
            value => {
                let field = "transform";
                return Err(Error::Unsupported { field, value });
            }
        };
        transform.ok_or(Error::Damaged("a transform has impossible parameters"))
    }

    pub fn is_for_tables(self) -> bool {
        matches!(self, Self::Records(_) | Self::Lines(_))
    }

    /// Whether the runs matter. If not, they may be left empty.
    pub fn needs_runs(self) -> bool {
        match self {
            Self::X86 | Self::Arm64 { .. } => true,
            Self::None | Self::Records(_) | Self::Lines(_) => false,
        }
    }

    /// What either direction allocates for a block of this length.
    pub fn memory(self, len: usize) -> u64 {
        match self {
            Self::None | Self::X86 | Self::Arm64 { .. } => 0,
            Self::Records(records) => u64::from(records.by_columns) * len as u64,
            Self::Lines(lines) => u64::from(lines.separator.is_some()) * len as u64,
        }
    }

    /// `runs` are those of the block, in order. What they do not cover has no addresses.
    pub fn apply(self, block: &mut [u8], runs: impl IntoIterator<Item = Run>) -> Result<()> {
        self.run(Direction::Apply, block, runs)
    }

    pub fn undo(self, block: &mut [u8], runs: impl IntoIterator<Item = Run>) -> Result<()> {
        self.run(Direction::Undo, block, runs)
    }

    fn run(
        self,
        direction: Direction,
        block: &mut [u8],
        runs: impl IntoIterator<Item = Run>,
    ) -> Result<()> {
        match self {
            Self::None => {}
            Self::X86 => in_runs(block, runs, |bytes, at| code::x86(direction, bytes, at)),
            Self::Arm64 { phase } => in_runs(block, runs, |bytes, at| {
                code::arm64(direction, bytes, at, phase);
            }),
            Self::Records(records) => records.run(direction, block)?,
            Self::Lines(lines) => lines.run(direction, block)?,
        }
        Ok(())
    }
}

fn in_runs(
    mut block: &mut [u8],
    runs: impl IntoIterator<Item = Run>,
    convert: impl Fn(&mut [u8], u64),
) {
    for run in runs {
        let bytes = block.split_off_mut(..((run.end - run.start) as usize).min(block.len()));
        convert(bytes.unwrap_or_default(), run.start);
    }
}
