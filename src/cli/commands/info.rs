//! `lzcics info`: going through archives of any number of frames, in bounded memory.
//!
//! What is said of a whole archive comes before its frames, so the text about those is set aside.

use std::collections::BTreeSet;
use std::io::{self, BufWriter, Write};

use anyhow::Result;

use super::contents;
use super::info_report::{self as report, Totals};
use super::inputs::{Descend, Inputs};
use super::selection::warn_if_unfinished;
use crate::archive::list;
use crate::cli::args::{Info, Listing};
use crate::cli::input::Input;
use crate::cli::message::{Ran, conclude};
use crate::cli::output::{Output, print};
use crate::text::{Spool, for_each_chunk};
use crate::{Fingerprint, Summary, Text};

/// Of more references than this in one archive, some may be listed twice.
const MOST_REFERENCES: usize = 1 << 12;

pub fn run(args: &Info, descend: Option<Descend>) -> Ran {
    let (inputs, mut is_first) = (Inputs::new(&args.archives.files, descend), true);
    let Listing {
        json,
        lists_members,
        lists_records,
    } = args.listing;
    let outcome = match lists_members || lists_records {
        true => contents::run(args, &inputs, &mut is_first)?,
        false => inputs.for_each(|path, name| {
            let input = Input::open_archive(path, args.archives.force)?;
            let summary = match json {
                true => print_object(&input, &path.to_string_lossy(), &mut is_first),
                false => print_rows(&input, name, args.running.verbose > 0, &mut is_first),
            };
            summary.map(|summary| warn_if_unfinished(summary, &args.running, name))
        }),
    };
    let end: &[u8] = if is_first { b"[]\n" } else { b"\n]\n" };
    Ok(match json {
        true => outcome.max(conclude("(stdout)", print(end))),
        false => outcome,
    })
}

/// With `lists_frames`, damage gets a row of its own, and is an error only after the last row.
fn print_rows(
    input: &Input,
    name: &str,
    lists_frames: bool,
    is_first: &mut bool,
) -> Result<Summary> {
    let (mut totals, mut frames) = (Totals::default(), Items::new(""));
    let mut references = References::new("", report::reference_row);
    let (mut number, mut damage) = (0, None);
    let listed = list(input, |frame| {
        number += 1;
        if lists_frames {
            frames.add(&report::frame_row(number, &frame))?;
        }
        match frame.info {
            Ok(info) => {
                totals.add(&info);
                references.add(info.reference)?;
            }
            Err(error) if lists_frames => _ = damage.get_or_insert(error),
            Err(error) => return Err(error),
        }
        Ok(())
    });
    let summary = damage.map_or(listed, Err);
    if summary.is_ok() || (lists_frames && number > 0) {
        let mut output = Output::stdout()?;
        if std::mem::take(is_first) {
            output.write_all(report::heading().as_bytes())?;
        }
        let row = report::archive_row(&totals, summary.as_ref().ok(), name);
        output.write_all(row.as_bytes())?;
        references.finish()?.write_to(&mut output, "")?;
        frames.write_to(&mut output, "")?;
        output.commit(None, false)?;
    }
    Ok(summary?)
}

fn print_object(input: &Input, file: &str, is_first: &mut bool) -> Result<Summary> {
    let (mut totals, mut frames) = (Totals::default(), Items::new(","));
    let mut references = References::new(",", report::reference_element);
    let summary = list(input, |frame| {
        let info = frame.info?;
        totals.add(&info);
        references.add(info.reference)?;
        Ok(frames.add(&report::frame_element(&info))?)
    })?;
    let [start, middle, end] = report::archive_element(file, &totals, summary);
    let mut output = Output::stdout()?;
    output.write_all(if std::mem::take(is_first) { b"[" } else { b"," })?;
    output.write_all(start.as_bytes())?;
    frames.write_to(&mut output, report::AFTER_ELEMENTS)?;
    output.write_all(middle.as_bytes())?;
    references
        .finish()?
        .write_to(&mut output, report::AFTER_ELEMENTS)?;
    output.write_all(end.as_bytes())?;
    output.commit(None, false)?;
    Ok(summary)
}

/// Rows, or the elements of an array, that wait for their turn.
struct Items {
    text: BufWriter<Spool>,
    separator: &'static str,
    is_empty: bool,
}

impl Items {
    fn new(separator: &'static str) -> Self {
        Self {
            text: BufWriter::new(Spool::default()),
            separator,
            is_empty: true,
        }
    }

    fn add(&mut self, item: &str) -> io::Result<()> {
        let is_first = std::mem::take(&mut self.is_empty);
        write!(
            self.text,
            "{}{item}",
            if is_first { "" } else { self.separator }
        )
    }

    /// `ending` follows the last item, if there is any.
    fn write_to(mut self, output: &mut Output, ending: &str) -> crate::Result<()> {
        self.text.flush()?;
        let text = self.text.get_ref();
        for_each_chunk(text, |_, bytes| Ok(output.write_all(bytes)?))?;
        if text.size() > 0 {
            output.write_all(ending.as_bytes())?;
        }
        Ok(())
    }
}

/// The distinct references of an input's frames. Concatenated archives may need several.
struct References {
    /// By their lengths and checksums.
    recent: BTreeSet<(u64, u64)>,
    items: Items,
    show: fn(Fingerprint) -> String,
}

impl References {
    fn new(separator: &'static str, show: fn(Fingerprint) -> String) -> Self {
        Self {
            recent: BTreeSet::new(),
            items: Items::new(separator),
            show,
        }
    }

    fn add(&mut self, reference: Option<Fingerprint>) -> io::Result<()> {
        (self.recent).extend(reference.map(|it| (it.length, it.checksum)));
        match self.recent.len() > MOST_REFERENCES {
            true => self.set_aside(),
            false => Ok(()),
        }
    }

    fn set_aside(&mut self) -> io::Result<()> {
        for (length, checksum) in std::mem::take(&mut self.recent) {
            (self.items).add(&(self.show)(Fingerprint { length, checksum }))?;
        }
        Ok(())
    }

    fn finish(mut self) -> io::Result<Items> {
        self.set_aside().map(|()| self.items)
    }
}
