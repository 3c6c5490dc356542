//! The part of a vector of formulas that depends on time, as a list that can be run on numbers or on bounds.

use std::collections::HashMap;
use std::sync::Arc;

use super::enclosure::Enclosure;
use super::graph::{Graph, Node, Term};
use super::interval::Interval;
use super::operation::Operation;
use super::tabulated::Tabulated;

enum Instruction {
    Constant(f64),
    /// A term of position alone, by its number among those that are passed in.
    Column(usize),
    Time,
    Table(Arc<Tabulated>),
    /// An operation on the results of two earlier instructions.
    Apply {
        operation: Operation,
        left: usize,
        right: usize,
        depends_on_position: bool,
    },
}

/// The state of a switch at one time.
#[derive(Clone, Copy)]
pub(super) struct Branch {
    pub(super) number: i64,
    /// Whether rounding could not have chosen another, as it does in max(0, 1 − sin²t − cos²t).
    pub(super) is_clear: bool,
}

pub(super) struct Tape {
    instructions: Vec<Instruction>,
    /// The instructions that give the components which depend on time.
    outputs: Vec<usize>,
}

impl Tape {
    /// `terms` are all that the `components` use, in order, and `columns` those of position alone that are passed in.
    pub(super) fn new(graph: &Graph, terms: &[Term], columns: &[Term], components: &[Term]) -> Self {
        let mut instructions = Vec::new();
        let mut places = HashMap::new();
        for &term in terms {
            let dependence = graph.dependence(term);
            instructions.push(match (graph.node(term), columns.binary_search(&term)) {
                (_, Ok(column)) => Instruction::Column(column),
                (Node::Constant(bits), _) => Instruction::Constant(f64::from_bits(bits)),
                (Node::Time, _) => Instruction::Time,
                (Node::Table(index), _) => Instruction::Table(Arc::clone(graph.table(index))),
                (Node::Apply(operation, left, right), _) if dependence.time => Instruction::Apply {
                    operation,
                    left: places[&left],
                    right: places[&right],
                    depends_on_position: dependence.coordinates || dependence.parameters,
                },
                _ => continue,
            });
            places.insert(term, instructions.len() - 1);
        }
        let changing = components.iter().filter(|term| graph.dependence(**term).time);
        Self { instructions, outputs: changing.map(|term| places[term]).collect() }
    }

    pub(super) fn len(&self) -> usize {
        self.instructions.len()
    }

    pub(super) fn depends_on_time(&self) -> bool {
        !self.outputs.is_empty()
    }

    pub(super) fn tables(&self) -> impl Iterator<Item = &Tabulated> {
        self.instructions.iter().filter_map(|instruction| match instruction {
            Instruction::Table(table) => Some(table.as_ref()),
            _ => None,
        })
    }

    /// Bounds each changing component for all `times`, and all values of the `columns`. See [`Enclosure::or_rough`].
    pub(super) fn enclose(
        &self,
        times: Interval,
        columns: &[Interval],
        swing_weight: f64,
    ) -> impl Iterator<Item = Enclosure> {
        let mut results: Vec<Enclosure> = Vec::with_capacity(self.len());
        for instruction in &self.instructions {
            results.push(match *instruction {
                Instruction::Constant(value) => Enclosure::steady(Interval::point(value)),
                Instruction::Column(column) => Enclosure::steady(columns[column]),
                Instruction::Time => Enclosure::time(times),
                Instruction::Table(ref table) => table.enclosure(times),
                Instruction::Apply { operation: Operation::Multiply, left, right, .. } if left == right => {
                    results[left].squared().or_rough(swing_weight)
                }
                Instruction::Apply { operation, left, right, .. } => {
                    Enclosure::of(operation, results[left], results[right]).or_rough(swing_weight)
                }
            });
        }
        self.outputs.iter().map(move |&output| results[output])
    }

    /// The branch that each switch of time alone takes at `time`.
    pub(super) fn branches(&self, time: f64) -> Vec<Branch> {
        let mut results: Vec<f64> = Vec::with_capacity(self.len());
        // The rounding error that each result has from cancellation in sums.
        let mut noises: Vec<f64> = Vec::with_capacity(self.len());
        let mut branches = Vec::new();
        for instruction in &self.instructions {
            let mut noise = 0.0f64;
            let result = match *instruction {
                Instruction::Constant(value) => value,
                Instruction::Time => time,
                Instruction::Table(ref table) => table.value(time),
                Instruction::Column(_) | Instruction::Apply { depends_on_position: true, .. } => f64::NAN,
                Instruction::Apply { operation, left, right, .. } => {
                    let inherited = noises[left].max(noises[right]);
                    let branch_with = |shift: f64| operation.branch(results[left] + shift, results[right]);
                    let is_clear = branch_with(-inherited) == branch_with(inherited);
                    branches.extend(branch_with(0.0).map(|number| Branch { number, is_clear }));
                    if matches!(operation, Operation::Add | Operation::Subtract) {
                        noise = inherited;
                    }
                    operation.apply(results[left], results[right])
                }
            };
            results.push(result);
            noises.push(noise.max(8.0 * f64::EPSILON * result.abs()));
        }
        branches
    }
}
