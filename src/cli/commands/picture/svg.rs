//! Drawing the picture: a band that shows what each part of the input is made of, and above it an
//! arc from each repeat to its source.

use std::io::{self, Write};

use super::grid::{COLUMNS, KINDS, NEW, Picture, SECTION};
use crate::SymbolWidth;
use crate::cli::size;

const MARGIN: f64 = 12.0;
const COLUMN_WIDTH: f64 = 2.0;
const BAND_WIDTH: f64 = COLUMNS as f64 * COLUMN_WIDTH;
const WIDTH: f64 = BAND_WIDTH + 2.0 * MARGIN;
/// The height of an arc, as a share of its span.
const ARC_RISE: f64 = 0.2;
const BAND_TOP: f64 = 44.0 + ARC_RISE * BAND_WIDTH;
const BAND_HEIGHT: f64 = 72.0;
const BAND_BOTTOM: f64 = BAND_TOP + BAND_HEIGHT;
const HEIGHT: f64 = BAND_BOTTOM + 66.0;
const MOST_ARCS: usize = 600;
/// In columns that are copied.
const FAINTEST_ARC: f64 = 0.01;
/// An arc's width, as a share of that of the text which it copies.
const ARC_WEIGHT: f64 = 0.4;
const LONGEST_NAME: usize = 48;

/// There is no background. These tones stand out from white and from black alike.
const INK: &str = "#7a828c";
const COLOURS: [&str; KINDS] = ["#f0921e", "#3cc2a0", "#2b9fd9", "#4a6be8", "#a455dd"];

struct Arc {
    left: f64,
    right: f64,
    width: f64,
    colour: &'static str,
}

impl Picture {
    /// `name` has no control characters. Its directory is left out, since pictures get published.
    pub fn write_svg(&self, name: &str, mut output: impl Write) -> io::Result<()> {
        let name = markup(name.rsplit('/').next().unwrap_or(name));
        let (size, arcs) = (self.show(self.length), self.arcs());
        let widest = arcs
            .iter()
            .map(|arc| arc.right - arc.left)
            .fold(0.0, f64::max);
        let unused = (ARC_RISE * (BAND_WIDTH - widest)).floor();
        let height = HEIGHT - unused;
        let plural = if self.factors == 1 { "" } else { "s" };
        let facts = format!(
            "{size} in {} LZ77 factor{plural}",
            indicatif::HumanCount(self.factors)
        );
        writeln!(
            output,
            "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{height}' \
             viewBox='0 0 {WIDTH} {height}' font-family='sans-serif' font-size='13' fill='{INK}'>\n\
             <title>The repeats of {name}</title>\n\
             <text x='{MARGIN}' y='22' xml:space='preserve'>\
             <tspan font-size='16' font-weight='bold'>{name}</tspan>   {facts}</text>"
        )?;
        if self.length > 0 {
            writeln!(output, "<g transform='translate(0 -{unused})'>")?;
            write_arcs(&arcs, &mut output)?;
            self.write_band(&mut output)?;
            self.write_axis(&mut output)?;
            self.write_legend(&mut output)?;
            writeln!(output, "</g>")?;
        }
        writeln!(output, "</svg>")
    }

    /// Those that copy the most.
    fn arcs(&self) -> Vec<Arc> {
        let x = |section| MARGIN + (section as f64 + 0.5) * SECTION as f64 * COLUMN_WIDTH;
        let mut arcs = Vec::new();
        for (to, sources) in self.flows.iter().enumerate() {
            for (from, flow) in sources[..to].iter().enumerate() {
                arcs.extend((flow.amount > FAINTEST_ARC).then(|| Arc {
                    left: x(from),
                    right: x(to),
                    width: flow.amount * COLUMN_WIDTH * ARC_WEIGHT,
                    colour: COLOURS[self.kind_at(flow.distances / flow.amount)],
                }));
            }
        }
        arcs.sort_by(|a, b| b.width.total_cmp(&a.width));
        arcs.truncate(MOST_ARCS);
        arcs
    }

