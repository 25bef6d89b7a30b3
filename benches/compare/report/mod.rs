//! Prints the tables of each section.

mod plot;
mod speed;
mod table;

use std::path::Path;

use anyhow::Result;

use self::table::Step::{Restore, Run};
use self::table::{Column, beside_baseline, by_file, by_record, means};
use crate::contender::{
    FAST_ZSTD, LAST_MEGABYTE, LRZIP, NO_KERNEL, ONE_RECORD, SUFFIX_SORT, XZ, ZSTD, ZSTD_PATCH,
};
use crate::options::Section;
use crate::results::{Record, Results, Selection, distinct};
use crate::sections::{SMALL_FILE, TENTH, TOKEN_BASELINE};
use crate::worker::tokens;

/// Prints the tables, writes the plot into `directory`, and returns the number of failed checks.
pub fn print(results: &Results, sections: &[Section], directory: &Path) -> Result<usize> {
    let mut failures = Vec::new();
    let joined = sections.iter().map(|&section| match section {
        Section::Parsers => Section::Speed,
        Section::Peers => Section::Size,
        other => other,
    });
    for section in distinct(joined) {
        let records = match section {
            Section::Speed => results.of(&[Section::Speed, Section::Parsers]),
            Section::Size => results.of(&[Section::Size, Section::Peers]),
            other => results.of(&[other]),
        };
        if records.0.is_empty() {
            continue;
        }
        print_heading(section, &records);
        match section {
            Section::Speed | Section::Parsers => {
                speed::print(&records, &results.of(&[Section::Size]), directory)?;
                failures.extend(speed::miscounts(&records));
            }
            Section::Size | Section::Peers => print_sizes(&records),
            Section::Fast | Section::Far | Section::Runs => print_beside(&records, FAST_ZSTD),
            Section::Random => print_beside(&records, ZSTD),
            Section::References | Section::Patches => print_beside(&records, ZSTD_PATCH),
            Section::Genomes => print_genomes(&records),
            Section::Bounded | Section::Scale => print_rates(&records),
            Section::Kernel | Section::Shapes => print_shapes(&records),
            Section::Tokens => print_tokens(&records),
            Section::Levels => print_round_trips(&records, Vec::new()),
            Section::Appends | Section::Regions => {
                let wall = Column::decimal("Wall, s", 3, |record| Some(Run.of(record)?.wall));
                let columns = [Column::archive_bytes(), wall, Run.peak("Peak, MiB")];
                by_record("Size, time and memory", &records, &columns);
            }
            Section::Epsilon | Section::Large => {
                print_round_trips(&records, vec![Run.peak_in_n()]);
                speed::print_phases(&records);
            }
        }
        failures.extend(records.0.iter().filter_map(|record| {
            let why = record.outcome.failure.as_ref()?;
            Some(format!(
                "`{}` on `{}`: {why}",
                record.contender, record.file
            ))
        }));
    }
    for failure in &failures {
        println!("\n**Failed:** {failure}");
    }
    Ok(failures.len())
}

fn print_heading(section: Section, records: &Selection) {
    let list = |item: fn(&Record) -> String| {
        let items = records.0.iter().filter(|record| !record.outcome.missing);
        distinct(items.map(|record| item(record))).join("; ")
    };
    println!("\n## {section:?}\n");
    println!("- Hardware: {}", list(|record| record.machine.clone()));
    println!("- Versions: {}", list(|record| record.version.clone()));
    let size = |record: &Record| format!("`{}` {}", record.file, record.bytes);
    println!("- Bytes: {}", list(size));
}

fn print_round_trips(records: &Selection, further: Vec<Column>) {
    let mut columns = vec![
        Column::archive_bytes(),
        Run.wall("Compress, s"),
        Run.cpu(),
        Run.peak("Peak, MiB"),
        Restore.wall("Decompress, s"),
        Restore.peak("Its peak, MiB"),
    ];
    columns.extend(further);
    by_record("Size, time and memory", records, &columns);
}

fn print_beside(records: &Selection, peer: &str) {
    let ratios = vec![
        Column::archive_bytes().beside(&format!("Size / `{peer}`"), records, |_| peer.into()),
        Run.wall_beside(&format!("Time / `{peer}`"), records, peer),
    ];
    print_round_trips(records, ratios);
    beside_baseline(records);
}

