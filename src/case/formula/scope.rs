//! The names that formulas may use, and the graph that they share.

use std::collections::{HashMap, HashSet};
use std::f64::consts::PI;
use std::sync::Arc;

use super::function::Function;
use super::graph::{Graph, Node, Term};
use super::operation::Operation;
use super::parser::{Formula, Item, name_length, point_at};
use super::place::{Place, VARIABLES};
use super::program::Program;
use super::tabulated::Tabulated;
use crate::error::{Error, Result};
use crate::problem::VectorField;

/// The most operations in all the formulas of a case, with definitions counted at each use.
const MAX_OPERATIONS: usize = 5_000_000;
/// The most names that a message lists.
const MAX_LISTED: usize = 30;
/// The variables whose names no definition may take. The others exist only in some places.
const RESERVED: [&str; 3] = ["x", "y", "t"];

struct Definition {
    name: String,
    formula: Formula,
    /// Where it was made, for messages.
    source: String,
}

enum Meaning {
    Variable(&'static str),
    Definition(usize),
}

/// Definitions, and the formulas read so far.
#[derive(Default)]
pub(crate) struct Scope {
    definitions: Vec<Definition>,
    by_lower_case: HashMap<String, Vec<usize>>,
    graph: Graph,
    /// A definition is expanded once for each kind of place, as names mean different things in each.
    expanded: HashMap<(usize, Place), Term>,
    programs: HashMap<Vec<Term>, Arc<Program>>,
    compiled_operations: usize,
}

impl Scope {
    /// A scope with `pi`, and with `nu` for the `viscosity` given at `source`.
    pub(crate) fn new(viscosity: Formula, source: String) -> Self {
        let mut scope = Self::default();
        scope.insert("pi", Formula::number(PI), String::new());
        scope.insert("nu", viscosity, source);
        scope
    }

    fn insert(&mut self, name: &str, formula: Formula, source: String) {
        self.by_lower_case.entry(name.to_lowercase()).or_default().push(self.definitions.len());
        self.definitions.push(Definition { name: name.to_owned(), formula, source });
    }

    /// Gives a name to a formula, which may use names that are defined later.
    pub(crate) fn define(&mut self, name: &str, formula: Formula, source: String) -> Result<()> {
        if name.is_empty() || name_length(name) < name.len() {
            let remedy = "use letters, digits and `_`, and start with a letter";
            return Err(Error::invalid(format!("`{name}` cannot be a name in a formula"), remedy).at(source));
        }
        if RESERVED.contains(&name) || self.exactly(name).is_some() {
            let remedy = "choose another name: x, y and t are variables, pi is π and nu is the value of `viscosity`";
            return Err(Error::invalid(format!("`{name}` already has a meaning"), remedy).at(source));
        }
        self.insert(name, formula, source);
        Ok(())
    }

    /// Gives a name to a table of values in time.
    pub(crate) fn define_table(&mut self, name: &str, table: Tabulated, source: String) -> Result<()> {
        let formula = Formula::table(self.graph.add_table(table));
        self.define(name, formula, source)
    }

    /// Refuses unknown names and circles in all definitions, used or not.
    pub(crate) fn check_definitions(&mut self) -> Result<()> {
        (0..self.definitions.len()).try_for_each(|index| self.expand(index, Place::Anywhere))
    }

    fn blame(&self, index: usize, error: Error) -> Error {
        let Definition { name, source, .. } = &self.definitions[index];
        error.at(format!("{source}: in `{name}`"))
    }

    fn similar(&self, name: &str) -> &[usize] {
        self.by_lower_case.get(&name.to_lowercase()).map_or(&[], Vec::as_slice)
    }

    fn exactly(&self, name: &str) -> Option<usize> {
        self.similar(name).iter().copied().find(|&index| self.definitions[index].name == name)
    }

