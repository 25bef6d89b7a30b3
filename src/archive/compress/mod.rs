//! Writing archives. [`frame`] shows the whole way of the data.

mod fold;
mod follower;
mod frame;
mod matches;
mod opening;
mod part;
mod sources;
mod writer;

use std::io::{Read, Write};

pub use writer::Writer;

use super::plan::{Plan, ReferenceCost};
use super::{CompressOptions, Summary};
use crate::context::Note;
use crate::factor::{FactorOptions, factorize, mostly_new};
use crate::text::{CheckedText, for_each_chunk, for_each_read};
use crate::{Context, Encoder, Result, Text};

/// Compresses all of `input` into one archive.
///
/// A frame's new text is read more than once, so unless it is short it is set aside in an unnamed
/// file in [`std::env::temp_dir`]; [`compress_text`] needs no such file. While the input is being
/// read, the progress hook gets a total of 0, which stands for unknown.
///
/// Each frame is flushed as soon as it is done. After an error, the output lacks its end mark, and
/// so does not pass for an archive.
pub fn compress(
    input: impl Read,
    output: impl Write + Send,
    options: &CompressOptions,
    context: &Context,
) -> Result<Summary> {
    let mut writer = Writer::new(output, options, context)?;
    for_each_read(input, |bytes| writer.push(bytes))?;
    writer.end_archive()
}

/// Compresses a text that can be read at any offset, into the same archive as [`compress`] does.
///
/// Fails with [`Error::InputChanged`](crate::Error::InputChanged) if two reads disagree.
pub fn compress_text(
    text: &dyn Text,
    output: impl Write + Send,
    options: &CompressOptions,
    context: &Context,
) -> Result<Summary> {
    let text = CheckedText::new(text)?;
    let options = &without_futile_scan(&text, options, context)?;
    let mut writer = Writer::new(output, options, context)?.reading_back_from(&text);
    for_each_chunk(&text, |_, bytes| writer.push(bytes))?;
    writer.end_archive()
}

/// Fails as compressing would if the options are invalid, or their bound is too small beside the
/// context's reference.
#[cfg(feature = "cli")]
pub(crate) fn expect_room_to_compress(options: &CompressOptions, context: &Context) -> Result<()> {
    Writer::new(std::io::sink(), options, context).map(drop)
}

/// Turns the kernel off for one exact frame of mostly new text. The archive stays the same.
fn without_futile_scan(
    text: &dyn Text,
    options: &CompressOptions,
    context: &Context,
) -> Result<CompressOptions> {
    if options.spec(0).folded {
        return Ok(*options);
    }
    let (plan, mut options) = (Plan::new(options, ReferenceCost::default())?, *options);
    if plan.text_search(true).scans() && text.size() <= plan.sure_length {
        let new_bytes = mostly_new(text, &options.factors, context)?;
        new_bytes.inspect(|&count| context.note(Note::NewBytes(count)));
        options.factors.kernel = new_bytes.is_none();
    }
    Ok(options)
}

/// Streams the factors of `text` to any encoder, and finishes it. No archive is put around them.
pub fn encode(
    text: &dyn Text,
    encoder: &mut dyn Encoder,
    options: &FactorOptions,
    context: &Context,
) -> Result<()> {
    factorize(text, options, context, |factor| encoder.encode(factor))?;
    encoder.finish()
}