fn print_genomes(records: &Selection) {
    let further = vec![
        Run.wall_beside("Compress, SA", records, SUFFIX_SORT),
        Run.wall_beside("Time / `zstd -3`", records, FAST_ZSTD),
        Run.peak_in_n(),
        restoring_speed(),
    ];
    print_round_trips(
        &records.only(|record| record.contender != SUFFIX_SORT),
        further,
    );
}

fn print_rates(records: &Selection) {
    print_round_trips(
        records,
        vec![Run.speed("Compress, MB/s"), restoring_speed()],
    );
}

/// Left out where only a part is restored.
fn restoring_speed() -> Column<'static> {
    let speed = Restore.speed("");
    Column::decimal("Decompress, MB/s", 0, move |record| {
        let is_part = [LAST_MEGABYTE, ONE_RECORD].contains(&record.contender.as_str());
        speed.of(record).filter(|_| !is_part)
    })
}

fn print_sizes(records: &Selection) {
    let beside_the_least_of = |title, baselines: &'static [&str]| {
        Column::decimal(title, 3, move |record| {
            let size = |name: &&str| records.get(&record.file, name)?.outcome.archive_bytes;
            // `None` is the least of all, so a baseline that did not run leaves no figure.
            let least = baselines.iter().map(size).min()??;
            Some(record.outcome.archive_bytes? as f64 / least as f64)
        })
    };
    let ratios = [
        beside_the_least_of("Size / zstd's", &[ZSTD]),
        beside_the_least_of("Size / the least of xz, zstd and lrzip", &[XZ, ZSTD, LRZIP]),
        Run.wall_beside("Time to compress / zstd's", records, ZSTD),
        Run.wall_beside("Time to compress / xz's", records, XZ),
        Restore.wall_beside("Time to decompress / xz's", records, XZ),
    ];
    means(records, &ratios);
    by_file(records, &Column::archive_bytes());
    for ratio in &ratios {
        by_file(records, ratio);
    }
    let timed = records.only(|record| record.outcome.run.is_some());
    print_round_trips(&timed, vec![Run.peak_in_n()]);
    beside_baseline(records);
}

fn print_shapes(records: &Selection) {
    let at_a_tenth = |it: &Record| records.get(&format!("{}{TENTH}", it.file), &it.contender);
    let small_wall = |record: &Record| Some(Run.of(at_a_tenth(record)?)?.wall);
    let mut columns = vec![
        Column::decimal("MiB", 0, |record| {
            Some(record.bytes as f64 / table::MEBIBYTE)
        }),
        Column::decimal("Wall, s", 3, |record| Some(Run.of(record)?.wall)),
        Column::decimal("At a tenth, s", 3, small_wall),
        Column::decimal("Ratio", 1, |r| Some(Run.of(r)?.wall / small_wall(r)?)),
        Run.peak("Peak, MiB"),
        Run.net_peak_in_n(),
    ];
    if records.contenders().contains(&NO_KERNEL) {
        columns.push(Run.wall_beside("Time / `--no-kernel`", records, NO_KERNEL));
    }
    let large_ones = records.only(|record| at_a_tenth(record).is_some());
    by_record("Ten times the length", &large_ones, &columns);

    let milliseconds = |title, step: table::Step| {
        Column::decimal(title, 2, move |record| Some(step.of(record)?.wall * 1e3))
    };
    let columns = [
        milliseconds("Compress, ms", Run),
        milliseconds("Decompress, ms", Restore),
    ];
    let small_file = records.only(|record| record.file == SMALL_FILE);
    by_record("A small file", &small_file, &columns);
}

fn print_tokens(records: &Selection) {
    let nanoseconds = |record: &Record| {
        let width = if record.file == tokens::FILE { 4 } else { 1 };
        Some(Run.of(record)?.wall * 1e9 / (record.bytes / width) as f64)
    };
    let columns = [
        Run.wall("Wall, s"),
        Column::decimal("ns a symbol", 0, nanoseconds),
        Column::decimal("Beside bytes", 2, |record| {
            let bytes = records.get(TOKEN_BASELINE, &record.contender)?;
            Some(nanoseconds(record)? / nanoseconds(bytes)?)
        }),
        Run.peak("Peak, MiB"),
        Run.net_peak_in_n(),
    ];
    by_record("32-bit symbols beside bytes", records, &columns);
}
