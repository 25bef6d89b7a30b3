//! Cutting a block into pieces, each with its transform, by sorting samples.

use std::ops::Range;

use super::borders::Borders;
use super::candidates::candidates;
use super::sample::Block;
use crate::Result;
use crate::encode::contract::Advance;
use crate::encode::jobs;
use crate::encode::transform::Transform;

/// A block has at most 2 to this power of pieces.
pub(super) const MOST_HALVINGS: u32 = 4;
/// Sides that share more of their strings stay together, whatever their samples say.
const MOST_SHARED: f64 = 0.1;
/// A cut must save this share, beyond what the shared strings cost.
const LEAST_SAVING: f64 = 0.005;
/// A table's transform must leave at most this share of the sample's code. Above the second share,
/// the whole piece may do better without it, since it breaks up repeats that the sample lacks.
const TABLE_SHARE: f64 = 0.97;
const SURE_TABLE_SHARE: f64 = 0.6;

#[derive(Clone, Debug)]
pub(super) struct Planned {
    pub cells: Range<usize>,
    pub transform: Transform,
    /// Whether the piece should be sorted without its transform as well.
    pub is_doubtful: bool,
    /// What its sample suggests, if that was sorted.
    pub size: Option<f64>,
}

impl Planned {
    pub fn whole(block: &Block) -> Self {
        Self {
            cells: block.cells(),
            transform: Transform::None,
            is_doubtful: false,
            size: None,
        }
    }
}

pub(super) fn plan(block: &Block, threads: usize, advance: Advance) -> Result<Vec<Planned>> {
    let mut tree = Vec::new();
    propose(
        &Borders::of::<1>(block)?,
        block.cells(),
        MOST_HALVINGS,
        &mut tree,
    );
    let found = jobs::map(threads, &tree, |node| {
        advance(0).and_then(|()| candidates(block, &node.cells))
    })?;
    if tree.len() == 1 && found[0].is_empty() {
        return Ok(vec![Planned::whole(block)]);
    }
    let trials = tree.iter().zip(&found).flat_map(|(node, found)| {
        let transforms = [&Transform::None].into_iter().chain(found);
        transforms.map(|&transform| (&node.cells, transform))
    });
    let sizes = jobs::map(threads, trials, |(cells, transform)| {
        advance(0).and_then(|()| Ok((transform, block.sorted_size(cells, transform)?)))
    })?;
    let mut sizes = &sizes[..];
    let mut judged = tree.iter().zip(found).map(|(node, found)| {
        let own = sizes.split_off(..=found.len()).expect("each had its trial");
        (best_of(node.cells.clone(), own), node.shared)
    });
    Ok(keep_paying_cuts(&mut judged).0)
}

/// Some cells. In a tree, its two sides follow it if it has a border.
struct Node {
    cells: Range<usize>,
    /// What the two sides share.
    shared: Option<f64>,
}

fn propose(borders: &Borders, cells: Range<usize>, halvings: u32, tree: &mut Vec<Node>) {
    let border = (halvings > 0).then(|| borders.sharpest(&cells)).flatten();
    let cut = (border.map(|border| (border, borders.shared(&cells, border))))
        .filter(|&(_, shared)| shared <= MOST_SHARED);
    tree.push(Node {
        cells: cells.clone(),
        shared: cut.map(|(_, shared)| shared),
    });
    if let Some((border, _)) = cut {
        propose(borders, cells.start..border, halvings - 1, tree);
        propose(borders, border..cells.end, halvings - 1, tree);
    }
}

/// The first trial is the one without a transform.
fn best_of(cells: Range<usize>, trials: &[(Transform, f64)]) -> Planned {
    let plain = trials[0].1;
    let &(transform, size) = (trials.iter())
        .filter(|&&(transform, size)| !transform.is_for_tables() || size < TABLE_SHARE * plain)
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .expect("no transform is always allowed");
    Planned {
        cells,
        transform,
        is_doubtful: transform.is_for_tables() && size > SURE_TABLE_SHARE * plain,
        size: Some(size),
    }
}

/// Takes one subtree from `nodes`. Returns its best pieces, and their size.
fn keep_paying_cuts(
    nodes: &mut dyn Iterator<Item = (Planned, Option<f64>)>,
) -> (Vec<Planned>, f64) {
    let (whole, shared) = nodes.next().expect("the tree is complete");
    let size = whole.size.expect("its sample was sorted");
    if let Some(shared) = shared {
        let (left, right) = (keep_paying_cuts(nodes), keep_paying_cuts(nodes));
        let when_cut = (left.1 + right.1) * (1.0 + shared);
        if when_cut < (1.0 - LEAST_SAVING) * size {
            return ([left.0, right.0].concat(), when_cut);
        }
    }
    (vec![whole], size)
}
