//! One closed surface, as a series.

use std::f64::consts::{PI, TAU};

use nalgebra::Rotation3;

use super::grading::{NodeDensity, graded};
use super::{Basis, BasisTable, ModePart, ProductRule, Symmetry, Vector};
use crate::boundary::Topology;
use crate::numerics::Matrix;
use crate::wall::grid::plane::GOLDEN_FRACTION;

/// The most steps toward the foot of a point.
const MAX_FOOT_STEPS: usize = 40;
/// A foot is close enough when the offset from it leans from the normal by this angle.
const FOOT_LEAN: f64 = 0.01;
/// What a step that leads away from the point is shortened by.
const BACKTRACK: f64 = 0.4;
/// A peak this many radians wide is flat. The cap keeps it finite at a pole, where the second angle has no speed.
const WIDEST_PEAK: f64 = 1e3;
/// An empirical margin on the digits of the nodes that crowd toward a target.
const SPARE_DIGITS: f64 = 3.0;
/// An even rule is as cheap as a graded one from this share of a surface's size on. Empirical.
const FAR_SHARE: f64 = 0.25;

/// A surface near one of its points.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SurfaceFrame {
    /// Measured from the surface's centre.
    pub(crate) position: Vector,
    /// The images of the reference surface's two unit tangents, over the surface's `length`.
    pub(crate) tangents: [Vector; 2],
    /// Their cross product, turned out of the fluid. Its length is the stretch of areas.
    pub(crate) normal: Vector,
}

impl SurfaceFrame {
    /// The vector whose components along the tangents are `components`.
    #[inline(always)]
    pub(crate) fn along(&self, components: [f64; 2]) -> Vector {
        components[0] * self.tangents[0] + components[1] * self.tangents[1]
    }

    /// The tangential vectors whose products with the tangents are 1 and 0, and 0 and 1.
    pub(crate) fn duals(&self) -> [Vector; 2] {
        let normal = self.tangents[0].cross(&self.tangents[1]);
        [self.tangents[1].cross(&normal), normal.cross(&self.tangents[0])].map(|dual| dual / normal.norm_squared())
    }
}

/// The point of a surface that is nearest to another point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SurfaceFoot {
    pub(crate) angles: [f64; 2],
    pub(crate) frame: SurfaceFrame,
    /// Positive on the side of the fluid.
    pub(crate) distance: f64,
}

/// What a graded rule is made for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Aim {
    /// Measured from the surface's centre.
    pub(crate) target: Vector,
    /// The nodes crowd toward this.
    pub(crate) foot: SurfaceFoot,
    /// The finest detail: the target's distance, or on the wall the width of the narrowest kernel.
    pub(crate) width: f64,
    /// How far from this target lie others that share the rule.
    pub(crate) spread: f64,
}

/// A closed surface, with the lengths and the samples that rules on it are made from.
pub(crate) struct ClosedSurface {
    /// Measured from the outline's origin.
    pub(crate) center: Vector,
    pub(crate) basis: Basis,
    /// The coefficients of the three coordinates.
    pub(super) shape: Matrix<f64>,
    /// Those times κ over `length`, which give the tangents.
    pub(super) slopes: Matrix<f64>,
    /// The root of the ratio of its area to the reference surface's.
    pub(crate) length: f64,
    /// 1 if the tangents' cross product points out of the fluid, and otherwise −1.
    pub(crate) orientation: f64,
    pub(crate) encloses_fluid: bool,
    /// A bound on the distance from the centre.
    pub(crate) radius: f64,
    /// The smallest radius of curvature or half-width of a neck, on either side.
    pub(crate) feature: f64,
    pub(super) symmetry: Symmetry,
    /// How far the series may be from the user's map.
    pub(crate) slack: f64,
    /// About the wavenumber at which the tangents turn, along each angle.
    pub(super) turning: [f64; 2],
    /// Nodes that lie closer together than any feature near them is wide.
    pub(super) sampling: ProductRule,
    pub(super) samples: Vec<SurfaceFrame>,
    /// At each sample, the distance covered in a unit of each angle.
    pub(super) speeds: Vec<[f64; 2]>,
}

impl ClosedSurface {
    /// An area is this times the mean over the reference surface of the length of the frames' normals.
    pub(crate) fn measure(&self) -> f64 {
        self.length * self.length * self.basis.area()
    }

