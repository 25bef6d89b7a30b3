//! `lzcics info`: the rows of the table, and the elements of the JSON.

use serde_json::{Value, json};

use crate::archive::Listed;
use crate::cli::size;
use crate::cli::system::memory::bound_that_allows;
use crate::{Fingerprint, FrameInfo, Summary};

/// What follows the last element of an array in an archive's object.
pub const AFTER_ELEMENTS: &str = "\n    ";

/// What some frames come to together.
#[derive(Default)]
pub struct Totals {
    frames: u64,
    original_size: u64,
    /// The names that all frames agree on, or else `mixed`.
    algorithm: Option<&'static str>,
    encoder: Option<&'static str>,
    memory: u64,
    version: u8,
}

impl Totals {
    fn of(frame: &FrameInfo) -> Self {
        let mut totals = Self::default();
        totals.add(frame);
        totals
    }

    pub fn add(&mut self, frame: &FrameInfo) {
        let agreed = |known: Option<&str>, name| match known {
            Some(known) if known != name => Some("mixed"),
            _ => Some(name),
        };
        self.frames += 1;
        self.original_size = self.original_size.saturating_add(frame.original_size);
        self.algorithm = agreed(self.algorithm, frame.algorithm.name());
        self.encoder = agreed(self.encoder, frame.encoder.name());
        self.memory = self.memory.max(frame.memory);
        self.version = self.version.max(frame.version);
    }

    /// The `--memory` under which no frame needs a temporary file.
    fn memory_to_decode(&self) -> u64 {
        bound_that_allows(self.memory).next_multiple_of(size::MIB)
    }

    fn row(&self, stored_size: u64, name: &str) -> String {
        let cells = [
            &self.frames.to_string(),
            &size::show(stored_size),
            &size::show(self.original_size),
            &size::share(stored_size, self.original_size),
            self.algorithm.unwrap_or("-"),
            self.encoder.unwrap_or("-"),
            &size::show(self.memory_to_decode()),
        ];
        row(cells, name)
    }
}

fn row(cells: [&str; 7], name: &str) -> String {
    let [frames, stored, original, ratio, algorithm, encoder, memory] = cells;
    format!(
        "{frames:>6} {stored:>11} {original:>11} {ratio:>7}  {algorithm:<12} {encoder:<7} \
         {memory:>11}  {name}\n"
    )
}

pub fn heading() -> String {
    let cells = [
        "frames",
        "compressed",
        "original",
        "ratio",
        "algorithm",
        "encoder",
        "memory",
    ];
    row(cells, "name")
}

/// A damaged archive has no `summary`, and its row no figures.
pub fn archive_row(totals: &Totals, summary: Option<&Summary>, name: &str) -> String {
    summary.map_or_else(
        || row(["-"; 7], name),
        |it| totals.row(it.archive_size, name),
    )
}

pub fn reference_row(reference: Fingerprint) -> String {
    format!("{:>6} needs a reference: {reference}\n", "")
}

/// Ends in the exact numbers that `--offset` and `--size` take.
pub fn frame_row(number: u64, frame: &Listed) -> String {
    let [offset, length] =
        [frame.start, frame.length].map(|it| it.map_or("?".into(), |it| it.to_string()));
    let place = format!("  frame {number}: offset {offset}, size {length}");
    match &frame.info {
        Ok(info) => {
            let name = format!("{place}, checksum {:016x}", info.checksum);
            Totals::of(info).row(info.stored_size, &name)
        }
        Err(damage) => row(["-"; 7], &format!("{place}, {damage}")),
    }
}

/// The text of an archive's object: before its frames, between those and its references, and after.
pub fn archive_element(file: &str, totals: &Totals, summary: Summary) -> [String; 3] {
    let object = json!({
        "algorithm": totals.algorithm,
        "compressed_size": summary.archive_size,
        "encoder": totals.encoder,
        "file": file,
        "format_version": totals.version,
        "frames": [],
        "memory_to_decode": totals.memory_to_decode(),
        "original_size": summary.original_size,
        "references": [],
    });
    let text = element(&object, 1);
    // Within the file's name, a quote would be escaped.
    let inside = |array: &str| text.find(array).expect("the object has it") + array.len();
    let (frames, references) = (inside("\"frames\": ["), inside("\"references\": ["));
    [
        &text[..frames],
        &text[frames..references],
        &text[references..],
    ]
    .map(String::from)
}

pub fn frame_element(frame: &FrameInfo) -> String {
    let mut object = json!({
        "algorithm": frame.algorithm.name(),
        "encoder": frame.encoder.name(),
        "folded": frame.folded,
        "original_size": frame.original_size,
        "compressed_size": frame.stored_size,
        "memory_to_decode": Totals::of(frame).memory_to_decode(),
        "checksum": format!("{:016x}", frame.checksum),
    });
    if let Some(reference) = frame.reference {
        object["reference"] = fingerprint_object(reference);
    }
    element(&object, 3)
}

pub fn reference_element(reference: Fingerprint) -> String {
    element(&fingerprint_object(reference), 3)
}

fn fingerprint_object(fingerprint: Fingerprint) -> Value {
    json!({"size": fingerprint.length, "checksum": format!("{:016x}", fingerprint.checksum)})
}

/// `value` on lines of its own, indented for an array that is nested so deep.
fn element(value: &Value, depth: usize) -> String {
    format!("\n{value:#}").replace('\n', &format!("\n{}", "  ".repeat(depth)))
}
