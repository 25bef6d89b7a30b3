//! The code lengths that packers give to their symbols.
//!
//! All build a Huffman tree, and differ in how they break ties.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::repack) enum Builder {
    /// With a binary heap, as in zlib and its descendants.
    #[default]
    Heap,
    /// From the sorted symbols, as in libdeflate and miniz.
    Sorted,
}

#[derive(Clone, Copy)]
struct Node {
    count: u32,
    height: u16,
    parent: usize,
}

/// The leaves come first, by symbol, and each other node after its children.
struct Tree {
    nodes: Vec<Node>,
    /// In the order in which they got a parent.
    joined: Vec<usize>,
}

impl Builder {
    /// A length up to `limit` for each symbol that has a count, and for at least two.
    pub fn lengths<const N: usize>(self, counts: &[u32; N], limit: usize) -> [u8; N] {
        let mut leaves: Vec<_> = (0..N).filter(|&symbol| counts[symbol] > 0).collect();
        while leaves.len() < 2 {
            let next = leaves.last().map_or(0, |last| last + 1);
            leaves.push(if next <= 2 { next } else { 0 });
        }
        let leaf = |&count: &u32| Node {
            count: count.max(1),
            height: 0,
            parent: 0,
        };
        let mut tree = Tree {
            nodes: counts.iter().map(leaf).collect(),
            joined: Vec::new(),
        };
        match self {
            Self::Heap => tree.build_with_heap(leaves),
            Self::Sorted => tree.build_from_sorted(leaves),
        }
        let mut depths = vec![0; tree.nodes.len()];
        for &node in tree.joined.iter().rev() {
            depths[node] = depths[tree.nodes[node].parent] + 1;
        }
        tree.joined.retain(|&node| node < N);
        let mut lengths = [0; N];
        if self == Self::Heap && depths.iter().all(|&depth| depth <= limit) {
            (lengths.iter_mut().zip(depths)).for_each(|(length, depth)| *length = depth as u8);
            return lengths;
        }
        let per_length = limited(tree.joined.iter().map(|&leaf| depths[leaf]), limit);
        let longest_first = (1..=limit as u8)
            .rev()
            .flat_map(|length| std::iter::repeat_n(length, per_length[usize::from(length)]));
        (tree.joined.iter().zip(longest_first)).for_each(|(&leaf, length)| lengths[leaf] = length);
        lengths
    }
}

/// How many leaves each depth has, once none is deeper than `limit`.
fn limited(depths: impl Iterator<Item = usize>, limit: usize) -> [usize; 16] {
    let mut counts = [0; 16];
    depths.for_each(|depth| counts[depth.min(limit)] += 1);
    let space = (counts[..=limit].iter()).fold(0, |used, count| 2 * used + count);
    for _ in 1 << limit..space {
        let depth = (counts[..limit].iter().rposition(|&count| count > 0))
            .expect("an alphabet has fewer symbols than the longest codes have room for");
        counts[depth] -= 1;
        counts[depth + 1] += 2;
        counts[limit] -= 1;
    }
    counts
}

impl Tree {
    fn join(&mut self, children: [usize; 2]) -> usize {
        let (parent, [one, other]) = (self.nodes.len(), children.map(|child| self.nodes[child]));
        self.nodes.push(Node {
            count: one.count + other.count,
            height: one.height.max(other.height) + 1,
            parent: 0,
        });
        for child in children {
            self.nodes[child].parent = parent;
            self.joined.push(child);
        }
        parent
    }

    fn build_with_heap(&mut self, mut heap: Vec<usize>) {
        for place in (0..heap.len() / 2).rev() {
            self.sink(&mut heap, place);
        }
        while heap.len() > 1 {
            let least = heap.swap_remove(0);
            self.sink(&mut heap, 0);
            heap[0] = self.join([least, heap[0]]);
            self.sink(&mut heap, 0);
        }
    }

    fn sink(&self, heap: &mut [usize], mut place: usize) {
        let key = |node: usize| (self.nodes[node].count, self.nodes[node].height);
        while 2 * place + 1 < heap.len() {
            let mut child = 2 * place + 1;
            if child + 1 < heap.len() && key(heap[child + 1]) <= key(heap[child]) {
                child += 1;
            }
            if key(heap[place]) <= key(heap[child]) {
                break;
            }
            heap.swap(place, child);
            place = child;
        }
    }

    fn build_from_sorted(&mut self, mut leaves: Vec<usize>) {
        leaves.sort_by_key(|&leaf| (self.nodes[leaf].count, leaf));
        let (joins, mut inner) = (leaves.len() - 1, self.nodes.len());
        let mut leaves = leaves.into_iter().peekable();
        for _ in 0..joins {
            let children = [(); 2].map(|()| {
                let least_inner = self.nodes.get(inner).map_or(u32::MAX, |node| node.count);
                let leaf = leaves.next_if(|&leaf| self.nodes[leaf].count <= least_inner);
                leaf.unwrap_or_else(|| {
                    inner += 1;
                    inner - 1
                })
            });
            self.join(children);
        }
    }
}
