//! Collections of related genomes, in the forms in which people save them.

use lzcics::{CompressOptions, Context, DecompressOptions, EncoderKind, Filter};

#[allow(dead_code)]
#[path = "cli/golden/contents.rs"]
mod contents;

use contents::{Dice, record, reverse_complement};

const GENOME: usize = 40_000;
const GENOMES: usize = 16;
const CONTIGS: usize = 4;
const MUTATIONS: usize = 20;

/// Each genome is an earlier one with some bases changed, cut into contigs at new places.
fn contigs() -> Vec<Vec<u8>> {
    let dice = &mut Dice(1);
    let mut genomes = vec![dice.letters(b"ACGT", GENOME)];
    while genomes.len() < GENOMES {
        let parent = &genomes[dice.below(genomes.len())];
        genomes.push(dice.mutate(parent, b"ACGT", GENOME / MUTATIONS));
    }
    let cut = |genome: Vec<u8>| {
        let contigs = genome.chunks(GENOME / CONTIGS + dice.below(2000));
        contigs.map(<[u8]>::to_vec).collect::<Vec<_>>()
    };
    genomes.into_iter().flat_map(cut).collect()
}

/// The contigs as records of 60 columns, each after `change`.
fn fasta(mut change: impl FnMut(Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    files(|name, contig| record(name, &change(contig), 60))
}

fn files(mut save: impl FnMut(&str, Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    let numbered = contigs().into_iter().enumerate();
    (numbered.flat_map(|(number, contig)| save(&format!("contig{number}"), contig))).collect()
}

fn clean() -> Vec<u8> {
    fasta(|contig| contig)
}

fn replaced(text: &[u8], from: &str, to: &str) -> Vec<u8> {
    String::from_utf8_lossy(text).replace(from, to).into_bytes()
}

/// Also checks that the archive restores.
fn size_with(content: &[u8], options: &CompressOptions, context: &Context) -> usize {
    let (mut archive, mut restored) = (Vec::new(), Vec::new());
    lzcics::compress(content, &mut archive, options, context).unwrap();
    let options = DecompressOptions::default();
    lzcics::decompress(&archive[..], &mut restored, &options, context).unwrap();
    assert!(restored == content);
    archive.len()
}

fn size(content: &[u8]) -> usize {
    size_with(content, &CompressOptions::default(), &Context::default())
}

/// Each form is a name, a content, and the bytes of information that it adds to the clean file.
fn assert_within_five_percent(forms: &[(&str, Vec<u8>, usize)]) {
    let clean = size(&clean());
    for (name, content, information) in forms {
        let (size, limit) = (size(content), clean + clean / 20 + information);
        assert!(size <= limit, "{name}: {size} bytes, more than {limit}");
    }
}

#[test]
fn a_collection_costs_one_genome_and_a_few_bytes_for_each_difference() {
    let (content, differences) = (clean(), GENOMES * (MUTATIONS + CONTIGS));
    let mut options = CompressOptions::default();
    for (encoder, level, bytes_each) in [
        (EncoderKind::Zstd, 1, 12),
        (EncoderKind::Zstd, 6, 5),
        (EncoderKind::Cm, 6, 5),
    ] {
        (options.encoder, options.level) = (encoder, level);
        let size = size_with(&content, &options, &Context::default());
        assert!(
            size < GENOME / 4 + bytes_each * differences,
            "{encoder:?} {level}: {size}"
        );
    }
    (options.encoder, options.filter) = (EncoderKind::Zstd, Filter::None);
    assert!(size_with(&content, &options, &Context::default()) > 2 * size(&content));
}

#[test]
fn the_strand_of_a_contig_hardly_matters() {
    let dice = &mut Dice(2);
    let flipped = fasta(|contig| match dice.below(2) {
        0 => reverse_complement(&contig),
        _ => contig,
    });
    assert_within_five_percent(&[("flipped", flipped, GENOMES * CONTIGS / 8)]);
}

#[test]
fn line_breaks_and_other_lines_hardly_matter() {
    let (clean, dice) = (clean(), &mut Dice(3));
    let mixed = files(|name, contig| record(name, &contig, 50 + 10 * dice.below(4)));
    let ragged = files(|name, contig| {
        let (mut text, mut rest) = (format!(">{name}\n").into_bytes(), &contig[..]);
        while !rest.is_empty() {
            text.extend(
                rest.split_off(..rest.len().min(50 + dice.below(32)))
                    .unwrap(),
            );
            text.push(b'\n');
        }
        text
    });
    let ragged_lines = ragged.iter().filter(|&&byte| byte == b'\n').count();
    assert_within_five_percent(&[
        ("CRLF", replaced(&clean, "\n", "\r\n"), 0),
        ("byte-order mark", [b"\xef\xbb\xbf", &clean[..]].concat(), 0),
        ("no last break", clean[..clean.len() - 1].to_vec(), 0),
        ("title", [b"A title\n\n", &clean[..]].concat(), 0),
        ("empty lines", replaced(&clean, ">", "\n>"), 0),
        ("comments", replaced(&clean, ">", "; a comment\n>"), 0),
        (
            "80 columns",
            files(|name, contig| record(name, &contig, 80)),
            0,
        ),
        (
            "unwrapped",
            files(|name, contig| record(name, &contig, usize::MAX)),
            0,
        ),
        ("bases alone", contigs().concat(), 0),
        ("mixed widths", mixed, GENOMES * CONTIGS * 2 / 8),
        ("ragged", ragged, ragged_lines * 5 / 8),
    ]);
}

#[test]
fn other_letters_cost_little_more_than_their_places() {
    let dice = &mut Dice(4);
    // Once in each contig, at a random place and with a random length: 13 bits and 9.
    let mut edited = |edit: fn(&mut Vec<u8>, std::ops::Range<usize>)| {
        fasta(|mut contig| {
            let start = dice.below(contig.len() - 512);
            edit(&mut contig, start..start + 1 + dice.below(512));
            contig
        })
    };
    let masked = edited(|contig, range| contig[range].make_ascii_lowercase());
    let unknown = edited(|contig, range| contig[range].fill(b'N'));
    let ambiguous = edited(|contig, range| contig[range.start] = b"RYKMSW"[range.len() % 6]);
    let gapped =
        edited(|contig, range| drop(contig.splice(range.start..range.start, range.map(|_| b'-'))));
    let scaffolded =
        edited(|contig, range| drop(contig.splice(range.start..range.start, range.map(|_| b'N'))));
    let information = GENOMES * CONTIGS * 22 / 8;
    // Letters that hide bases also break the matches to and from their place.
    let broken_matches = GENOMES * CONTIGS * 6;
    assert_within_five_percent(&[
        ("lower case", fasta(|contig| contig.to_ascii_lowercase()), 0),
        ("RNA", fasta(|contig| replaced(&contig, "T", "U")), 0),
        ("soft masking", masked, information),
        ("N between bases", scaffolded, information),
        ("N in place of bases", unknown, information + broken_matches),
        ("IUPAC codes", ambiguous, information + broken_matches),
        ("gaps", gapped, information),
    ]);
}

#[test]
fn files_in_a_tar_stream_cost_what_they_do_joined() {
    let members = files(|name, contig| {
        let mut file = record(name, &contig, 60);
        let mut header = format!("{name}.fa").into_bytes();
        header.resize(124, 0);
        header.extend(format!("{:011o}", file.len()).bytes());
        header.resize(512, 0);
        file.resize(file.len().next_multiple_of(512), 0);
        [header, file].concat()
    });
    let stream = [members, vec![0; 10_240]].concat();
    // Each member states its name and its length once more.
    assert_within_five_percent(&[("tar", stream, GENOMES * CONTIGS * 4)]);
}

#[test]
fn a_new_genome_is_small_against_the_collection_in_any_form() {
    let reference = replaced(&clean(), "\n", "\r\n");
    let genome = Dice(5).mutate(&contigs()[..CONTIGS].concat(), b"ACGT", GENOME / MUTATIONS);
    let content = record("new", &reverse_complement(&genome), 70);
    let context = Context::default().with_reference(&reference);
    let size = size_with(&content, &CompressOptions::default(), &context);
    assert!(size < 150 + 5 * MUTATIONS, "{size}");
}

#[test]
fn the_wrapping_of_proteins_hardly_matters() {
    let dice = &mut Dice(6);
    let family = dice.letters(contents::AMINO_ACIDS, 700);
    let proteins: Vec<_> = (0..300)
        .map(|start| dice.mutate(&family[start..], contents::AMINO_ACIDS, 40))
        .collect();
    let [wrapped, unwrapped] = [60, usize::MAX].map(|width| {
        size(&Vec::from_iter(
            proteins
                .iter()
                .flat_map(|protein| record("protein", protein, width)),
        ))
    });
    assert!(
        wrapped <= unwrapped + unwrapped / 20,
        "{wrapped} {unwrapped}"
    );
}

/// Long enough for the tree to get only what the phrases leave of the repeats.
#[test]
fn close_and_distant_relatives_of_a_long_genome_cost_little_on_either_strand() {
    let dice = &mut Dice(9);
    let genome = dice.letters(b"ACGT", 2_400_000);
    let close = dice.mutate(&genome[..400_000], b"ACGT", 2000);
    let distant = reverse_complement(&dice.mutate(&genome[1_000_000..1_200_000], b"ACGT", 30));
    let content = [genome, close, distant].map(|bases| record("genome", &bases, 60));
    let beyond_the_first = size(&content.concat()) - 2_400_000 / 4;
    assert!(beyond_the_first < 15_000, "{beyond_the_first}");
}
