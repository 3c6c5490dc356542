//! Gauss panels that are halved toward a target, and the interpolation of a source to their nodes.

use std::f64::consts::{PI, TAU};

use mixpot::{Error, Result, WallGrid};

/// The widest panel, in spacings of the nodes. It holds two periods of the highest mode of a source.
const WIDEST_PANEL: f64 = 4.0;
/// Gauss nodes for those two periods, besides those that the kernel needs.
const SPARE_NODES: usize = 4;

/// A node of the grid, by its wall and its value of the grid's parameter.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub(crate) wall: usize,
    pub(crate) parameter: f64,
}

/// A node of a rule on one wall.
pub(crate) struct Node {
    pub(crate) parameter: f64,
    pub(crate) weight: f64,
    /// From this node to the target.
    pub(crate) separation: [f64; 2],
}

/// An interval of the grid's parameter, counted from the target's.
struct Panel {
    middle: f64,
    width: f64,
}

pub(crate) struct Quadrature<'a> {
    grid: &'a WallGrid,
    gauss: bilby::GaussLegendre,
    /// The length below which no panel is halved.
    finest: f64,
}

impl<'a> Quadrature<'a> {
    /// Rules for kernels that are smooth on the length `finest`, but for a pole at the target.
    pub(crate) fn new(grid: &'a WallGrid, finest: f64) -> Result<Self> {
        // On a panel that is no longer than its distance, each node gains a factor e² or more, for any Gaussian.
        let nodes = (-0.5 * grid.accuracy().ln()).ceil() as usize + SPARE_NODES;
        let gauss = bilby::GaussLegendre::new(nodes)
            .map_err(|error| Error::invalid(error.to_string(), "use another potential"))?;
        Ok(Self { grid, gauss, finest })
    }

    /// From the point of `wall` whose parameter is the target's plus `offset`, to the target.
    fn separation(&self, target: Target, wall: usize, offset: f64) -> Result<[f64; 2]> {
        if wall == target.wall {
            return Ok(self.grid.curve_chord(wall, target.parameter, offset)?.map(|component| -component));
        }
        let to = self.grid.curve_position(target.wall, target.parameter)?;
        let from = self.grid.curve_position(wall, target.parameter + offset)?;
        Ok([to[0] - from[0], to[1] - from[1]])
    }

    /// The rule on `wall`: each panel is halved until it is no longer than its distance from the `target`.
    ///
    /// On the target's own wall, the two panels that touch it are mirror images, which takes the principal value.
    pub(crate) fn rule(&self, target: Target, wall: usize) -> Result<Vec<Node>> {
        let on_each_side = (0.5 * self.grid.walls()[wall].len() as f64 / WIDEST_PANEL).ceil() as i32;
        let width = PI / f64::from(on_each_side);
        let mut panels: Vec<Panel> = (-on_each_side..on_each_side)
            .map(|index| Panel { middle: (f64::from(index) + 0.5) * width, width })
            .collect();
        let mut nodes = Vec::new();
        while let Some(Panel { middle, width }) = panels.pop() {
            // Both mirror images go by the speed at the target, so that they are halved alike.
            let speed_at = if middle.abs() < width { target.parameter } else { target.parameter + middle };
            let length = width * norm(self.grid.curve_derivative(wall, speed_at)?);
            if length > norm(self.separation(target, wall, middle)?).max(self.finest) {
                panels.extend([-0.25, 0.25].map(|side| Panel { middle: middle + side * width, width: 0.5 * width }));
                continue;
            }
            for (place, weight) in self.gauss.rule().nodes.iter().zip(&self.gauss.rule().weights) {
                let offset = middle + 0.5 * width * place;
                let separation = self.separation(target, wall, offset)?;
                nodes.push(Node { parameter: target.parameter + offset, weight: 0.5 * width * weight, separation });
            }
        }
        Ok(nodes)
    }
}

fn norm([x, y]: [f64; 2]) -> f64 {
    x.hypot(y)
}

/// The trigonometric polynomial that is 1 at the node `index` of N equally spaced `points`, and 0 at the others.
///
/// At x beyond that node it is sin(Nx/2) / (N tan(x/2)) for even N, and sin(Nx/2) / (N sin(x/2)) for odd N.
pub(crate) fn cardinal(points: usize, index: usize, parameter: f64) -> f64 {
    let count = points as f64;
    let beyond = parameter - TAU * index as f64 / count;
    let half = 0.5 * (beyond - TAU * (beyond / TAU).round());
    let denominator = if points.is_multiple_of(2) { half.tan() } else { half.sin() };
    if half == 0.0 { 1.0 } else { (count * half).sin() / (count * denominator) }
}
