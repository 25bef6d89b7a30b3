//! A quick look at a text, by which an encoder suits itself to the kind of data.

use crate::{Result, Text};

/// On a shorter text, the time saved is not worth the look, nor the bytes that describe a code.
const SHORTEST_TEXT: u64 = 1 << 18;

/// How often each byte occurs in stretches from all over `text`, or none for a short text.
pub(super) fn byte_counts(text: &dyn Text) -> Result<Option<[u32; 256]>> {
    if text.size() < SHORTEST_TEXT {
        return Ok(None);
    }
    let (mut counts, mut stretch) = ([0; 256], [0; 256]);
    for index in 0..1024 {
        text.read_at(text.size() / 1024 * index, &mut stretch)?;
        for byte in stretch {
            counts[usize::from(byte)] += 1;
        }
    }
    Ok(Some(counts))
}

/// Whether nearly all of `text` is DNA or RNA, in lines or not.
pub(super) fn is_nucleotides(text: &dyn Text) -> Result<bool> {
    Ok(byte_counts(text)?.is_some_and(|counts| {
        let of_sequences = b"ACGTUNacgtun\r\n".map(|byte| counts[usize::from(byte)]);
        20 * of_sequences.iter().sum::<u32>() >= 19 * counts.iter().sum::<u32>()
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fasta_counts_as_nucleotides_but_protein_and_reads_with_qualities_do_not() {
        let judge = |record: &str| is_nucleotides(&record.repeat(9000).into_bytes()).unwrap();
        let line = "GATTACAgattacaNNGATTACAGATTACAGATTACAGATTACA\n";
        assert!(judge(&format!(">chr1\n{}", line.repeat(9))));
        assert!(!judge("MKVLAAGIVGLLLAQWSTNACDEFHRPYMKVLAAGIVG\n"));
        assert!(!judge(&format!("@read\n{line}+\n{}\n", "I".repeat(44))));
    }
}