    pub(crate) fn frames(&self, rule: &ProductRule) -> Vec<SurfaceFrame> {
        let table = BasisTable::new(&self.basis, rule);
        let [rings, meridians] = rule.counts();
        let positions = table.sum(ModePart::Value, self.shape.view());
        let tangents = [ModePart::Slope, ModePart::Twist].map(|part| table.sum(part, self.slopes.view()));
        let mut frames = Vec::with_capacity(rings * meridians);
        for meridian in 0..meridians {
            let positions = positions.column(meridian);
            let [first, second] = tangents.each_ref().map(|field| field.column(meridian));
            frames.extend((0..rings).map(|ring| {
                let vector = |column: &[f64]| Vector::new(column[ring], column[rings + ring], column[2 * rings + ring]);
                let tangents = [vector(first), vector(second)];
                SurfaceFrame {
                    position: vector(positions),
                    tangents,
                    normal: self.orientation * tangents[0].cross(&tangents[1]),
                }
            }));
        }
        frames
    }

    /// The vectors that take a velocity to its traces: u·n, and the components of u × n, all times the stretch of areas.
    pub(crate) fn tests(&self, frame: &SurfaceFrame) -> [Vector; 3] {
        [frame.normal, self.orientation * frame.tangents[1], -self.orientation * frame.tangents[0]]
    }

    /// The coefficient of one `mode` in its map.
    pub(super) fn coefficient(&self, mode: usize) -> Vector {
        Vector::from_fn(|axis, _| self.shape[(mode, axis)])
    }

    /// Whether it is a sphere, with the usual angles.
    pub(super) fn is_round(&self) -> bool {
        let radius = self.samples[0].position.norm();
        self.basis.topology == Topology::Sphere
            && self.basis.degrees == [1, 1]
            && self.samples.iter().all(|at| (at.position.norm() - radius).abs() <= self.slack)
    }

    /// The sample `index` of `count` that are spread over it, along a spiral.
    pub(super) fn scattered_sample(&self, index: usize, count: usize) -> Vector {
        let [rings, meridians] = self.sampling.counts();
        let ring = (2 * index + 1) * rings / (2 * count);
        let meridian = (index as f64 * GOLDEN_FRACTION * meridians as f64) as usize % meridians;
        self.samples[meridian * rings + ring].position
    }

    /// About the degree at which the spectrum of a pole at `distance` has fallen by e^(−digits). On a sphere of radius a,
    /// each degree gives the factor 1 + distance/a.
    pub(super) fn usual_bandwidth(&self, distance: f64, digits: f64) -> f64 {
        digits / (distance * FAR_SHARE / self.far_distance()).ln_1p()
    }

    /// Turns it about its centre.
    pub(super) fn rotate(&mut self, rotation: &Rotation3<f64>) {
        let transposed = Matrix::from_fn(3, 3, |row, column| rotation[(column, row)]);
        self.shape = self.shape.times(&transposed);
        self.slopes = self.slopes.times(&transposed);
        self.samples = self.frames(&self.sampling);
        self.symmetry = Symmetry::of(self);
    }

    /// The distance covered in a unit of each angle.
    pub(super) fn speeds_at(&self, angles: [f64; 2], frame: &SurfaceFrame) -> [f64; 2] {
        [self.length * frame.tangents[0].norm(), self.length * self.basis.ring(angles[0]) * frame.tangents[1].norm()]
    }

