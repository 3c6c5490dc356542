//! A layer potential for curves, written on mixpot's public API alone: a Nyström method on adaptive Gauss panels.
//!
//! It integrates the harmonic kernel, and the few dozen Gaussians of the grid's lag basis, once. Every heat operator is a
//! weighted sum of those. The work grows like the cube of the points, so it suits walls with a few hundred.

mod quadrature;

use std::f64::consts::{PI, TAU};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use mixpot::{Error, HeatKernels, LagRule, LayerPotential, Matrix, Operator, Real, Registry, Result, Usage, WallGrid};
use quadrature::{Node, Quadrature, Target, cardinal};

/// With more points, the Gaussians would take over half a gigabyte.
const MAX_POINTS: usize = 1000;
/// Sums of step lengths may pass the end of the run by rounding.
const LONGEST_MARGIN: f64 = 1.0 + 1e-7;

/// Adds the potential `nystrom`.
pub fn register(registry: &mut Registry) {
    registry.add_potential("nystrom", |grid, ()| Nystrom::new(grid), |grid, ()| Nystrom::new(grid));
}

/// `nystrom`: see the crate's description.
pub struct Nystrom<T> {
    grid: Arc<WallGrid>,
    /// The Gaussians of the lag basis, and their weights in each of its operators B_q.
    basis: LagRule,
    /// From a source to τ·∇φ and then n·∇φ at the nodes, where φ is its harmonic single layer.
    harmonic: Matrix<f64>,
    /// A column for each Gaussian, which holds such a matrix.
    gaussians: Matrix<f64>,
    /// The operators that it has made. They count as its memory while anyone holds them.
    operators: Mutex<Vec<Weak<Matrix<T>>>>,
}

impl<T: Real> Nystrom<T> {
    /// Integrates the kernels on `grid`.
    pub fn new(grid: Arc<WallGrid>) -> Result<Self> {
        let points = grid.positions().len();
        if grid.dimension() != 2 {
            return Err(Error::invalid("the potential `nystrom` works in the plane only", "leave `potential` unset"));
        }
        if points > MAX_POINTS {
            let cause = format!("the potential `nystrom` takes up to {MAX_POINTS} points, and the walls have {points}");
            return Err(Error::invalid(cause, "give fewer points, or use the potential `ewald`"));
        }
        // These kernels are single Gaussians, so their rule is the same at any distance.
        let basis = grid.lag_basis().kernels().rule(0, 0.0);
        let quadrature = Quadrature::new(&grid, narrowest_width(&basis))?;
        let mut harmonic = Matrix::zeros(2 * points, points);
        let mut gaussians = Matrix::zeros(2 * points * points, basis.lags.len());
        for (wall, nodes) in grid.walls().iter().enumerate() {
            for node in nodes.clone() {
                let target = Target { wall, parameter: TAU * (node - nodes.start) as f64 / nodes.len() as f64 };
                let [x, y, _] = grid.normals()[node];
                for (source_wall, sources) in grid.walls().iter().enumerate() {
                    let rule = quadrature.rule(target, source_wall)?;
                    let interpolation = interpolation(&rule, &grid.weights()[sources.clone()]);
                    let kernels = radial_kernels(&rule, &basis.lags);
                    for (row, direction) in [(node, [-y, x]), (points + node, [x, y])] {
                        let entries = interpolation.times(&derivatives(&rule, &kernels, direction));
                        for (index, source) in sources.clone().enumerate() {
                            harmonic[(row, source)] = entries[(index, 0)];
                            for lag in 0..basis.lags.len() {
                                gaussians[(source * 2 * points + row, lag)] = entries[(index, 1 + lag)];
                            }
                        }
                    }
                }
            }
        }
        Ok(Self { grid, basis, harmonic, gaussians, operators: Mutex::default() })
    }

    fn hand_out(&self, matrix: Matrix<T>) -> Arc<dyn Operator<T>> {
        let operator = Arc::new(matrix);
        let mut operators = self.operators.lock().unwrap_or_else(PoisonError::into_inner);
        operators.retain(|earlier| earlier.strong_count() > 0);
        operators.push(Arc::downgrade(&operator));
        operator
    }
}

