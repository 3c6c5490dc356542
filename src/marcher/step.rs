//! What a marcher sees of one step.

use super::Stencil;
use super::stepper::{CHECKS, EarlierSlab, Stepper, WallTraces};
use crate::error::{Error, Result};
use crate::numerics::{Matrix, Real, add_scaled, dense};
use crate::wall::lag::Slab;
use crate::wall::moving::WallFrame;
use crate::wall::system::StepSystem;

/// The two sides of the equations on the wall, with a column for each time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Traces<T> {
    /// The normal equation's, laid out like a pressure source.
    pub normal: Matrix<T>,
    /// The tangential equation's, laid out like a vortex source.
    pub tangential: Matrix<T>,
}

impl<T: Real> Traces<T> {
    /// The traces with these two parts, which have as many columns.
    pub fn new(normal: Matrix<T>, tangential: Matrix<T>) -> Self {
        Self { normal, tangential }
    }

    /// Subtracts `other`, which has as many columns.
    pub fn subtract(&mut self, other: &Self) {
        self.normal.add_scaled(-1.0, &other.normal);
        self.tangential.add_scaled(-1.0, &other.tangential);
    }

    /// A copy of one column.
    pub fn column(&self, column: usize) -> Self {
        let pick = |matrix: &Matrix<T>| Matrix::from_columns(matrix.rows(), matrix.column(column).to_vec());
        Self { normal: pick(&self.normal), tangential: pick(&self.tangential) }
    }

    /// The normal traces above the tangential ones.
    pub(super) fn stacked(&self) -> Matrix<T> {
        let parts: Vec<&[T]> = (0..self.normal.columns())
            .flat_map(|column| [self.normal.column(column), self.tangential.column(column)])
            .collect();
        Matrix::from_columns(self.normal.rows() + self.tangential.rows(), parts.concat())
    }
}

/// One step of a run, as vectors and operators.
///
/// At each stage, the pressure source ρ and the vortex source μ should satisfy
/// [`harmonic`](Self::harmonic)(ρ) + [`heat`](Self::heat)(μ) = [`forcing`](Self::forcing).
/// Operators and factorisations are cached by stencil and step length.
///
/// With open or slipping walls ρ is already eliminated, and μ stands for a longer vector that also holds the harmonic
/// potential on the openings. A scheme that treats both equations together runs unchanged; the calls that part them
/// are refused.
///
/// Where walls move, every operator belongs to its time and nothing is kept from step to step. A scheme that parts the
/// equations must then call [`harmonic_at`](Self::harmonic_at) and [`solve_normal_at`](Self::solve_normal_at).
pub struct Step<'a, T: Real> {
    pub(super) stepper: &'a mut Stepper<T>,
    pub(super) data: &'a WallTraces<'a>,
    pub(super) start: f64,
    pub(super) length: f64,
    pub(super) is_checked: bool,
    /// The forcing for the check, once it is known.
    pub(super) check_forcing: Option<Matrix<T>>,
    pub(super) logged: Vec<(String, f64)>,
}

