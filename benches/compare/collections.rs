//! The sections on collections: appending to them, and reading regions of them.

use std::fs;
use std::ops::Range;

use anyhow::Result;

use crate::contender::{Contender, Program};
use crate::corpus::Input;
use crate::options::Section;
use crate::parts;
use crate::runner::Runner;

/// Of `genomes`, so many are appended one at a time.
const APPENDED_GENOMES: usize = 20;
const REGIONS: usize = 1000;
const REGION_LENGTH: u64 = 1000;

/// The members are the files in `parts`. All but the last make the archive `before`.
const ALL_BUT_LAST: &str = r#"rm -f before; for part in $(ls parts/* | head -n -1); do
    "$PROGRAM" --append before $part; done; ln -f $(ls parts/* | tail -n 1) last"#;
const RESTORES: &str = r#""$PROGRAM" -dc "$ARCHIVE" | cmp - "$IN""#;

pub fn measure_appends(runner: &Runner) -> Result<()> {
    let (corpus, folder) = (&runner.options.corpus, runner.scratch().join("parts"));
    let append_last = r#"cp before "$ARCHIVE"; "$PROGRAM" --append "$ARCHIVE" last"#;
    let patch = r#""$PROGRAM" -dc before > old; "$PROGRAM" -c --reference old last > out"#;
    for name in runner.files(&["releases", "builds", "genomes", "members"]) {
        fs::create_dir(&folder)?;
        if name == "members" {
            measure_many_members(runner)?;
        } else if let Some(input) = Input::from_corpus(corpus, name)? {
            for (number, range) in members_of(&input)?.into_iter().enumerate() {
                parts::copy(&input, range, &folder.join(format!("{number:03}")))?;
            }
            let contenders = [
                Contender::lzcics(""),
                Contender::script("the last append", [ALL_BUT_LAST, append_last, RESTORES]),
                Contender::script("restore, and patch", ["", patch, ""]),
            ];
            runner.compete(Section::Appends, &input, &contenders)?;
        }
        fs::remove_dir_all(&folder)?;
    }
    Ok(())
}

fn members_of(input: &Input) -> Result<Vec<Range<u64>>> {
    let mut starts = Vec::new();
    match input.name.as_str() {
        "genomes" => {
            let mut last = String::new();
            parts::for_each_record(input, |record| {
                let genome = record.name.split('.').next().unwrap_or_default().to_owned();
                if std::mem::replace(&mut last, genome) != last {
                    starts.push(record.range.start);
                }
            })?;
            starts.drain(1..starts.len().saturating_sub(APPENDED_GENOMES).max(1));
        }
        "builds" => {
            let mut start = 0;
            for number in 0..6 {
                starts.push(start);
                start += fs::metadata(
                    input
                        .directory
                        .join(format!("parts/ruff-x86_64-0.8.{number}")),
                )?
                .len();
            }
        }
        _ => return parts::tar_archives(input),
    }
    starts.push(input.bytes);
    Ok(starts.windows(2).map(|pair| pair[0]..pair[1]).collect())
}

/// The start of `sources` as 10,000 members in one call, and as 1,000 in a call each.
fn measure_many_members(runner: &Runner) -> Result<()> {
    let sources = Input::from_packages(&runner.options.corpus, "sources")?;
    parts::copy(&sources, 0..5_000_000, &runner.scratch().join("members"))?;
    let in_one_call =
        r#"split -a 4 -b 500 "$IN" parts/; "$PROGRAM" --append many parts/*; rm parts/*"#;
    let one_at_a_time = r#"split -a 4 -b 5000 "$IN" parts/; "$PROGRAM" -c "$IN" > whole
        for part in parts/*; do "$PROGRAM" --append "$ARCHIVE" $part; done; mv $part parts/last
        "$PROGRAM" -l --members "$ARCHIVE" | tail -n 1 | cut -f 1 > name"#;
    let is_last = "cmp out parts/last";
    let contenders = [
        (
            "list 10,000",
            [in_one_call, r#"exec "$PROGRAM" -l --members many"#, ""],
        ),
        ("test 10,000", ["", r#"exec "$PROGRAM" -t many"#, ""]),
        (
            "the last of 1,000",
            [
                one_at_a_time,
                r#"exec "$PROGRAM" -d --member $(< name) "$ARCHIVE" > out"#,
                is_last,
            ],
        ),
        (
            "that stretch, at once",
            [
                r#"cp whole "$ARCHIVE""#,
                r#"exec "$PROGRAM" -d --offset 4995000 whole > out"#,
                is_last,
            ],
        ),
    ];
    let contenders = contenders.map(|(name, scripts)| Contender::script(name, scripts));
    runner.compete(
        Section::Appends,
        &Input::at(runner.scratch(), "members")?,
        &contenders,
    )
}

pub fn measure_regions(runner: &Runner, input: &Input) -> Result<()> {
    let mut records = Vec::new();
    parts::for_each_record(input, |record| records.push(record))?;
    let mut rng = fastrand::Rng::with_seed(1);
    let mut region = || {
        let position = rng.u64(..input.bytes);
        let record = &records[records.partition_point(|it| it.range.end <= position)];
        // Line breaks take a little of each record.
        let start = 1 + (position - record.range.start) * 19 / 20;
        format!("{}:{start}-{}\n", record.name, start + REGION_LENGTH - 1)
    };
    fs::write(runner.scratch().join("one"), region())?;
    fs::write(
        runner.scratch().join("all"),
        (0..REGIONS).map(|_| region()).collect::<String>(),
    )?;

    let compress = r#""$PROGRAM" -c "$IN" > "$ARCHIVE"; cp "$ARCHIVE" fa.lzc"#;
    let restore = r#"exec "$PROGRAM" -dc fa.lzc > out"#;
    let record = format!(
        r#"exec "$PROGRAM" -d --record '{}' fa.lzc > out"#,
        records[records.len() - 1].name
    );
    let [_, released_record] =
        Contender::script("one record", [compress, &record, ""]).and_baseline();
    let mut contenders = vec![
        released_record,
        Contender::script("restore", [compress, restore, r#"cmp out "$IN""#]),
        Contender::script(
            "--records",
            ["", r#"exec "$PROGRAM" -l --records fa.lzc"#, ""],
        ),
    ];
    let bgzip = r#"bgzip -@ 2 -c "$IN" > fa.gz; samtools faidx fa.gz; ln fa.gz "$ARCHIVE""#;
    for (name, list, prepare) in [("1,000 regions", "all", bgzip), ("one region", "one", "")] {
        let ours = format!(r#"exec "$PROGRAM" -qd --regions {list} fa.lzc > ours"#);
        let theirs = format!("exec samtools faidx -r {list} fa.gz > out");
        contenders.push(Contender::script(name, ["", &ours, ""]));
        contenders.push(Contender {
            program: Program::Peer("samtools"),
            ..Contender::script(
                &format!("samtools, {name}"),
                [prepare, &theirs, "cmp out ours"],
            )
        });
    }
    runner.compete(Section::Regions, input, &contenders)
}
