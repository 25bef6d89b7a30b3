use proptest::prelude::*;

use super::*;

/// A tree whose nodes, in pre-order, have these depths, each cut to what is possible.
fn check(wanted_depths: impl Iterator<Item = usize>) {
    let (mut depths, mut parents, mut path) = (vec![0], vec![0], vec![0]);
    let mut nodes = vec![Node(0)];
    for wanted in wanted_depths {
        path.truncate(wanted.max(1));
        parents.push(path[path.len() - 1]);
        nodes.push(Node(2 * depths.len() - path.len()));
        depths.push(path.len());
        path.push(depths.len() - 1);
    }
    let mut writer = Parentheses::writer(nodes.len()).unwrap();
    for (number, depth) in depths.iter().enumerate() {
        writer.push(1, 1);
        writer.push_run(false, depth + 1 - depths.get(number + 1).unwrap_or(&0));
    }
    let tree = Parentheses::new(writer).unwrap();

    let mut sizes = vec![1; nodes.len()];
    (1..nodes.len())
        .rev()
        .for_each(|number| sizes[parents[number]] += sizes[number]);
    let (leaves, internal): (Vec<usize>, Vec<usize>) =
        (0..nodes.len()).partition(|&n| sizes[n] == 1);
    let leaves_before = |number: usize| leaves.partition_point(|&leaf| leaf < number);
    assert_eq!(
        (tree.node_count(), tree.leaf_count()),
        (nodes.len(), leaves.len())
    );
    assert!(
        tree.internal_nodes(0..internal.len())
            .eq(internal.iter().map(|&n| nodes[n]))
    );
    let mut turns = tree.turns_to_leaves();
    let (mut first, mut open) = (0, 0);
    for &leaf in &leaves {
        let (closed, opened) = (open - depths[first], leaf - first);
        assert_eq!(turns.next(), Some(Turn { closed, opened }));
        (first, open) = (leaf + 1, depths[leaf]);
    }
    assert_eq!(turns.next(), None);
    path.clear();
    for (number, &node) in nodes.iter().enumerate() {
        let outside = number + sizes[number];
        path.truncate(depths[number]);
        path.push(number);
        assert_eq!(
            (tree.preorder(node), tree.depth(node)),
            (number, depths[number])
        );
        assert_eq!(tree.internal_rank(node), number - leaves_before(number));
        assert_eq!(
            tree.leaves(node),
            leaves_before(number)..leaves_before(outside)
        );
        assert_eq!(
            tree.parent(node),
            (number > 0).then(|| nodes[parents[number]])
        );
        assert_eq!(tree.next(node), nodes.get(number + 1).copied());
        assert_eq!(tree.node_from(tree.end(node)), nodes.get(outside).copied());
        let has_sibling = depths.get(outside) == Some(&depths[number]);
        assert_eq!(tree.next_sibling(node), has_sibling.then(|| nodes[outside]));
        let levels = number % path.len();
        assert_eq!(
            tree.ancestor(node, levels),
            nodes[path[depths[number] - levels]]
        );
        if sizes[number] == 1 {
            let rank = leaves_before(number);
            assert_eq!(tree.leaf_select(rank), node);
            for earlier in [1, 5, 31, 32, 200, 9000, 300_000]
                .into_iter()
                .filter_map(|gap| rank.checked_sub(gap))
            {
                let other = nodes[leaves[earlier]];
                assert_eq!(tree.leaf_near(earlier, node, rank), other);
                assert_eq!(tree.leaf_near(rank, other, earlier), node);
                let common = path.partition_point(|&above| above <= leaves[earlier]) - 1;
                assert_eq!(
                    tree.levels_to_common_ancestor(nodes[leaves[earlier]], node),
                    (depths[leaves[earlier]] - common, depths[number] - common)
                );
            }
        }
    }
}

#[test]
fn paths_stars_and_combs_around_every_block_size() {
    for bits in [
        2,
        64,
        BLOCK_BITS,
        2 * LEAF_SAMPLE_RATE,
        BLOCK_BITS * FANOUT,
        BLOCK_BITS * FANOUT * FANOUT,
    ] {
        // The largest trees are slow to check, and one over the border has both sides of it.
        let least = bits / 2 - 1 + 2 * usize::from(bits > BLOCK_BITS * FANOUT);
        for children in least..=bits / 2 + 1 {
            check(1..=children);
            check((0..children).map(|_| 1));
            if bits <= BLOCK_BITS * FANOUT {
                check((0..children).map(|number| 1 + number / 2));
            }
            check((0..children).map(|number| (number + 1).min(children - number)));
        }
    }
}

proptest! {
    #![proptest_config(crate::succinct::seeded(30))]
    #[test]
    fn random_walks(slopes in prop::collection::vec((0..3000usize, 0..7u64, any::<u64>()), 0..30)) {
        let mut depth = 0usize;
        let steps = slopes.into_iter().flat_map(|(len, steepness, seed)| {
            let mut rng = fastrand::Rng::with_seed(seed);
            (0..len).map(move |_| rng.u64(..=steepness) as usize)
        });
        check(steps.map(|back| {
            depth = (depth + 1).saturating_sub(back).max(1);
            depth
        }));
    }
}