    pub(super) fn top_speeds(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.speeds.iter().map(|speeds| speeds[axis]).fold(0.0, f64::max))
    }

    fn nearest_sample(&self, point: Vector) -> usize {
        let mut nearest = 0;
        let mut least = f64::INFINITY;
        for (index, sample) in self.samples.iter().enumerate() {
            let square = (sample.position - point).norm_squared();
            if square < least {
                nearest = index;
                least = square;
            }
        }
        nearest
    }

    /// The foot of a `point` measured from the centre. Far away, where it matters little, it is only roughly right.
    pub(crate) fn nearest(&self, point: Vector) -> SurfaceFoot {
        let index = self.nearest_sample(point);
        let mut angles = self.sampling.node(index);
        let mut frame = self.samples[index];
        let mut damping = 1.0;
        // Damped Gauss-Newton steps: each moves by the tangential part of the offset.
        for _ in 0..MAX_FOOT_STEPS {
            let offset = point - frame.position;
            let step = frame.duals().map(|dual| damping * dual.dot(&offset));
            if frame.along(step).norm() <= FOOT_LEAN * offset.norm() + 1e-15 * self.radius {
                break;
            }
            let moved = self.basis.walk(angles, step.map(|step| step / self.length));
            let trial = self.frames(&ProductRule::at(moved.map(|angle| vec![angle])))[0];
            if (point - trial.position).norm() < offset.norm() {
                angles = moved;
                frame = trial;
            } else {
                damping *= BACKTRACK;
            }
        }
        let offset = frame.position - point;
        SurfaceFoot { angles, frame, distance: offset.norm().copysign(offset.dot(&frame.normal)) }
    }

    /// The nodes in a unit of each angle that sources up to `degrees` need, whatever the kernel.
    fn least_density(&self, degrees: [usize; 2], digits: f64) -> [f64; 2] {
        [0, 1].map(|axis| {
            ((degrees[axis] + self.basis.degrees[axis] + 1) as f64 + 0.5 * digits * self.turning[axis]) / TAU
        })
    }

    /// A rule for sources up to `degrees` against any mixture of Gaussians about a target, with an error near e^(−digits).
    ///
    /// A kernel's peak at a distance D needs digits/(2πD) nodes in a unit of length, and all widths of Gaussian at
    /// once need 2 digits/π² nodes for each factor e in the distance.
    pub(crate) fn rule(&self, aim: &Aim, degrees: [usize; 2], digits: f64) -> ProductRule {
        let Aim { target, foot, width, spread } = aim;
        let frame = &foot.frame;
        let speeds = self.speeds_at(foot.angles, frame);
        // One over the sine of the angle between the tangents.
        let skew = frame.tangents[0].norm() * frame.tangents[1].norm() / frame.normal.norm();
        let crowding = 2.0 * (digits + SPARE_DIGITS) * skew / (PI * PI);
        // Closer than this, the crowded nodes do the work.
        let closest = self.feature.max(foot.distance.abs().min(*width));
        let distance = |sample: &SurfaceFrame| ((sample.position - target).norm() - spread).max(closest);
        let needed: Vec<f64> = self.samples.iter().map(|sample| digits / TAU / distance(sample)).collect();
        let least = self.least_density(degrees, digits);
        let densities = [0, 1].map(|axis| {
            let width = (width / speeds[axis]).min(WIDEST_PEAK);
            let peak = NodeDensity { center: foot.angles[axis], width, crowding, even: 0.0 };
            NodeDensity { even: least[axis] + self.shortfall(&peak, axis, &needed), ..peak }
        });
        graded(self.basis.topology, densities)
    }

    /// The most nodes in a unit of the angle `axis` by which `peak` falls short at any sample, given those that are
    /// `needed` there in a unit of length.
    fn shortfall(&self, peak: &NodeDensity, axis: usize, needed: &[f64]) -> f64 {
        let [rings, _] = self.sampling.counts();
        let given: Vec<f64> = self.sampling.angles[axis].iter().map(|angle| peak.peak(angle - peak.center)).collect();
        let mut most = 0.0f64;
        for (node, (needed, speeds)) in needed.iter().zip(&self.speeds).enumerate() {
            let along = if axis == 0 { node % rings } else { node / rings };
            most = most.max(needed * speeds[axis] - given[along]);
        }
        most
    }

    /// The distance beyond which an even rule costs no more than a graded one.
    pub(crate) fn far_distance(&self) -> f64 {
        let speeds = self.top_speeds();
        FAR_SHARE * (speeds[0] * speeds[1]).sqrt()
    }

    /// One even rule, as good as [`rule`](Self::rule) for every target at `distance` or more.
    pub(crate) fn even_rule(&self, degrees: [usize; 2], digits: f64, distance: f64) -> ProductRule {
        let speeds = self.top_speeds();
        let least = self.least_density(degrees, digits);
        let mut counts = [0, 1].map(|axis| (TAU * least[axis] + digits * speeds[axis] / distance).ceil() as usize);
        if self.basis.topology == Topology::Sphere {
            counts[0] = counts[0] / 2 + 1;
        }
        ProductRule::even(self.basis.topology, counts)
    }
}
