//! What a formula may call: the operations themselves, and functions that are made of several.

use super::graph::{Graph, Term};
use super::operation::Operation;

#[derive(Clone, Copy, Debug)]
pub(super) enum Function {
    Primitive(Operation),
    /// mod(a, b) = a − b floor(a/b), which has the sign of b.
    Modulo,
    /// if(c, a, b) is a where c is not zero, and otherwise b.
    Conditional,
    /// A comparison is 1 where it holds and 0 where it does not.
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Function {
    /// All that are called by name.
    pub(super) fn named() -> impl Iterator<Item = (&'static str, Self)> {
        let operations = Operation::ALL.iter().map(|&operation| (operation.name(), Self::Primitive(operation)));
        operations.filter(|(name, _)| name.starts_with(char::is_alphabetic)).chain([
            ("ln", Self::Primitive(Operation::Log)),
            ("pow", Self::Primitive(Operation::Power)),
            ("mod", Self::Modulo),
            ("if", Self::Conditional),
        ])
    }

    /// The function of this name, in any letter case.
    pub(super) fn called(name: &str) -> Option<Self> {
        Self::named().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, function)| function)
    }

    pub(super) fn arity(self) -> usize {
        match self {
            Self::Primitive(operation) => operation.arity(),
            Self::Conditional => 3,
            _ => 2,
        }
    }

    /// Adds a call to the graph.
    pub(super) fn apply(self, graph: &mut Graph, arguments: &[Term]) -> Term {
        let first = arguments[0];
        let last = arguments[arguments.len() - 1];
        match self {
            Self::Primitive(operation) => graph.apply(operation, first, last),
            Self::Modulo => {
                let quotient = graph.apply(Operation::Divide, first, last);
                let whole = graph.apply(Operation::Floor, quotient, quotient);
                let multiple = graph.apply(Operation::Multiply, whole, last);
                graph.apply(Operation::Subtract, first, multiple)
            }
            Self::Conditional => {
                let if_true = graph.apply(Operation::When, first, arguments[1]);
                let if_false = graph.apply(Operation::Unless, first, last);
                graph.apply(Operation::Add, if_true, if_false)
            }
            Self::Greater => {
                let difference = graph.apply(Operation::Subtract, first, last);
                graph.apply(Operation::Step, difference, difference)
            }
            Self::Less => Self::Greater.apply(graph, &[last, first]),
            Self::AtMost => {
                let greater = Self::Greater.apply(graph, arguments);
                let one = graph.constant(1.0);
                graph.apply(Operation::Subtract, one, greater)
            }
            Self::AtLeast => Self::AtMost.apply(graph, &[last, first]),
        }
    }
}
