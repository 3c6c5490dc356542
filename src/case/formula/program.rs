//! A vector of formulas, compiled so that nothing is computed more often than it changes.
//!
//! What depends on position alone is computed when the points are bound, what depends on time alone once for
//! each call, and the rest one operation at a time over blocks of points that stay in the cache.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::graph::{Graph, Node, Term};
use super::operation::{Argument, Operation};
use super::tabulated::Tabulated;
use super::tape::Tape;
use crate::problem::VectorField;

/// The points in a block.
const BLOCK: usize = 256;
/// The most numbers that a bound field keeps. With more, it keeps the points and starts from them each time.
const MAX_STORED: usize = 1 << 24;

#[derive(Clone, Copy)]
enum Operand {
    Scalar(usize),
    /// A column of the stage's input.
    Input(usize),
    Register(usize),
}

struct BlockOperation {
    operation: Operation,
    arguments: [Operand; 2],
    target: usize,
}

/// Turns columns of values at a block of points into other columns.
struct Stage {
    steps: Vec<BlockOperation>,
    outputs: Vec<Operand>,
    registers: usize,
}

impl Stage {
    /// Computes `terms` in order; `slots` says where everything else is.
    fn new(graph: &Graph, terms: &[Term], outputs: &[Term], mut slots: HashMap<Term, Operand>) -> Self {
        let mut last_use = HashMap::new();
        for &term in terms {
            last_use.extend(arguments(graph, term).map(|argument| (argument, term)));
        }
        outputs.iter().for_each(|output| _ = last_use.remove(output));
        let mut steps = Vec::new();
        let mut free = Vec::new();
        let mut registers = 0;
        for &term in terms {
            let Node::Apply(operation, left, right) = graph.node(term) else { continue };
            let target = free.pop().unwrap_or(registers);
            registers = registers.max(target + 1);
            steps.push(BlockOperation { operation, arguments: [slots[&left], slots[&right]], target });
            slots.insert(term, Operand::Register(target));
            for argument in arguments(graph, term).filter(|argument| last_use.get(argument) == Some(&term)) {
                if let Operand::Register(register) = slots[&argument] {
                    free.push(register);
                }
            }
        }
        Self { steps, outputs: outputs.iter().map(|output| slots[output]).collect(), registers }
    }

