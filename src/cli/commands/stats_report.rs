//! `lzcics stats`: laying out the measurements.

use std::time::Duration;

use crate::Phase;
use crate::cst::StructureSize;
use serde_json::{Value, json};

use super::measurements::{Measurements, Parse};

type Row = Vec<String>;

pub fn json(all: &Measurements) -> String {
    let by_algorithm = |value: &dyn Fn(&Parse) -> Value| -> Value {
        let entries = all.parses.iter();
        (entries.map(|parse| (parse.algorithm.name(), value(parse)))).collect()
    };
    let structures = |sizes: &[StructureSize]| -> Value {
        let object = |size: &StructureSize| {
            let in_paper = size.bound_bits > 0;
            json!({
                "bits": size.bits,
                "bits_per_symbol": per_symbol(size.bits, all.length),
                "bound": in_paper.then_some(size.bound),
                "bound_bits": in_paper.then_some(size.bound_bits),
            })
        };
        sizes.iter().map(|size| (size.name, object(size))).collect()
    };
    let seconds = |times: &[(Phase, Duration)]| -> Value {
        (times
            .iter()
            .map(|(phase, time)| (phase.name(), time.as_secs_f64())))
        .collect()
    };
    let details = |parse: &Parse| {
        let buckets = parse.histogram.iter().enumerate().map(|(bucket, count)| {
            let (min, max) = lengths_in(bucket);
            json!({"min": min, "max": max, "count": count})
        });
        json!({
            "factors": parse.summary.factors,
            "fresh_factors": parse.fresh_factors,
            "witnesses": parse.summary.witnesses,
            "longest_factor": parse.longest_factor,
            "rounds": parse.summary.rounds,
            "length_histogram": buckets.collect::<Value>(),
            "structures": structures(&parse.summary.structures),
            "seconds": seconds(&parse.times),
        })
    };
    let object = json!({
        "length": all.length,
        "new_symbols": all.new_symbols,
        "alphabet_size": all.alphabet_size,
        "entropy": all.entropy,
        "bwt_runs": all.bwt_runs,
        "internal_nodes": all.internal_nodes,
        "leaves": all.length + 1,
        "structures": structures(&all.structures),
        "seconds": seconds(&all.times),
        "factors": by_algorithm(&|parse| parse.summary.factors.into()),
        "algorithms": by_algorithm(&details),
    });
    format!("{object:#}\n")
}

pub fn tables(all: &Measurements) -> String {
    let tables = [text(all), factors(all), structures(all), times(all)];
    tables.map(|rows| align(&rows)).join("\n")
}

fn text(all: &Measurements) -> Vec<Row> {
    let figures = [
        ("length (n)", all.length.to_string()),
        ("new symbols, about", all.new_symbols.to_string()),
        ("alphabet size (σ)", all.alphabet_size.to_string()),
        ("entropy, bits a symbol", format!("{:.3}", all.entropy)),
        ("BWT runs", all.bwt_runs.to_string()),
        ("internal nodes", all.internal_nodes.to_string()),
        ("leaves", (all.length + 1).to_string()),
    ];
    figures
        .map(|(name, figure)| vec![name.into(), figure])
        .into()
}

fn factors(all: &Measurements) -> Vec<Row> {
    let row = |name: &str, figure: &dyn Fn(&Parse) -> u64| -> Row {
        let figures = all.parses.iter().map(|parse| figure(parse).to_string());
        [name.into()].into_iter().chain(figures).collect()
    };
    let names = all.parses.iter().map(|parse| parse.algorithm.name());
    let mut rows = vec![
        [""].into_iter().chain(names).map(String::from).collect(),
        row("factors (z)", &|parse| parse.summary.factors),
        row("fresh factors", &|parse| parse.fresh_factors),
        row("witnesses", &|parse| parse.summary.witnesses),
        row("longest factor", &|parse| parse.longest_factor),
    ];
    let buckets = all.parses.iter().map(|parse| parse.histogram.len()).max();
    for bucket in 0..buckets.unwrap_or(0) {
        let name = match lengths_in(bucket) {
            (1, _) => "of length 1".into(),
            (min, max) => format!("of length {min}-{max}"),
        };
        rows.push(row(&name, &|parse| {
            *parse.histogram.get(bucket).unwrap_or(&0)
        }));
    }
    rows
}

fn structures(all: &Measurements) -> Vec<Row> {
    let parses = (all.parses.iter()).map(|p| (p.algorithm.name(), &p.summary.structures));
    let show = |bits| per_symbol(bits, all.length).map_or("-".into(), |bits| format!("{bits:.3}"));
    let mut rows = vec![
        ["bits a symbol", "taken", "bound", "formula"]
            .map(String::from)
            .into(),
    ];
    for (owner, sizes) in [("tree", &all.structures)].into_iter().chain(parses) {
        rows.extend(sizes.iter().map(|size| {
            let bound = match size.bound_bits {
                0 => "-".into(),
                bits => show(bits),
            };
            vec![
                format!("{owner} {}", size.name),
                show(size.bits),
                bound,
                size.bound.into(),
            ]
        }));
    }
    rows
}

fn times(all: &Measurements) -> Vec<Row> {
    let parses = (all.parses.iter()).map(|parse| (parse.algorithm.name(), &parse.times));
    let mut rows = vec![vec!["phase".into(), "seconds".into()]];
    for (owner, times) in [("tree", &all.times)].into_iter().chain(parses) {
        rows.extend(times.iter().map(|(phase, time)| {
            vec![
                format!("{owner} {}", phase.name()),
                format!("{:.3}", time.as_secs_f64()),
            ]
        }));
    }
    rows
}

/// The first column is aligned to the left, and the others to the right.
fn align(rows: &[Row]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let cell = |(column, text): (usize, &String)| match (column, width(column).unwrap_or(0)) {
        (0, width) => format!("{text:<width$}"),
        (_, width) => format!("  {text:>width$}"),
    };
    let line = |row: &Row| row.iter().enumerate().map(cell).collect::<String>() + "\n";
    rows.iter().map(line).collect()
}

fn lengths_in(bucket: usize) -> (u64, u64) {
    (1 << bucket, u64::MAX >> (63 - bucket))
}

fn per_symbol(bits: u64, length: u64) -> Option<f64> {
    (length > 0).then(|| bits as f64 / length as f64)
}