/// The least √s among the Gaussians e^(−r²/4s).
fn narrowest_width(basis: &LagRule) -> f64 {
    basis.lags.iter().copied().fold(f64::INFINITY, f64::min).sqrt()
}

/// The share of each source (rows) in each node of a `rule` (columns), given the grid's `weights` on that wall.
///
/// What is interpolated is source × speed, which is far smoother than the source. The speed is weight × N/2π.
fn interpolation(rule: &[Node], weights: &[f64]) -> Matrix<f64> {
    let points = weights.len();
    Matrix::from_fn(points, rule.len(), |source, node| {
        let speed = weights[source] * points as f64 / TAU;
        speed * cardinal(points, source, rule[node].parameter) * rule[node].weight
    })
}

/// G′(r)/r at each node of a `rule` (rows): for G = −ln(r)/2π, and then for G = e^(−r²/4s)/4πs at each of the `lags` s.
fn radial_kernels(rule: &[Node], lags: &[f64]) -> Matrix<f64> {
    Matrix::from_fn(rule.len(), 1 + lags.len(), |node, kernel| {
        let [x, y] = rule[node].separation;
        let square = x * x + y * y;
        match kernel.checked_sub(1).map(|index| lags[index]) {
            None => -1.0 / (TAU * square),
            Some(lag) => -(-0.25 * square / lag).exp() / (8.0 * PI * lag * lag),
        }
    })
}

/// `direction` · ∇G = `direction` · separation × G′(r)/r, for each of the `radial` kernels.
fn derivatives(rule: &[Node], radial: &Matrix<f64>, direction: [f64; 2]) -> Matrix<f64> {
    Matrix::from_fn(radial.rows(), radial.columns(), |node, kernel| {
        let [x, y] = rule[node].separation;
        (direction[0] * x + direction[1] * y) * radial[(node, kernel)]
    })
}

impl<T: Real> LayerPotential<T> for Nystrom<T> {
    fn grid(&self) -> &Arc<WallGrid> {
        &self.grid
    }

    /// The traces n·u and −τ·u are (n·∇φ, −τ·∇φ) for u = ∇φ, and (τ·∇φ, n·∇φ) for u = ∇⊥φ.
    fn harmonic(&self) -> Result<Arc<dyn Operator<T>>> {
        let points = self.harmonic.columns();
        let entry = |row: usize, column: usize| match column.checked_sub(points) {
            None if row < points => self.harmonic[(points + row, column)],
            None => -self.harmonic[(row - points, column)],
            Some(vortex) => self.harmonic[(row, vortex)],
        };
        Ok(self.hand_out(Matrix::from_fn(2 * points, 2 * points, entry).cast()))
    }

    /// A rule's sum Σ w_k A(s_k) over its lags is Σ_q (Σ w_k a_q(s_k)) B_q in the lag basis.
    fn heat(&self, kernels: &HeatKernels) -> Result<Arc<dyn Operator<T>>> {
        if kernels.longest_lag() > LONGEST_MARGIN * self.grid.viscosity() * self.grid.end_time() {
            return Err(Error::invalid("a heat kernel is older than the run", "make the grid for a later end time"));
        }
        let traces = self.grid.trace_length();
        let mut matrix = Matrix::zeros(kernels.outputs() * traces, kernels.inputs() * self.grid.vortex_unknowns());
        for output in 0..kernels.outputs() {
            let rule = kernels.rule(output, narrowest_width(&self.basis));
            let in_basis = self.grid.lag_basis().values(&rule.lags).times(&rule.weights);
            let sums = self.gaussians.times(&self.basis.weights.times(&in_basis)).cast::<T>();
            for (column, entries) in sums.as_slice().chunks_exact(traces).enumerate() {
                matrix.column_mut(column)[output * traces..][..traces].copy_from_slice(entries);
            }
        }
        Ok(self.hand_out(matrix))
    }

    fn usage(&self) -> Usage {
        let operators = self.operators.lock().unwrap_or_else(PoisonError::into_inner);
        let held: usize = operators.iter().filter_map(Weak::upgrade).map(|matrix| size_of_val(matrix.as_slice())).sum();
        let own = size_of_val(self.harmonic.as_slice()) + size_of_val(self.gaussians.as_slice());
        Usage::new().bytes(own + held).count("gaussians", self.basis.lags.len() as f64)
    }
}
