//! All formulas of a case as one graph, in which equal subexpressions are one node.

use std::collections::HashMap;
use std::sync::Arc;

use super::operation::Operation;
use super::tabulated::Tabulated;
use crate::digest::Digest;

/// Whole powers up to this one become products, whose rounding error grows with the power.
const MAX_PRODUCT_POWER: f64 = 32.0;

/// A node of the graph. Its arguments come before it in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Term(usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// The bits of a number.
    Constant(u64),
    Time,
    /// A table of values in time, by its number.
    Table(usize),
    Coordinate(usize),
    /// A parameter of a shape. It is passed in like the coordinate of the same index.
    Parameter(usize),
    Apply(Operation, Term, Term),
}

/// What a term depends on.
#[derive(Clone, Copy, Default)]
pub(super) struct Dependence {
    pub(super) time: bool,
    pub(super) coordinates: bool,
    pub(super) parameters: bool,
}

struct GraphEntry {
    node: Node,
    dependence: Dependence,
    digest: u64,
}

#[derive(Default)]
pub(super) struct Graph {
    nodes: Vec<GraphEntry>,
    tables: Vec<Arc<Tabulated>>,
    known: HashMap<Node, Term>,
}

impl Graph {
    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn node(&self, term: Term) -> Node {
        self.nodes[term.0].node
    }

    pub(super) fn dependence(&self, term: Term) -> Dependence {
        self.nodes[term.0].dependence
    }

    /// A hash of the term's structure, whatever its spelling and whatever else is in the graph.
    pub(super) fn digest(&self, term: Term) -> u64 {
        self.nodes[term.0].digest
    }

    pub(super) fn value(&self, term: Term) -> Option<f64> {
        match self.node(term) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub(super) fn insert(&mut self, node: Node) -> Term {
        if let Some(&term) = self.known.get(&node) {
            return term;
        }
        let none = Dependence::default();
        let (dependence, digest) = match node {
            Node::Constant(bits) => (none, Digest::of("constant").word(bits)),
            Node::Time => (Dependence { time: true, ..none }, Digest::of("time")),
            Node::Table(index) => {
                (Dependence { time: true, ..none }, Digest::of("table").word(self.tables[index].digest))
            }
            Node::Coordinate(axis) => (Dependence { coordinates: true, ..none }, Digest::of("axis").word(axis as u64)),
            Node::Parameter(axis) => (Dependence { parameters: true, ..none }, Digest::of("angle").word(axis as u64)),
            Node::Apply(operation, left, right) => {
                let first = self.dependence(left);
                let second = self.dependence(right);
                let dependence = Dependence {
                    time: first.time || second.time,
                    coordinates: first.coordinates || second.coordinates,
                    parameters: first.parameters || second.parameters,
                };
                (dependence, Digest::of(operation.name()).word(self.digest(left)).word(self.digest(right)))
            }
        };
        let term = Term(self.nodes.len());
        self.nodes.push(GraphEntry { node, dependence, digest: digest.finish() });
        self.known.insert(node, term);
        term
    }

    pub(super) fn table(&self, index: usize) -> &Arc<Tabulated> {
        &self.tables[index]
    }

    pub(super) fn add_table(&mut self, table: Tabulated) -> Term {
        self.tables.push(Arc::new(table));
        self.insert(Node::Table(self.tables.len() - 1))
    }

    pub(super) fn constant(&mut self, value: f64) -> Term {
        self.insert(Node::Constant(value.to_bits()))
    }

    /// An operation on two terms; one of a single argument gets it twice.
    pub(super) fn apply(&mut self, operation: Operation, left: Term, right: Term) -> Term {
        match (operation, self.value(left), self.value(right)) {
            (_, Some(left), Some(right)) => self.constant(operation.apply(left, right)),
            (Operation::Power, _, Some(power))
                if power.fract() == 0.0 && (1.0..=MAX_PRODUCT_POWER).contains(&power.abs()) =>
            {
                let product = self.whole_power(left, power.abs() as u32);
                let one = self.constant(1.0);
                if power > 0.0 { product } else { self.apply(Operation::Divide, one, product) }
            }
            (Operation::Add | Operation::Multiply, ..) if self.digest(left) > self.digest(right) => {
                self.insert(Node::Apply(operation, right, left))
            }
            _ => self.insert(Node::Apply(operation, left, right)),
        }
    }

    fn whole_power(&mut self, base: Term, power: u32) -> Term {
        if power == 1 {
            return base;
        }
        let half = self.whole_power(base, power / 2);
        let square = self.apply(Operation::Multiply, half, half);
        if power.is_multiple_of(2) { square } else { self.apply(Operation::Multiply, square, base) }
    }
}