    /// The exact spelling wins; failing that, a name must match just one when letter case is ignored.
    fn look_up(&self, name: &str, place: Place) -> Result<Meaning> {
        let variable = VARIABLES.into_iter().find(|variable| variable.eq_ignore_ascii_case(name));
        let allowed = variable.filter(|variable| place.variables().contains(variable));
        let visible = allowed.or(variable.filter(|variable| RESERVED.contains(variable)));
        let as_variable = |variable| allowed.map(Meaning::Variable).ok_or_else(|| place.refuse(variable));
        let ambiguous = |remedy: String| Error::invalid(format!("the name `{name}` is ambiguous"), remedy);
        match (self.exactly(name), visible, self.similar(name)) {
            (Some(index), Some(variable), _) if variable == name && place != Place::Anywhere => {
                // A shape cannot mean a definition of position or time, such as a velocity component `u`.
                let depends = self.expanded.get(&(index, Place::Anywhere)).map(|&term| self.graph.dependence(term));
                match variable != "z" && depends.is_some_and(|depends| depends.time || depends.coordinates) {
                    true => as_variable(variable),
                    false => Err(ambiguous("it is a variable here, so give the definition another name".into())),
                }
            }
            (Some(index), ..) => Ok(Meaning::Definition(index)),
            (None, Some(variable), similar) if variable == name || similar.is_empty() => as_variable(variable),
            (None, _, &[index]) if visible.is_none() || place == Place::Anywhere => Ok(Meaning::Definition(index)),
            (None, _, []) => Err(variable.map_or_else(|| self.unknown(name, place), |variable| place.refuse(variable))),
            (None, _, similar) => {
                let names = similar.iter().map(|&index| self.definitions[index].name.as_str()).take(MAX_LISTED);
                Err(ambiguous(format!("write exactly one of {}", names.chain(visible).collect::<Vec<_>>().join(", "))))
            }
        }
    }

    fn unknown(&self, name: &str, place: Place) -> Error {
        if Function::called(name).is_some() {
            return Error::invalid(format!("the function `{name}` has no argument"), format!("write {name}(...)"));
        }
        let defined = self.definitions.iter().map(|definition| definition.name.as_str());
        let mut known: Vec<&str> = place.variables().iter().copied().chain(defined).collect();
        if known.len() > MAX_LISTED {
            let start: String = name.chars().take(64).collect();
            known.sort_by_cached_key(|candidate| strsim::levenshtein(&start, candidate));
            known.truncate(MAX_LISTED);
        }
        Error::unknown("name", name, &known)
    }

    /// What each name in `formula` means, in order.
    fn meanings(&self, formula: &Formula, place: Place) -> Result<Vec<Meaning>> {
        let spans = formula.items.iter().filter_map(|item| if let Item::Name(span) = item { Some(span) } else { None });
        let look_up = |span: &std::ops::Range<usize>| {
            self.look_up(&formula.text[span.clone()], place).map_err(|error| point_at(error, &formula.text, span.start))
        };
        spans.map(look_up).collect()
    }

    /// Expands a definition after those that it uses.
    ///
    /// The search keeps its own stack, as chains of definitions may be long.
    fn expand(&mut self, root: usize, place: Place) -> Result<()> {
        let mut path: Vec<(usize, Vec<Meaning>, usize)> = Vec::new();
        let mut open = HashSet::new();
        let mut next = Some(root);
        loop {
            if let Some(index) = next.take().filter(|index| !self.expanded.contains_key(&(*index, place))) {
                if !open.insert(index) {
                    let members = path.iter().map(|step| step.0).skip_while(|member| *member != index);
                    let names =
                        members.take(MAX_LISTED).chain([index]).map(|member| &self.definitions[member].name[..]);
                    let cause = format!("the definitions are circular: {}", names.collect::<Vec<_>>().join(" → "));
                    return Err(self.blame(index, Error::invalid(cause, "write one of them without the others")));
                }
                let is_table = matches!(self.definitions[index].formula.items[..], [Item::Table(_)]);
                if is_table && !place.variables().contains(&"t") {
                    return Err(self.blame(index, place.refuse("t")));
                }
                let meanings =
                    self.meanings(&self.definitions[index].formula, place).map_err(|error| self.blame(index, error))?;
                path.push((index, meanings, 0));
            }
            let Some((index, meanings, visited)) = path.last_mut() else { return Ok(()) };
            match meanings.get(*visited) {
                Some(Meaning::Definition(used)) => next = Some(*used),
                Some(Meaning::Variable(_)) => {}
                None => {
                    let formula = &self.definitions[*index].formula;
                    let term = build(&mut self.graph, formula, meanings, |used| self.expanded[&(used, place)]);
                    self.expanded.insert((*index, place), term);
                    self.check_size().map_err(|error| self.blame(*index, error))?;
                    path.pop();
                    continue;
                }
            }
            *visited += 1;
        }
    }

    fn check_size(&self) -> Result<()> {
        match self.graph.len().max(self.compiled_operations) <= MAX_OPERATIONS {
            true => Ok(()),
            false => Err(Error::invalid(
                format!("the formulas have more than {MAX_OPERATIONS} operations in all"),
                "simplify them, or pass closures to the library",
            )),
        }
    }

