//! A binary tree of disks, and the pairs of them that are far enough apart for series.

use std::ops::Range;

use crate::numerics::fourier::Complex;

/// The largest ratio by which the terms of a series may fall.
pub(super) const WORST_RATIO: f64 = 0.5;

#[derive(Clone, Copy)]
pub(super) struct Disk {
    pub(super) center: Complex,
    pub(super) radius: f64,
}

impl Disk {
    /// One that holds some `disks`, about the middle of their box.
    pub(super) fn round(disks: impl Iterator<Item = Self> + Clone) -> Self {
        let span = |part: fn(Complex) -> f64| {
            let low = disks.clone().map(|disk| part(disk.center) - disk.radius).fold(f64::INFINITY, f64::min);
            let high = disks.clone().map(|disk| part(disk.center) + disk.radius).fold(f64::NEG_INFINITY, f64::max);
            0.5 * (low + high)
        };
        let center = Complex::new(span(|point| point.re), span(|point| point.im));
        Self { center, radius: disks.map(|disk| (disk.center - center).norm() + disk.radius).fold(0.0, f64::max) }
    }

    /// The ratio by which the terms fall of the series that takes sources in one disk to targets in the other.
    pub(super) fn ratio(self, other: Self) -> f64 {
        let clearance = (self.center - other.center).norm() - self.radius.min(other.radius);
        if clearance > 0.0 { self.radius.max(other.radius) / clearance } else { f64::INFINITY }
    }
}

pub(super) struct TreeNode {
    pub(super) disk: Disk,
    pub(super) parent: usize,
    pub(super) content: NodeContent,
    /// The nodes whose series reach this one, and not its parent.
    pub(super) far: Vec<usize>,
    /// For a leaf, the leaves that are too close for series.
    pub(super) near: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(super) enum NodeContent {
    /// The index of a given disk.
    Leaf(usize),
    Children([usize; 2]),
}

pub(super) struct DiskTree {
    /// Level after level, from the root.
    pub(super) nodes: Vec<TreeNode>,
    pub(super) levels: Vec<Range<usize>>,
}

impl DiskTree {
    /// Each node is halved across the longer side of its leaves' centres.
    pub(super) fn new(leaves: &[Disk]) -> Self {
        let mut tree = Self { nodes: Vec::new(), levels: Vec::new() };
        let mut level = vec![(0, (0..leaves.len()).collect::<Vec<usize>>())];
        while !level.is_empty() {
            let end = tree.nodes.len() + level.len();
            tree.levels.push(tree.nodes.len()..end);
            let mut next = Vec::new();
            for (parent, mut members) in level {
                let disk = Disk::round(members.iter().map(|&leaf| leaves[leaf]));
                let mut content = NodeContent::Leaf(members[0]);
                if members.len() > 1 {
                    let spread = |part: fn(Complex) -> f64| -> f64 {
                        members.iter().map(|&leaf| part(leaves[leaf].center - disk.center).powi(2)).sum()
                    };
                    let is_wide = spread(|offset| offset.re) >= spread(|offset| offset.im);
                    let place = |leaf: &usize| if is_wide { leaves[*leaf].center.re } else { leaves[*leaf].center.im };
                    members.sort_by(|one, other| place(one).total_cmp(&place(other)));
                    content = NodeContent::Children([end + next.len(), end + next.len() + 1]);
                    let upper = members.split_off(members.len() / 2);
                    next.extend([members, upper].map(|half| (tree.nodes.len(), half)));
                }
                let disk = if let NodeContent::Leaf(leaf) = content { leaves[leaf] } else { disk };
                tree.nodes.push(TreeNode { disk, parent, content, far: Vec::new(), near: Vec::new() });
            }
            level = next;
        }
        tree.connect(0, 0);
        tree
    }

    /// Lists the ways from the sources in one node to the targets in another, opening the larger until they are apart.
    fn connect(&mut self, target: usize, source: usize) {
        let [to, from] = [target, source].map(|node| self.nodes[node].disk);
        if to.ratio(from) <= WORST_RATIO {
            return self.nodes[target].far.push(source);
        }
        match (self.nodes[target].content, self.nodes[source].content) {
            (NodeContent::Leaf(_), NodeContent::Leaf(leaf)) => self.nodes[target].near.push(leaf),
            (NodeContent::Children(children), other)
                if to.radius >= from.radius || matches!(other, NodeContent::Leaf(_)) =>
            {
                children.into_iter().for_each(|child| self.connect(child, source))
            }
            (_, NodeContent::Children(children)) => children.into_iter().for_each(|child| self.connect(target, child)),
            (NodeContent::Children(_), NodeContent::Leaf(_)) => unreachable!("the second arm takes these"),
        }
    }
}