impl<T: Real> Step<'_, T> {
    /// The time at which it starts.
    pub fn start(&self) -> f64 {
        self.start
    }

    /// How long it lasts.
    pub fn length(&self) -> f64 {
        self.length
    }

    /// The relative residual to which the solves work. A scheme that iterates should stop there too.
    pub fn tolerance(&self) -> f64 {
        self.stepper.system.tolerance
    }

    /// μ at the start, as one column. It includes the response to a jump of the data there.
    pub fn initial(&self) -> Matrix<T> {
        Matrix::from_columns(self.stepper.current.len(), self.stepper.current.clone())
    }

    /// The slab before this one, unless the run starts or the data jumps here.
    pub fn previous(&self) -> Option<&Slab<T>> {
        self.stepper.recent.back().map(|earlier| &earlier.slab)
    }

    /// The last `count` slabs, of any lengths, oldest first. There are fewer just after the start or a jump of the data.
    ///
    /// It is an error to ask for more than [`earlier_slabs_needed`](super::TimeMarcher::earlier_slabs_needed) keeps.
    pub fn earlier_slabs(&self, count: usize) -> Result<Vec<&Slab<T>>> {
        let Stepper { recent, kept_slabs, .. } = &*self.stepper;
        if count > *kept_slabs {
            return Err(Error::invalid(
                format!("the marcher asked for {count} earlier slabs, and {kept_slabs} are kept"),
                format!("let its `earlier_slabs_needed` return {count}"),
            ));
        }
        Ok(recent.range(recent.len().saturating_sub(count)..).map(|earlier| &earlier.slab).collect())
    }

    /// μ at the last `count` step boundaries, oldest first and ending with [`initial`](Self::initial).
    ///
    /// `None` until there have been enough steps of this length since the start or the last jump.
    pub fn earlier(&self, count: usize) -> Option<Matrix<T>> {
        let recent = &self.stepper.recent;
        let slabs = recent.range(recent.len().checked_sub(count.checked_sub(1)?)?..);
        let mut values = Vec::with_capacity(count * self.stepper.current.len());
        for EarlierSlab { initial, slab } in slabs {
            values.extend_from_slice((slab.length() == self.length).then_some(initial)?);
        }
        values.extend_from_slice(&self.stepper.current);
        Some(Matrix::from_columns(self.stepper.current.len(), values))
    }

    /// A `prediction` of μ, as one column, that is safe to use explicitly: it keeps the `last` value on the finest
    /// modes of the grid, where extrapolation and the stabiliser together would amplify.
    pub fn temper(&self, prediction: &Matrix<T>, last: &[T]) -> Result<Matrix<T>> {
        self.refuse_open_walls()?;
        check_shape("temper", prediction, self.stepper.current.len(), 1)?;
        check_shape("temper", &Matrix::from_columns(last.len(), last.to_vec()), self.stepper.current.len(), 1)?;
        let mut tempered = prediction.clone();
        self.stepper.system.steady.temper(tempered.as_mut_slice(), last);
        Ok(tempered)
    }

    /// The wall data less the history, at `fractions` of the step in (0, 1].
    pub fn forcing(&mut self, fractions: &[f64]) -> Result<Traces<T>> {
        check_fractions(fractions)?;
        // One request for more times costs far less than two requests.
        let extra: &[f64] = if self.is_checked && self.check_forcing.is_none() { &CHECKS } else { &[] };
        let all = self.stepper.forcing(self.data, self.start, self.length, &[fractions, extra].concat())?;
        if !extra.is_empty() {
            self.check_forcing =
                Some(Matrix::from_columns(all.rows(), all.span(fractions.len()..all.columns()).to_vec()));
        }
        Ok(self.split(&Matrix::from_columns(all.rows(), all.span(0..fractions.len()).to_vec())))
    }

    /// The traces at the stages of this step's own μ, whose `values` are a column for each node of `stencil`.
    /// If only the known nodes are given, μ is zero at the stages.
    pub fn heat(&mut self, stencil: &Stencil, values: &Matrix<T>) -> Result<Traces<T>> {
        let columns = if values.columns() == stencil.known() { stencil.known() } else { stencil.nodes().len() };
        check_shape("heat", values, self.stepper.current.len(), columns)?;
        let system = &mut self.stepper.system;
        let traces = match (system.open.clone(), &mut self.stepper.moving) {
            (Some(open), _) => open.heat(system, stencil, self.length, values)?,
            (_, Some(moving)) => moving.heat(system, stencil, values)?,
            _ => system.heat(stencil, self.length, values)?,
        };
        Ok(self.split(&traces))
    }

    /// The traces of each column of ρ, at its one of `fractions` of the step.
    pub fn harmonic_at(&mut self, fractions: &[f64], sources: &Matrix<T>) -> Result<Traces<T>> {
        check_fractions(fractions)?;
        check_shape("harmonic_at", sources, self.normal_length(), fractions.len())?;
        let Some(moving) = &mut self.stepper.moving else { return self.harmonic(sources) };
        let traces = moving.at_each(fractions, sources, |frame, source| {
            Matrix::from_columns(2 * source.rows(), frame.of_pressure(source.as_slice()))
        })?;
        Ok(self.split(&traces))
    }

    /// The same on walls that stay in place, where the time does not matter.
    pub fn harmonic(&mut self, sources: &Matrix<T>) -> Result<Traces<T>> {
        self.refuse_motion("harmonic", "call `harmonic_at`")?;
        self.refuse_open_walls()?;
        check_shape("harmonic", sources, self.normal_length(), sources.columns().max(1))?;
        Ok(self.split(&self.stepper.system.steady.harmonic.of_pressure(sources.as_slice())))
    }

    /// Solves both equations at all stages together, with μ zero at the known nodes. Returns μ at the stages.
    pub fn solve(&mut self, stencil: &Stencil, traces: &Traces<T>) -> Result<Matrix<T>> {
        check_shape("solve", &traces.normal, self.normal_length(), stencil.stages())?;
        check_shape("solve", &traces.tangential, self.stepper.current.len(), stencil.stages())?;
        let system = &mut self.stepper.system;
        match (system.open.clone(), &mut self.stepper.moving) {
            (Some(open), _) => open.solve(system, stencil, self.length, &traces.tangential),
            (_, Some(moving)) => {
                let slip = moving.at_each(stencil.stage_nodes(), &traces.stacked(), WallFrame::eliminate)?;
                moving.solve(system, stencil, self.length, true, &slip)
            }
            _ => system.solve_coupled(stencil, self.length, &traces.stacked()),
        }
    }

    /// Traces that are equivalent to those at the stages of `stencil`, and may be carried to other times.
    pub(super) fn timeless(&mut self, stencil: &Stencil, traces: Traces<T>) -> Result<Traces<T>> {
        let Some(moving) = &mut self.stepper.moving else { return Ok(traces) };
        let tangential = moving.at_each(stencil.stage_nodes(), &traces.stacked(), WallFrame::eliminate)?;
        Ok(Traces { normal: Matrix::zeros(traces.normal.rows(), stencil.stages()), tangential })
    }

    /// The ρ whose normal traces are the columns of `normal`, each at its one of `fractions` of the step.
    pub fn solve_normal_at(&mut self, fractions: &[f64], normal: &Matrix<T>) -> Result<Matrix<T>> {
        check_fractions(fractions)?;
        check_shape("solve_normal_at", normal, self.normal_length(), fractions.len())?;
        match &mut self.stepper.moving {
            Some(moving) => moving.at_each(fractions, normal, WallFrame::pressure_sources),
            None => self.solve_normal(normal),
        }
    }

    /// The same on walls that stay in place, where the time does not matter.
    pub fn solve_normal(&mut self, normal: &Matrix<T>) -> Result<Matrix<T>> {
        self.refuse_motion("solve_normal", "call `solve_normal_at`")?;
        self.refuse_open_walls()?;
        check_shape("solve_normal", normal, self.normal_length(), normal.columns().max(1))?;
        self.stepper.system.solve_normal(normal)
    }

    /// The μ at the stages whose `tangential` traces are given, with μ zero at the known nodes.
    pub fn solve_tangential(&mut self, stencil: &Stencil, tangential: &Matrix<T>) -> Result<Matrix<T>> {
        self.refuse_open_walls()?;
        check_shape("solve_tangential", tangential, self.stepper.current.len(), stencil.stages())?;
        match &mut self.stepper.moving {
            Some(moving) => moving.solve(&mut self.stepper.system, stencil, self.length, false, tangential),
            None => self.stepper.system.solve_tangential(stencil, self.length, tangential),
        }
    }

    /// The slab of the one polynomial through `values` at all nodes of `stencil`.
    pub fn slab(&self, stencil: &Stencil, values: &Matrix<T>) -> Result<Slab<T>> {
        let count = stencil.nodes().len();
        check_shape("slab", values, self.stepper.current.len(), count)?;
        Ok(Slab::new(self.length, dense::product(values.view(), stencil.coefficients().cast().view().transpose())))
    }

    /// A whole implicit step: the slab that takes the `known` values and satisfies both equations at the stages.
    pub fn collocate(&mut self, stencil: &Stencil, known: &Matrix<T>) -> Result<Slab<T>> {
        check_shape("collocate", known, self.stepper.current.len(), stencil.known())?;
        let mut forcing = self.forcing(stencil.stage_nodes())?;
        // An iteration's error is relative to what it solves for, and the pressure divides that error by the step.
        // It therefore solves for the change since the last known value.
        let guessed =
            if known.columns() > 0 && self.stepper.system.iterates_on_vortex() { stencil.stages() } else { 0 };
        let guess = Matrix::from_fn(known.rows(), guessed, |row, _| known[(row, known.columns() - 1)]);
        forcing.subtract(&self.heat(stencil, &known.joined(&guess))?);
        let mut stages = self.solve(stencil, &forcing)?;
        add_scaled(stages.as_mut_slice(), 1.0, guess.as_slice());
        self.slab(stencil, &known.joined(&stages))
    }

    /// The system that [`solve`](Self::solve) hands to the solver for this `stencil`.
    pub fn system(&mut self, stencil: &Stencil) -> Result<StepSystem<T>> {
        self.stepper.system.grid().require_velocities("a scheme that asks for the system of a step")?;
        self.refuse_motion("system", "call `solve`")?;
        self.stepper.system.labelled(stencil, self.length)
    }

    /// Records a value of the scheme's own, such as its sweeps, in this step's [`StepRecord`](crate::StepRecord).
    pub fn log(&mut self, name: &str, value: f64) {
        self.logged.retain(|(known, _)| known != name);
        self.logged.push((name.to_owned(), value));
    }

    fn refuse_open_walls(&self) -> Result<()> {
        self.stepper.system.grid().require_velocities("a scheme that solves the two equations in turn")
    }

    fn refuse_motion(&self, call: &str, remedy: &str) -> Result<()> {
        match self.stepper.moving {
            Some(_) => Err(Error::invalid(format!("a scheme that calls `{call}` cannot serve moving walls"), remedy)),
            None => Ok(()),
        }
    }

    fn normal_length(&self) -> usize {
        self.stepper.system.grid().pressure_unknowns()
    }

    fn split(&self, stacked: &Matrix<T>) -> Traces<T> {
        let normal = self.normal_length();
        Traces {
            normal: stacked.row_block(0..normal),
            tangential: stacked.row_block(normal..normal + self.stepper.current.len()),
        }
    }
}

fn check_fractions(fractions: &[f64]) -> Result<()> {
    if !fractions.is_empty() && fractions.iter().all(|fraction| *fraction > 0.0 && *fraction <= 1.0) {
        return Ok(());
    }
    Err(Error::invalid(
        format!("the marcher asked for traces at {fractions:?}"),
        "give fractions of the step in (0, 1]",
    ))
}

pub(crate) fn check_shape<T: Real>(call: &str, matrix: &Matrix<T>, rows: usize, columns: usize) -> Result<()> {
    if (matrix.rows(), matrix.columns()) == (rows, columns) {
        return Ok(());
    }
    Err(Error::invalid(
        format!("`{call}` got a matrix of {} × {}", matrix.rows(), matrix.columns()),
        format!("the plug-in must give it {rows} × {columns}"),
    ))
}
