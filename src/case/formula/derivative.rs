//! Exact derivatives in time, which give the velocity of a moving wall.

use std::collections::{BTreeSet, HashMap};
use std::f64::consts::FRAC_2_SQRT_PI;

use super::graph::{Graph, Node, Term};
use super::operation::Operation::{self, *};

impl Graph {
    /// The derivative of each of `terms`. Where a formula switches, it is that of the branch which is taken.
    pub(super) fn time_derivatives(&mut self, terms: &[Term]) -> Vec<Term> {
        let mut reached = BTreeSet::new();
        let mut pending = terms.to_vec();
        while let Some(term) = pending.pop() {
            if self.dependence(term).time
                && reached.insert(term)
                && let Node::Apply(_, left, right) = self.node(term)
            {
                pending.extend([left, right]);
            }
        }
        // Arguments come before their results, and a term that has no rate is constant in time.
        let mut rates: HashMap<Term, Term> = HashMap::new();
        for term in reached {
            let rate = match self.node(term) {
                Node::Table(index) => Some(self.add_table(self.table(index).derivative())),
                Node::Apply(operation, left, right) => {
                    let of_left = rates.get(&left).and_then(|&rate| self.through_left(term, rate));
                    let rate = rates.get(&right).filter(|_| operation.arity() == 2);
                    match (of_left, rate.and_then(|&rate| self.through_right(term, rate))) {
                        (Some(one), Some(other)) => Some(self.apply(Add, one, other)),
                        (one, other) => one.or(other),
                    }
                }
                _ => Some(self.constant(1.0)),
            };
            rates.extend(rate.map(|rate| (term, rate)));
        }
        terms.iter().map(|term| rates.get(term).copied().unwrap_or_else(|| self.constant(0.0))).collect()
    }

    fn call(&mut self, operation: Operation, argument: Term) -> Term {
        self.apply(operation, argument, argument)
    }

    /// `constant` + `factor` · `term`².
    fn quadratic(&mut self, constant: f64, factor: f64, term: Term) -> Term {
        let [constant, factor] = [constant, factor].map(|value| self.constant(value));
        let square = self.apply(Multiply, term, term);
        let scaled = self.apply(Multiply, factor, square);
        self.apply(Add, constant, scaled)
    }

    /// `numerator`/(`left`² + `right`²).
    fn over_squares(&mut self, numerator: Term, left: Term, right: Term) -> Term {
        let [left, right] = [left, right].map(|term| self.apply(Multiply, term, term));
        let squares = self.apply(Add, left, right);
        self.apply(Divide, numerator, squares)
    }

    /// Whether `min` or `max` takes its left argument.
    fn takes_left(&mut self, operation: Operation, left: Term, right: Term) -> Term {
        let lead = if operation == Max { self.apply(Subtract, left, right) } else { self.apply(Subtract, right, left) };
        self.call(Step, lead)
    }

    /// The rate of `term` if only its left argument changes, at this `rate`; `None` if that is zero.
    fn through_left(&mut self, term: Term, rate: Term) -> Option<Term> {
        let Node::Apply(operation, left, right) = self.node(term) else { return None };
        let one = self.constant(1.0);
        let factor = match operation {
            Add | Subtract => return Some(rate),
            Step | Sign | Floor | When | Unless => return None,
            Min | Max => {
                let is_taken = self.takes_left(operation, left, right);
                return Some(self.apply(When, is_taken, rate));
            }
            Negate => self.constant(-1.0),
            Multiply => right,
            Divide => self.apply(Divide, one, right),
            Power => {
                let lower = self.apply(Subtract, right, one);
                let power = self.apply(Power, left, lower);
                self.apply(Multiply, right, power)
            }
            Sin => self.call(Cos, left),
            Cos => {
                let sine = self.call(Sin, left);
                self.call(Negate, sine)
            }
            Tan => self.quadratic(1.0, 1.0, term),
            Tanh => self.quadratic(1.0, -1.0, term),
            Asin | Acos => {
                let square = self.quadratic(1.0, -1.0, left);
                let root = self.call(Sqrt, square);
                let sign = self.constant(if operation == Asin { 1.0 } else { -1.0 });
                self.apply(Divide, sign, root)
            }
            Atan => self.over_squares(one, left, one),
            Atan2 => self.over_squares(right, left, right),
            Sinh => self.call(Cosh, left),
            Cosh => self.call(Sinh, left),
            Exp => term,
            Log => self.apply(Divide, one, left),
            Sqrt => {
                let half = self.constant(0.5);
                self.apply(Divide, half, term)
            }
            Abs => self.call(Sign, left),
            Erf | Erfc => {
                let exponent = self.quadratic(0.0, -1.0, left);
                let gaussian = self.call(Exp, exponent);
                let height = self.constant(if operation == Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI });
                self.apply(Multiply, height, gaussian)
            }
        };
        Some(self.apply(Multiply, factor, rate))
    }

    /// The same for its right argument.
    fn through_right(&mut self, term: Term, rate: Term) -> Option<Term> {
        let Node::Apply(operation, left, right) = self.node(term) else { return None };
        let factor = match operation {
            Add => return Some(rate),
            When | Unless => return Some(self.apply(operation, left, rate)),
            Min | Max => {
                let is_passed_over = self.takes_left(operation, left, right);
                return Some(self.apply(Unless, is_passed_over, rate));
            }
            Subtract => self.constant(-1.0),
            Multiply => left,
            Divide => {
                let quotient = self.apply(Divide, term, right);
                self.call(Negate, quotient)
            }
            Power => {
                let logarithm = self.call(Log, left);
                self.apply(Multiply, term, logarithm)
            }
            Atan2 => {
                let quotient = self.over_squares(left, left, right);
                self.call(Negate, quotient)
            }
            _ => return None,
        };
        Some(self.apply(Multiply, factor, rate))
    }
}
