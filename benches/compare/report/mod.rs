//! Prints the tables of each section.

mod plot;
mod speed;
mod table;

use std::path::Path;

use anyhow::Result;

use self::table::Step::{Restore, Run};
use self::table::{Column, by_file, by_record, means};
use crate::contender::{LRZIP, XZ, ZSTD};
use crate::options::Section;
use crate::results::{Record, Results, Selection, distinct};
use crate::sections::{SHAPE_MEBIBYTES, SMALL_FILE, TOKEN_BASELINE, shape_file};
use crate::worker::tokens;

/// Prints the tables, writes the plot into `directory`, and returns the number of failed checks.
pub fn print(results: &Results, sections: &[Section], directory: &Path) -> Result<usize> {
    let mut failures = Vec::new();
    let with_peers_under_size = sections.iter().map(|&section| match section {
        Section::Peers => Section::Size,
        other => other,
    });
    for section in distinct(with_peers_under_size) {
        let records = match section {
            Section::Size => results.of(&[Section::Size, Section::Peers]),
            other => results.of(&[other]),
        };
        if records.0.is_empty() {
            continue;
        }
        print_heading(section, &records);
        match section {
            Section::Speed => {
                speed::print(&records, &results.of(&[Section::Size]), directory)?;
                failures.extend(speed::miscounts(&records));
            }
            Section::Size | Section::Peers => print_sizes(&records),
            Section::Shapes => print_shapes(&records),
            Section::Tokens => print_tokens(&records),
            Section::Levels | Section::Far => print_round_trips(&records),
            Section::Epsilon | Section::Large => {
                print_round_trips(&records);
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

fn print_round_trips(records: &Selection) {
    let columns = [
        Column::archive_bytes(),
        Run.wall("Compress, s"),
        Run.cpu(),
        Run.peak("Peak, MiB"),
        Run.peak_in_n(),
        Restore.wall("Decompress, s"),
        Restore.peak("Its peak, MiB"),
    ];
    by_record("Size, time and memory", records, &columns);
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
        Run.wall_beside("Time to compress / xz's", records, XZ),
        Restore.wall_beside("Time to decompress / xz's", records, XZ),
        Column::decimal("Time to decompress / xz's to compress", 2, |record| {
            Some(Restore.of(record)?.wall / records.run(&record.file, XZ)?.wall)
        }),
    ];
    means("Geometric means", records, &ratios);
    by_file(records, &Column::archive_bytes());
    for ratio in &ratios {
        by_file(records, ratio);
    }
    let timed = records.only(|record| record.outcome.run.is_some());
    print_round_trips(&timed);
}

fn print_shapes(records: &Selection) {
    let [small, large] = SHAPE_MEBIBYTES;
    let large_ending = shape_file("", large);
    let at_small_size = |record: &Record| {
        let file = shape_file(record.file.strip_suffix(&large_ending)?, small);
        records.get(&file, &record.contender)
    };
    let small_wall = |record: &Record| Some(Run.of(at_small_size(record)?)?.wall);
    let net_peak = Run.net_peak_in_n();
    let columns = [
        Column::decimal(&format!("{small} MiB, s"), 3, small_wall),
        Column::decimal(&format!("{large} MiB, s"), 3, |r| Some(Run.of(r)?.wall)),
        Column::decimal("Ratio", 1, |r| Some(Run.of(r)?.wall / small_wall(r)?)),
        Run.peak("Peak, MiB"),
        Run.net_peak_in_n(),
        Column::decimal(&format!("The same at {small} MiB"), 2, |record| {
            net_peak.of(at_small_size(record)?)
        }),
    ];
    let large_ones = records.only(|record| record.file.ends_with(&large_ending));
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