    /// Stacks the kinds, with new text at the bottom. Each layer reaches down behind the ones below
    /// it, so that no page shows through between them.
    fn write_band(&self, output: &mut impl Write) -> io::Result<()> {
        for kind in self.kinds().rev() {
            let colour = COLOURS[kind];
            write!(output, "<path fill='{colour}' d='M{MARGIN} {BAND_BOTTOM}")?;
            let top = |column: &[f64; KINDS]| {
                let share: f64 = column[..=kind].iter().sum();
                (10.0 * (BAND_BOTTOM - share * BAND_HEIGHT)).round() / 10.0
            };
            for level in self.columns.chunk_by(|a, b| top(a) == top(b)) {
                let width = level.len() as f64 * COLUMN_WIDTH;
                write!(output, "V{}h{width}", top(&level[0]))?;
            }
            writeln!(output, "V{BAND_BOTTOM}Z'/>")?;
        }
        Ok(())
    }

    fn write_axis(&self, output: &mut impl Write) -> io::Result<()> {
        let step = self.length.div_ceil(10).next_power_of_two();
        for position in (0..=self.length / step).map(|tick| tick * step) {
            let x = MARGIN + BAND_WIDTH * position as f64 / self.length as f64;
            let anchor = match position {
                0 => "start",
                _ if x > WIDTH - 50.0 => "end",
                _ => "middle",
            };
            writeln!(
                output,
                "<path d='M{x:.1} {BAND_BOTTOM}v5' stroke='{INK}'/>\
                 <text x='{x:.1}' y='{}' font-size='12' text-anchor='{anchor}'>{}</text>",
                BAND_BOTTOM + 19.0,
                self.show(position),
            )?;
        }
        Ok(())
    }

    fn write_legend(&self, output: &mut impl Write) -> io::Result<()> {
        for kind in self.kinds() {
            let (x, y) = (
                MARGIN + kind as f64 * BAND_WIDTH / KINDS as f64,
                BAND_BOTTOM + 32.0,
            );
            let (meaning, detail) = match (kind, self.limits.get(kind.saturating_sub(1))) {
                (NEW, _) => (
                    "new",
                    format!("no repeat of {}", self.show(self.shortest_repeat)),
                ),
                (_, Some(&limit)) => ("repeated", format!("from within {}", self.show(limit))),
                (1, None) => ("repeated", "from anywhere".into()),
                (_, None) => ("repeated", "from further back".into()),
            };
            writeln!(
                output,
                "<rect x='{x}' y='{y}' width='10' height='28' rx='2' fill='{}'/>\
                 <text x='{left}' y='{}' font-weight='bold'>{:.1}% {meaning}</text>\
                 <text x='{left}' y='{}' font-size='12'>{detail}</text>",
                COLOURS[kind],
                y + 11.0,
                100.0 * self.share(kind),
                y + 26.0,
                left = x + 17.0,
            )?;
        }
        Ok(())
    }

    fn kinds(&self) -> std::ops::Range<usize> {
        0..self.limits.len() + 2
    }

    fn show(&self, symbols: u64) -> String {
        match self.width {
            SymbolWidth::U8 => size::show(symbols).replace(".00", ""),
            _ => indicatif::HumanCount(symbols).to_string() + " symbols",
        }
    }
}

fn write_arcs(arcs: &[Arc], output: &mut impl Write) -> io::Result<()> {
    writeln!(output, "<g fill='none' stroke-opacity='0.45'>")?;
    for Arc {
        left,
        right,
        width,
        colour,
    } in arcs
    {
        writeln!(
            output,
            "<path d='M{left} {BAND_TOP}A{} {:.1} 0 0 1 {right} {BAND_TOP}' \
             stroke='{colour}' stroke-width='{width:.2}'/>",
            (right - left) / 2.0,
            (right - left) * ARC_RISE,
        )?;
    }
    writeln!(output, "</g>")
}

/// The end of `name`, as text that XML takes for nothing else.
fn markup(name: &str) -> String {
    let skipped = name.chars().count().saturating_sub(LONGEST_NAME);
    let mut text = String::from(if skipped > 0 { "…" } else { "" });
    for character in name.chars().skip(skipped) {
        match character {
            '&' => text += "&amp;",
            '<' => text += "&lt;",
            '>' => text += "&gt;",
            '\u{fffe}' | '\u{ffff}' => text.push(char::REPLACEMENT_CHARACTER),
            _ => text.push(character),
        }
    }
    text
}