    /// Looks up the names of a formula that stands in `place`.
    pub(crate) fn term(&mut self, formula: &Formula, place: Place) -> Result<Term> {
        let meanings = self.meanings(formula, place)?;
        for meaning in &meanings {
            if let Meaning::Definition(index) = *meaning {
                self.expand(index, place)?;
            }
        }
        let term = build(&mut self.graph, formula, &meanings, |used| self.expanded[&(used, place)]);
        self.check_size()?;
        match self.value(term).filter(|value| !value.is_finite()) {
            Some(value) => Err(Error::invalid(
                format!("the value is not finite ({value})"),
                "look for a division by zero, or a root or logarithm of a negative number",
            )),
            None => Ok(term),
        }
    }

    /// The value of a term that depends on no variable.
    pub(crate) fn value(&self, term: Term) -> Option<f64> {
        self.graph.value(term)
    }

    /// A hash of what the term computes.
    pub(crate) fn digest(&self, term: Term) -> u64 {
        self.graph.digest(term)
    }

    pub(crate) fn depends_on_time(&self, term: Term) -> bool {
        self.graph.dependence(term).time
    }

    pub(crate) fn constant(&mut self, value: f64) -> Term {
        self.graph.constant(value)
    }

    /// The curve (a cos s, b sin s), for the two `semi_axes`.
    pub(crate) fn ellipse(&mut self, semi_axes: [Term; 2]) -> [Term; 2] {
        let parameter = self.graph.insert(Node::Parameter(0));
        [(Operation::Cos, semi_axes[0]), (Operation::Sin, semi_axes[1])].map(|(wave, length)| {
            let wave = self.graph.apply(wave, parameter, parameter);
            self.graph.apply(Operation::Multiply, length, wave)
        })
    }

    /// The curve at the distance `radius` · (1 + `amplitude` · cos(`lobes` · s)) from the origin.
    pub(crate) fn star(&mut self, radius: Term, amplitude: Term, lobes: usize) -> [Term; 2] {
        let graph = &mut self.graph;
        let parameter = graph.insert(Node::Parameter(0));
        let lobes = graph.constant(lobes as f64);
        let phase = graph.apply(Operation::Multiply, lobes, parameter);
        let wave = graph.apply(Operation::Cos, phase, phase);
        let height = graph.apply(Operation::Multiply, radius, amplitude);
        let bulge = graph.apply(Operation::Multiply, height, wave);
        let distance = graph.apply(Operation::Add, radius, bulge);
        self.ellipse([distance; 2])
    }

    /// The field of up to three `components`, which carries its exact derivative in time.
    pub(crate) fn field_with_rate(&mut self, components: &[Term]) -> Result<VectorField> {
        let rates = self.graph.time_derivatives(components);
        Ok(self.compile(components)?.field().with_rate(self.compile(&rates)?.field()))
    }

    /// The program for a vector of up to three `components`.
    pub(crate) fn compile(&mut self, components: &[Term]) -> Result<Arc<Program>> {
        if let Some(program) = self.programs.get(components) {
            return Ok(Arc::clone(program));
        }
        let program = Arc::new(Program::new(&self.graph, components));
        self.compiled_operations += program.operations();
        self.programs.insert(components.to_vec(), Arc::clone(&program));
        self.check_size().map(|()| program)
    }
}

/// Adds a formula to the graph, given the `meanings` of its names and the terms of the definitions among them.
fn build(graph: &mut Graph, formula: &Formula, meanings: &[Meaning], defined: impl Fn(usize) -> Term) -> Term {
    let mut stack = Vec::new();
    let mut names = 0;
    for item in &formula.items {
        let term = match *item {
            Item::Number(value) => graph.constant(value),
            Item::Name(_) => {
                names += 1;
                match meanings[names - 1] {
                    Meaning::Definition(index) => defined(index),
                    Meaning::Variable(name) => graph.insert(match name {
                        "x" => Node::Coordinate(0),
                        "y" => Node::Coordinate(1),
                        "z" => Node::Coordinate(2),
                        "t" => Node::Time,
                        "v" => Node::Parameter(1),
                        _ => Node::Parameter(0),
                    }),
                }
            }
            Item::Table(term) => term,
            Item::Apply(function) => {
                let first = stack.len() - function.arity();
                let term = function.apply(graph, &stack[first..]);
                stack.truncate(first);
                term
            }
        };
        stack.push(term);
    }
    stack[0]
}
