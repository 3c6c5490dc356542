//! Quadrature on the reference surfaces: a product of two rules, each of which may crowd toward one angle.

use std::f64::consts::{PI, TAU};

use crate::boundary::Topology;
use crate::numerics::polynomial::{MAX_GAUSS, gauss};

/// Nodes are numbered with the first angle running fastest. Weights add up to 1.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub(crate) angles: [Vec<f64>; 2],
    weights: [Vec<f64>; 2],
}

/// The nodes in a unit of angle at an offset x from `center`: `even` + `crowding`/√(`width`² + 4 sin²(x/2)).
#[derive(Clone, Copy, Debug)]
pub(super) struct Density {
    pub(super) center: f64,
    pub(super) width: f64,
    pub(super) crowding: f64,
    pub(super) even: f64,
}

impl Density {
    /// The crowded part at an `offset`.
    pub(super) fn peak(&self, offset: f64) -> f64 {
        self.crowding / (self.width.powi(2) + 4.0 * (0.5 * offset).sin().powi(2)).sqrt()
    }

    /// The integral of the crowded part up to an `offset`: an elliptic integral, by Landen's transformation.
    fn peak_count(&self, offset: f64) -> f64 {
        let mut first = self.width;
        let mut second = self.width.hypot(2.0);
        let mut angle = 0.5 * offset;
        let mut scale = 2.0;
        while (first - second).abs() > 1e-15 * first {
            let (sine, cosine) = angle.sin_cos();
            angle = 2.0 * angle
                + ((second - first) * sine * cosine / (first * cosine * cosine + second * sine * sine)).atan();
            (first, second, scale) = (0.5 * (first + second), (first * second).sqrt(), 0.5 * scale);
        }
        self.crowding * scale * angle / first
    }

    /// The trapezoidal rule in the count of nodes, once round from opposite the centre.
    fn periodic(&self) -> Vec<(f64, f64)> {
        let total = self.even * PI + self.peak_count(PI);
        let half = total.ceil();
        let counts = (0..half as usize).map(|index| (index as f64 + 0.5) * total / half);
        let side = invert(counts, |x| (self.even * x + self.peak_count(x), self.even + self.peak(x)));
        let node = |sign: f64| {
            move |&(offset, density): &(f64, f64)| (self.center + sign * offset, total / (half * density * TAU))
        };
        side.iter().rev().map(node(-1.0)).chain(side.iter().map(node(1.0))).collect()
    }

    /// With a mirror image of the peak beyond each pole, the count is an odd function of the colatitude there. It can
    /// then serve as a colatitude itself, in whose cosine Gauss's rule converges geometrically.
    fn polar(&self) -> Vec<(f64, f64)> {
        let total = self.even * PI + self.peak_count(TAU);
        let rule = colatitudes(total.ceil() as usize + 1);
        let nodes = invert(rule.iter().map(|(angle, _)| angle * total / PI), |x| {
            let offsets = [x - self.center, x + self.center];
            (
                self.even * x + self.peak_count(offsets[0]) + self.peak_count(offsets[1]),
                self.even + self.peak(offsets[0]) + self.peak(offsets[1]),
            )
        });
        let weigh = |((angle, density), (even, weight)): ((f64, f64), (f64, f64))| {
            (angle, weight * angle.sin() / even.sin() * total / (PI * density))
        };
        nodes.into_iter().zip(rule).map(weigh).collect()
    }
}

/// Where in (0, π) a rising `function`, given with its slope, takes the rising `levels`, and its slope there.
fn invert(levels: impl Iterator<Item = f64>, function: impl Fn(f64) -> (f64, f64)) -> Vec<(f64, f64)> {
    let mut x = 0.0;
    let mut state = function(0.0);
    let solve = |level: f64| {
        let mut low = x;
        let mut high = PI;
        for _ in 0..100 {
            let miss = level - state.0;
            let newton = x + (level - state.0) / state.1;
            (low, high) = if miss > 0.0 { (x, high) } else { (low, x) };
            // Newton's method squares an error that is measured in nodes.
            let is_last = miss.abs() < 1e-7;
            x = if is_last || (low..=high).contains(&newton) { newton } else { 0.5 * (low + high) };
            state = function(x);
            if is_last {
                break;
            }
        }
        (x, state.1)
    };
    levels.map(solve).collect()
}

/// The nodes along each angle that tell apart all modes up to `degrees`.
pub(super) fn counts(topology: Topology, degrees: [usize; 2]) -> [usize; 2] {
    [if topology == Topology::Sphere { degrees[0] + 1 } else { 2 * degrees[0] + 2 }, 2 * degrees[1] + 2]
}

/// Gauss's rule in the cosine, as rising colatitudes.
fn colatitudes(count: usize) -> Vec<(f64, f64)> {
    let large = (count > MAX_GAUSS).then(|| bilby::GaussLegendre::new(count).ok()).flatten();
    let rule: Vec<(f64, f64)> = match &large {
        Some(large) => large.rule().nodes.iter().copied().zip(large.rule().weights.iter().copied()).collect(),
        None => gauss(count).to_vec(),
    };
    let mut rule: Vec<(f64, f64)> = rule.into_iter().map(|(node, weight)| (node.acos(), 0.5 * weight)).collect();
    rule.sort_by(|left, right| left.0.total_cmp(&right.0));
    rule
}

impl Rule {
    fn of([first, second]: [Vec<(f64, f64)>; 2]) -> Self {
        let [first, second]: [(Vec<f64>, Vec<f64>); 2] = [first, second].map(|rule| rule.into_iter().unzip());
        Self { angles: [first.0, second.0], weights: [first.1, second.1] }
    }

    /// So many nodes along each angle, spread evenly.
    pub(crate) fn even(topology: Topology, counts: [usize; 2]) -> Self {
        let round =
            |count: usize| (0..count).map(|index| (TAU * index as f64 / count as f64, 1.0 / count as f64)).collect();
        Self::of([
            if topology == Topology::Sphere { colatitudes(counts[0]) } else { round(counts[0]) },
            round(counts[1]),
        ])
    }

    pub(super) fn graded(topology: Topology, [first, second]: [Density; 2]) -> Self {
        Self::of([if topology == Topology::Sphere { first.polar() } else { first.periodic() }, second.periodic()])
    }

    /// Nodes for evaluation alone.
    pub(super) fn at(angles: [Vec<f64>; 2]) -> Self {
        Self { weights: [0, 1].map(|axis| vec![0.0; angles[axis].len()]), angles }
    }

    pub(crate) fn counts(&self) -> [usize; 2] {
        [self.angles[0].len(), self.angles[1].len()]
    }

    pub(crate) fn size(&self) -> usize {
        self.angles[0].len() * self.angles[1].len()
    }

    /// The two angles of a `node`.
    pub(crate) fn node(&self, node: usize) -> [f64; 2] {
        [self.angles[0][node % self.angles[0].len()], self.angles[1][node / self.angles[0].len()]]
    }

    /// The weight of every node, times `scale`.
    pub(crate) fn weights(&self, scale: f64) -> Vec<f64> {
        self.weights[1]
            .iter()
            .flat_map(|second| self.weights[0].iter().map(move |first| scale * first * second))
            .collect()
    }
}
