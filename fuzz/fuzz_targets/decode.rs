//! Feeds the decoders an input as it is, and again with its checks repaired.
//!
//! From the top of the repository, with the golden archives as seeds:
//!
//! ```text
//! mkdir -p fuzz/corpus/decode
//! cargo fuzz run -s none decode fuzz/corpus/decode fixtures/golden -- -max_total_time=1200
//! ```
//!
//! With a nightly compiler, leave out `-s none` to get the address sanitizer too.

#![no_main]

use lzcics::{Context, DecompressOptions, Error};
use twox_hash::XxHash3_64;

#[allow(dead_code)]
#[path = "../../tests/cli/format.rs"]
mod format;
#[path = "../../tests/cli/second_decoder.rs"]
mod second_decoder;

/// A decoder may spend time on every byte of text, however short the body is.
const MAX_OUTPUT: u64 = 1 << 13;
/// For `raw` and `varint`, which are fast: past the window that [`TIGHT_MEMORY`] leaves them.
const MAX_PLAIN_OUTPUT: u64 = 1 << 22;
const TIGHT_MEMORY: u64 = 5 << 20;
const AMPLE_MEMORY: u64 = 1 << 29;

fn decode(archive: &[u8], max_output: u64, memory: u64) -> Result<Vec<u8>, Error> {
    let mut options = DecompressOptions::default();
    options.max_output = Some(max_output);
    options.memory = Some(memory);
    let mut text = Vec::new();
    lzcics::decompress(archive, &mut text, &options, &Context::default())?;
    Ok(text)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let listed = lzcics::inspect(input, drop);
    if let Ok(text) = decode(input, MAX_OUTPUT, AMPLE_MEMORY) {
        assert_eq!(listed.unwrap().original_size, text.len() as u64);
    }

    // Laid out as an archive of one chunk, so that real archives are seeds. Only the method, the
    // length and the body are taken from it.
    let Some(body) = input.get(28..input.len().saturating_sub(20)) else {
        return;
    };
    let fields = [1, input[5] % 3, input[6] % 4, input[7] % 2];
    let is_plain = fields[2] < 2;
    let max_output = if is_plain {
        MAX_PLAIN_OUTPUT
    } else {
        MAX_OUTPUT
    };
    let length = u64::from_le_bytes(input[8..16].try_into().unwrap()) % max_output;
    let mut archive = format::archive(fields, length, body, b"");
    let computed = match decode(&archive, max_output, AMPLE_MEMORY) {
        Err(Error::Checksum { computed, .. }) => computed,
        Ok(text) => return assert!(text.is_empty()),
        Err(Error::Damaged(_) | Error::Unsupported { .. }) => return,
        Err(error) => panic!("an intact frame gave: {error}"),
    };

    let checksum_at = archive.len() - 16;
    archive[checksum_at..][..8].copy_from_slice(&computed.to_le_bytes());
    let memory = if is_plain { TIGHT_MEMORY } else { AMPLE_MEMORY };
    let text = decode(&archive, max_output, memory).unwrap();
    assert_eq!(
        (text.len() as u64, XxHash3_64::oneshot(&text)),
        (length, computed)
    );
    if is_plain {
        assert!(second_decoder::decode(&archive) == text);
    }
});
