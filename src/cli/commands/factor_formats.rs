//! The formats of `factorize`.

use std::fmt::{self, Display};
use std::io::{self, Write};

use crate::factor::{Algorithm, Factor, FactorOptions};
use crate::{SymbolWidth, Text};
use byteorder::{ByteOrder, LittleEndian, WriteBytesExt};

use super::picture::Picture;
use crate::cli::args::FactorFormat;
use crate::cli::escape;

/// A factor may be as long as the text, so its text is shown in chunks of this many bytes.
const CHUNK: u64 = 1 << 16;

pub struct FactorWriter<'a, W> {
    format: FactorFormat,
    options: &'a FactorOptions,
    text: &'a dyn Text,
    output: W,
    count: u64,
    /// Drawn at the end.
    picture: Option<Picture>,
}

impl<'a, W: Write> FactorWriter<'a, W> {
    pub fn new(
        format: FactorFormat,
        options: &'a FactorOptions,
        text: &'a dyn Text,
        output: W,
    ) -> Self {
        Self {
            format,
            options,
            text,
            output,
            count: 0,
            picture: (format == FactorFormat::Svg)
                .then(|| Picture::new(text.size(), options.symbol_width)),
        }
    }

    pub fn write(&mut self, factor: Factor) -> io::Result<()> {
        self.write_header_once()?;
        self.count += 1;
        let Factor { start, length, .. } = factor;
        let or = |none| {
            let symbol = factor.symbol.map(u64::from);
            (Or(factor.reference, none), Or(symbol, none))
        };
        let mut pair = match factor.reference {
            Some(position) => [position, length],
            None => [factor.symbol.unwrap_or(0).into(), 0],
        }
        .into_iter();
        let output = &mut self.output;
        match self.format {
            FactorFormat::Tsv => {
                let (reference, symbol) = or("-");
                writeln!(output, "{start}\t{length}\t{reference}\t{symbol}")
            }
            FactorFormat::Jsonl => {
                let (reference, symbol) = or("null");
                writeln!(
                    output,
                    r#"{{"start":{start},"length":{length},"ref":{reference},"symbol":{symbol}}}"#
                )
            }
            FactorFormat::Text => self.write_for_people(factor),
            FactorFormat::U64 => pair.try_for_each(|n| output.write_u64::<LittleEndian>(n)),
            FactorFormat::U40 => pair.try_for_each(|n| write_u40(output, n)),
            FactorFormat::Vbyte => pair.try_for_each(|n| write_leb128(output, n)),
            FactorFormat::Svg => {
                self.picture
                    .iter_mut()
                    .for_each(|picture| picture.add(factor));
                Ok(())
            }
        }
    }

    /// Returns the number of factors. `name` is the input's, for a title.
    pub fn finish(mut self, name: &str) -> io::Result<u64> {
        self.write_header_once()?;
        if let Some(picture) = &self.picture {
            picture.write_svg(name, &mut self.output)?;
        }
        self.output.flush()?;
        Ok(self.count)
    }

    /// Waits for the first factor, so that an input that is refused prints nothing.
    fn write_header_once(&mut self) -> io::Result<()> {
        match (self.count, self.format) {
            (0, FactorFormat::Tsv) => writeln!(self.output, "start\tlength\tref\tsymbol"),
            (0, FactorFormat::Text) => writeln!(self.output, "factor  {:<20}  text", "coding"),
            _ => Ok(()),
        }
    }

    fn write_for_people(&mut self, factor: Factor) -> io::Result<()> {
        let width = self.options.symbol_width;
        let reference = factor
            .reference
            .map(|reference| match self.options.algorithm {
                Algorithm::Lz78 => reference.to_string(),
                _ => format!("{},{}", reference + 1, factor.copied()),
            });
        let symbol = factor.symbol.map(|symbol| show_symbol(symbol, width));
        let coding = [reference, symbol]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>();
        write!(self.output, "{:>6}  {:<20} ", self.count, coding.join(","))?;

        if width == SymbolWidth::U8 {
            write!(self.output, " ")?;
        }
        let bytes = width.bytes() as u64;
        let (start, end) = (factor.start * bytes, (factor.start + factor.length) * bytes);
        for offset in (start..end).step_by(CHUNK as usize) {
            let mut chunk = vec![0; (end - offset).min(CHUNK) as usize];
            self.text.read_at(offset, &mut chunk)?;
            if width == SymbolWidth::U8 {
                self.output.write_all(escape::bytes(&chunk).as_bytes())?;
                continue;
            }
            for symbol in chunk.chunks(bytes as usize) {
                write!(
                    self.output,
                    " {}",
                    LittleEndian::read_uint(symbol, symbol.len())
                )?;
            }
        }
        writeln!(self.output)
    }
}

/// A byte as its character, and a wider symbol as its number.
pub fn show_symbol(symbol: u32, width: SymbolWidth) -> String {
    match width {
        SymbolWidth::U8 if symbol == u32::from(b' ') => "\\x20".into(),
        SymbolWidth::U8 => escape::bytes(&[symbol as u8]),
        _ => symbol.to_string(),
    }
}

/// A number, or the word for its absence.
struct Or(Option<u64>, &'static str);

impl Display for Or {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            Some(number) => number.fmt(formatter),
            None => formatter.write_str(self.1),
        }
    }
}

fn write_u40(output: &mut impl Write, number: u64) -> io::Result<()> {
    if number >> 40 != 0 {
        return Err(io::Error::other("too long for u40; use --format u64"));
    }
    output.write_uint::<LittleEndian>(number, 5)
}

fn write_leb128(output: &mut impl Write, number: u64) -> io::Result<()> {
    let last = number.max(1).ilog2() / 7;
    (0..=last).try_for_each(|group| {
        let continues = u8::from(group < last) << 7;
        output.write_u8((number >> (7 * group)) as u8 & 0x7f | continues)
    })
}