    /// Runs on the columns of `input`, each of `length` values, and hands each output to `emit` with its index.
    fn run(&self, machine: &mut Machine, input: &[f64], length: usize, mut emit: impl FnMut(usize, Argument<'_>)) {
        if machine.registers.len() < self.registers {
            machine.registers.resize(self.registers, vec![0.0; BLOCK]);
        }
        for step in &self.steps {
            let mut target = std::mem::take(&mut machine.registers[step.target]);
            let [left, right] = step.arguments;
            let left = machine.fetch(left, input, length);
            let right = machine.fetch(right, input, length);
            step.operation.apply_all(&mut target[..length], left, right);
            machine.registers[step.target] = target;
        }
        for (index, &output) in self.outputs.iter().enumerate() {
            emit(index, machine.fetch(output, input, length));
        }
    }
}

/// The distinct arguments of a term.
fn arguments(graph: &Graph, term: Term) -> impl Iterator<Item = Term> {
    let pair = match graph.node(term) {
        Node::Apply(_, left, right) => [Some(left), (left != right).then_some(right)],
        _ => [None; 2],
    };
    pair.into_iter().flatten()
}

#[derive(Default)]
struct Machine {
    scalars: Vec<f64>,
    registers: Vec<Vec<f64>>,
}

impl Machine {
    #[inline]
    fn fetch<'a>(&'a self, operand: Operand, input: &'a [f64], length: usize) -> Argument<'a> {
        match operand {
            Operand::Scalar(index) => Argument::Uniform(self.scalars[index]),
            Operand::Input(column) => Argument::Varying(&input[column * length..][..length]),
            Operand::Register(index) => Argument::Varying(&self.registers[index][..length]),
        }
    }
}

#[derive(Default)]
struct Workspace {
    machine: Machine,
    coordinates: Vec<f64>,
    columns: Vec<f64>,
}

thread_local! {
    static SCRATCH: RefCell<Workspace> = RefCell::default();
}

/// The way to one value that depends on time alone.
enum ScalarOperation {
    Table(Arc<Tabulated>),
    /// An operation on two earlier scalars.
    Apply {
        operation: Operation,
        left: usize,
        right: usize,
    },
}

/// Up to three formulas, ready to be evaluated at many points and times.
pub(crate) struct Program {
    /// The scalars are the time, then these, then the results of `in_time`.
    constants: Vec<f64>,
    in_time: Vec<ScalarOperation>,
    /// From the coordinates to the columns that `in_both` needs.
    in_space: Stage,
    in_both: Stage,
    pub(super) tape: Tape,
}

impl Program {
    pub(super) fn new(graph: &Graph, components: &[Term]) -> Self {
        let mut reached = BTreeSet::new();
        let mut pending = components.to_vec();
        while let Some(term) = pending.pop() {
            if reached.insert(term) {
                pending.extend(arguments(graph, term));
            }
        }
        let reached = Vec::from_iter(reached);
        let varies = |term: &Term| graph.dependence(*term).coordinates || graph.dependence(*term).parameters;
        let (varying, uniform): (Vec<Term>, Vec<Term>) = reached.iter().copied().partition(varies);
        let (mixed, spatial): (Vec<Term>, Vec<Term>) =
            varying.into_iter().partition(|term| graph.dependence(*term).time);

        let mut constants = Vec::new();
        let mut in_time = Vec::new();
        let mut scalars = HashMap::new();
        for (term, value) in uniform.iter().filter_map(|&term| Some((term, graph.value(term)?))) {
            constants.push(value);
            scalars.insert(term, constants.len());
        }
        for &term in &uniform {
            in_time.push(match graph.node(term) {
                Node::Table(index) => ScalarOperation::Table(Arc::clone(graph.table(index))),
                Node::Apply(operation, left, right) => {
                    ScalarOperation::Apply { operation, left: scalars[&left], right: scalars[&right] }
                }
                Node::Time => {
                    scalars.insert(term, 0);
                    continue;
                }
                _ => continue,
            });
            scalars.insert(term, constants.len() + in_time.len());
        }
        let scalars = || scalars.iter().map(|(&term, &index)| (term, Operand::Scalar(index)));

        let needed = mixed.iter().flat_map(|&term| arguments(graph, term)).chain(components.iter().copied());
        let kept = Vec::from_iter(needed.filter(|term| spatial.binary_search(term).is_ok()).collect::<BTreeSet<_>>());
        let coordinates = spatial.iter().filter_map(|&term| match graph.node(term) {
            Node::Coordinate(axis) | Node::Parameter(axis) => Some((term, Operand::Input(axis))),
            _ => None,
        });
        let columns = kept.iter().enumerate().map(|(column, &term)| (term, Operand::Input(column)));
        let in_space = Stage::new(graph, &spatial, &kept, scalars().chain(coordinates).collect());
        let in_both = Stage::new(graph, &mixed, components, scalars().chain(columns).collect());
        Self { constants, in_time, in_space, in_both, tape: Tape::new(graph, &reached, &kept, components) }
    }

    pub(super) fn operations(&self) -> usize {
        self.in_time.len() + self.in_space.steps.len() + self.in_both.steps.len()
    }

    fn set_time(&self, scalars: &mut Vec<f64>, time: f64) {
        scalars.clear();
        scalars.push(time);
        scalars.extend_from_slice(&self.constants);
        for step in &self.in_time {
            scalars.push(match *step {
                ScalarOperation::Table(ref table) => table.value(time),
                ScalarOperation::Apply { operation, left, right } => operation.apply(scalars[left], scalars[right]),
            });
        }
    }

