//! `lzcics info --members` and `--records`: what an archive holds, a row for each.

use std::fmt::Arguments;
use std::io::{BufWriter, Write};

use anyhow::Result;
use serde_json::json;

use super::decompress;
use super::inputs::{Inputs, with_reference};
use super::selection::{scopes, warn_if_unfinished};
use crate::archive::try_members;
use crate::cli::args::Info;
use crate::cli::escape;
use crate::cli::input::{ArchiveFile, Input, ReferenceFile};
use crate::cli::message::{Ran, warn};
use crate::cli::output::Output;
use crate::cli::system::memory::Budget;
use crate::text::{Spool, for_each_chunk};
use crate::{Context, Fasta, Member};

/// `is_first` says that no archive has been printed yet.
pub fn run(args: &Info, inputs: &Inputs, is_first: &mut bool) -> Ran {
    let (running, budget) = (&args.running, Budget::new(&args.running));
    let options = decompress::options(&args.decoding, budget);
    with_reference(
        &args.referring,
        (running, budget),
        &inputs.paths,
        |reference| {
            let context = Context::default().with_threads(budget.threads);
            let context = &ReferenceFile::added_to(reference, &context);
            inputs.for_each(|path, name| {
                let archive = ArchiveFile::of(&Input::open_archive(path, args.archives.force)?)?;
                // An archive that fails half way gives no list, and leaves the JSON whole.
                let mut list = List::new(args.listing.json);
                let key = if args.listing.lists_members {
                    let summary = try_members(archive.reader()?, &mut |it| list.add_member(&it))?;
                    warn_if_unfinished(summary, running, name);
                    "members"
                } else {
                    let scopes = scopes(&archive, &[])?;
                    let mut fasta = Fasta::without_records(archive.reader()?, &options, context);
                    let listed = fasta.list(&scopes, |name, length, member| {
                        list.add_record(name, length, member)
                    });
                    let blame =
                        |error: crate::Error| ReferenceFile::take_blame(reference, error.into());
                    if let repeated @ 1.. = listed.map_err(blame)? {
                        let text = "records that have the name of an earlier one are left out";
                        warn(running, name, format_args!("{text}: {repeated}"));
                    }
                    "records"
                };
                if list.count == 0 {
                    warn(running, name, format_args!("it has no {key}"));
                }
                list.print(&path.to_string_lossy(), key, std::mem::take(is_first))
            })
        },
    )
}

struct List {
    is_json: bool,
    text: BufWriter<Spool>,
    count: u64,
}

impl List {
    fn new(is_json: bool) -> Self {
        Self {
            is_json,
            text: BufWriter::new(Spool::default()),
            count: 0,
        }
    }

    fn add_member(&mut self, member: &Member) -> crate::Result<()> {
        let (
            Member {
                size, offset, mode, ..
            },
            time,
        ) = (member, show_time(member));
        let fields = format_args!(
            r#""size": {size}, "offset": {offset}, "mode": "{mode:04o}", "time": "{time}""#
        );
        self.add(&member.name, fields, format_args!("{size}\t{time}"))
    }

    fn add_record(&mut self, name: &[u8], length: u64, member: Option<&[u8]>) -> crate::Result<()> {
        let in_json = json!(member.map(String::from_utf8_lossy));
        let column = member.map_or(String::new(), |it| format!("\t{}", escape::bytes(it)));
        let fields = format_args!(
            r#""length": {length}, "member": {}"#,
            escape::json(&in_json)
        );
        self.add(name, fields, format_args!("{length}{column}"))
    }

    /// Adds a name with its other `fields` in JSON, or its other `columns`.
    fn add(&mut self, name: &[u8], fields: Arguments, columns: Arguments) -> crate::Result<()> {
        self.count += 1;
        if self.is_json {
            let (name, comma) = (
                json!(String::from_utf8_lossy(name)),
                if self.count > 1 { "," } else { "" },
            );
            return Ok(write!(
                self.text,
                "{comma}\n      {{\"name\": {}, {fields}}}",
                escape::json(&name)
            )?);
        }
        // A name that is harmless stays as it is, so that it can be given back as an argument.
        match name.iter().all(u8::is_ascii_graphic) {
            true => self.text.write_all(name)?,
            false => self.text.write_all(escape::bytes(name).as_bytes())?,
        }
        Ok(writeln!(self.text, "\t{columns}")?)
    }

    fn print(mut self, file: &str, key: &str, is_first: bool) -> Result<()> {
        let mut output = Output::stdout()?;
        if self.is_json {
            let (start, file) = (if is_first { '[' } else { ',' }, escape::json(&json!(file)));
            let start = format!("{start}\n  {{\n    \"file\": {file},\n    \"{key}\": [");
            output.write_all(start.as_bytes())?;
            self.text.write_all(b"\n    ]\n  }")?;
        }
        self.text.flush()?;
        for_each_chunk(self.text.get_ref(), |_, bytes| Ok(output.write_all(bytes)?))?;
        Ok(output.commit(None, false)?)
    }
}

/// In UTC, or outside the years 1970 to 9999, as seconds in the way that `date -d` takes.
fn show_time(member: &Member) -> String {
    const YEAR_10000: i64 = 253_402_300_800;
    match member.time().0 {
        0..YEAR_10000 => humantime::format_rfc3339_seconds(member.modified).to_string(),
        seconds => format!("@{seconds}"),
    }
}