    /// Each term of position alone that the rest needs, at all `points`.
    pub(super) fn columns(&self, points: &[[f64; 3]]) -> Vec<Vec<f64>> {
        let mut columns = vec![Vec::with_capacity(points.len()); self.in_space.outputs.len()];
        SCRATCH.with_borrow_mut(|scratch| {
            self.set_time(&mut scratch.machine.scalars, 0.0);
            for block in points.chunks(BLOCK) {
                self.prepare(scratch, block);
                for (column, values) in columns.iter_mut().zip(scratch.columns.chunks_exact(block.len())) {
                    column.extend_from_slice(values);
                }
            }
        });
        columns
    }

    /// Leaves in `scratch.columns` what depends on position alone, for one block.
    fn prepare(&self, scratch: &mut Workspace, points: &[[f64; 3]]) {
        let Workspace { machine, coordinates, columns } = scratch;
        coordinates.clear();
        (0..3).for_each(|axis| coordinates.extend(points.iter().map(|point| point[axis])));
        columns.clear();
        self.in_space.run(machine, coordinates, points.len(), |_, column| match column {
            Argument::Varying(column) => columns.extend_from_slice(column),
            Argument::Uniform(value) => columns.resize(columns.len() + points.len(), value),
        });
    }

    fn complete(&self, machine: &mut Machine, columns: &[f64], values: &mut [[f64; 3]]) {
        values.fill([0.0; 3]);
        self.in_both.run(machine, columns, values.len(), |axis, column| match column {
            Argument::Varying(column) => {
                values.iter_mut().zip(column).for_each(|(vector, &value)| vector[axis] = value)
            }
            Argument::Uniform(value) => values.iter_mut().for_each(|vector| vector[axis] = value),
        });
    }

    /// Evaluates from scratch. Components that the program lacks are zero.
    fn evaluate(&self, points: &[[f64; 3]], time: f64, values: &mut [[f64; 3]]) {
        SCRATCH.with_borrow_mut(|scratch| {
            self.set_time(&mut scratch.machine.scalars, time);
            for (points, values) in points.chunks(BLOCK).zip(values.chunks_mut(BLOCK)) {
                self.prepare(scratch, points);
                self.complete(&mut scratch.machine, &scratch.columns, values);
            }
        });
    }

    /// The value at one point. A shape passes its parameters as the point.
    pub(crate) fn at(&self, point: [f64; 3], time: f64) -> [f64; 3] {
        let mut value = [[0.0; 3]];
        self.evaluate(&[point], time, &mut value);
        value[0]
    }

    /// The field whose components these formulas are.
    pub(crate) fn field(self: Arc<Self>) -> VectorField {
        let bounds = Arc::clone(&self);
        let field = VectorField::batched(self.in_both.outputs.len(), move |points| {
            let program = Arc::clone(&self);
            let width = self.in_space.outputs.len();
            if width.saturating_mul(points.len()) > MAX_STORED {
                let points = points.to_vec();
                return Box::new(move |time, values| program.evaluate(&points, time, values));
            }
            let mut stored = Vec::with_capacity(width * points.len());
            SCRATCH.with_borrow_mut(|scratch| {
                program.set_time(&mut scratch.machine.scalars, 0.0);
                for block in points.chunks(BLOCK) {
                    program.prepare(scratch, block);
                    stored.extend_from_slice(&scratch.columns);
                }
            });
            let count = points.len();
            Box::new(move |time, values| {
                SCRATCH.with_borrow_mut(|Workspace { machine, .. }| {
                    program.set_time(&mut machine.scalars, time);
                    for (block, values) in values[..count].chunks_mut(BLOCK).enumerate() {
                        program.complete(machine, &stored[block * BLOCK * width..], values);
                    }
                });
            })
        });
        field.with_bounds(bounds)
    }
}
