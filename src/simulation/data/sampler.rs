//! The wall data that the potentials must meet: the user's velocity less the background's.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use super::Scene;
use super::blend::WallNodes;
use super::rigid::RigidData;
use super::traction::OpenData;
use crate::error::{Error, Result};
use crate::field::flow::{BoundBackground, Sample};
use crate::numerics::differentiate::rate_before;
use crate::numerics::{add_scaled, largest};
use crate::problem::BoundField;
use crate::wall::grid::{Dimension, Nodes, WallGrid};

/// Data below this many units is zero. As it fades in, it would fill the products with slow subnormal numbers.
const FAINTEST: f64 = 1e-20;

impl Scene<'_> {
    /// Refuses a net flux at `time` that two fine grids agree on. One that they do not is an error of quadrature.
    fn confirm_flux(&self, points: &[usize], time: f64, allowed: f64) -> Result<()> {
        let mut fluxes = [0.0; 2];
        let factors = Dimension::of(self.problem.dimension()).flux_refinements;
        for (flux, factor) in fluxes.iter_mut().zip(factors) {
            // Very few points would all round up to the same coarsest grid on a surface.
            let nodes = self.outline.nodes(&points.iter().map(|&count| factor * count.max(64) + 1).collect::<Vec<_>>());
            let mut velocity = vec![[0.0; 3]; nodes.weights.len()];
            DataSampler::on_nodes(self, &nodes)?.walls(time, &mut velocity)?;
            *flux = net_flux(&nodes, &velocity);
        }
        match fluxes[1].abs() > allowed && (fluxes[0] - fluxes[1]).abs() < 0.01 * fluxes[1].abs() {
            true => Err(Error::NetFlux { time, flux: fluxes[1] }),
            false => Ok(()),
        }
    }
}

fn net_flux(nodes: &Nodes, velocity: &[[f64; 3]]) -> f64 {
    let outflow = |(([u, v, w], [x, y, z]), weight): ((&[f64; 3], &[f64; 3]), &f64)| weight * (u * x + v * y + w * z);
    velocity.iter().zip(&nodes.normals).zip(&nodes.weights).map(outflow).sum()
}

/// The velocity of one wall, tied to its points.
struct BoundWall<'a> {
    wall: usize,
    nodes: WallNodes<'a>,
    range: Range<usize>,
    field: BoundField,
}

/// The data at fixed points.
pub(in crate::simulation) struct DataSampler<'a> {
    scene: &'a Scene<'a>,
    points: &'a [[f64; 3]],
    /// The walls that have a velocity.
    fields: Vec<BoundWall<'a>>,
    background: Option<BoundBackground>,
    /// `None` unless some wall is open or slips.
    pub(in crate::simulation) open: Option<OpenData<'a>>,
}

impl<'a> DataSampler<'a> {
    /// `walls` says on which wall each range of the `nodes` lies.
    pub(in crate::simulation) fn new(
        scene: &'a Scene<'a>,
        nodes: &'a Nodes,
        walls: impl Iterator<Item = usize>,
    ) -> Result<Self> {
        let points = &nodes.positions[..];
        let bind = |(range, wall): (usize, usize)| {
            let own = WallNodes { wall: &scene.problem.walls[wall], nodes, range };
            Some(BoundWall { wall, nodes: own, range: nodes.ranges[range].clone(), field: own.velocity()? })
        };
        let background = scene.background.as_ref().map(|background| background.bind(points)).transpose()?;
        let walls: Vec<usize> = walls.collect();
        let open = scene.problem.has_conditions().then(|| OpenData::new(scene, nodes, &walls));
        Ok(Self { scene, points, fields: walls.into_iter().enumerate().filter_map(bind).collect(), background, open })
    }

    pub(in crate::simulation) fn on_nodes(scene: &'a Scene<'a>, nodes: &'a Nodes) -> Result<Self> {
        Self::new(scene, nodes, 0..nodes.ranges.len())
    }

    /// Prepares for hundreds of times or more.
    pub(in crate::simulation) fn tabulate(&mut self) -> Result<()> {
        self.background = self.scene.background.as_ref().map(|flow| flow.tabulate(self.points)).transpose()?;
        Ok(())
    }

    fn check_finite(&self, wall: usize, first: usize, values: &[[f64; 3]], time: f64) -> Result<()> {
        // Far larger numbers would overflow in products.
        let is_sound = |value: &f64| value.abs() < 1e150;
        if values.as_flattened().iter().fold(true, |all, value| all & is_sound(value)) {
            return Ok(());
        }
        let index = values.iter().position(|value| !value.iter().all(is_sound));
        let problem = self.scene.problem;
        Err(Error::NotFinite {
            what: format!("the velocity of {}", problem.walls[wall].name(wall)),
            point: self.points[first + index.unwrap_or(0)][..problem.dimension()].to_vec(),
            time,
        })
    }

    /// The wall velocity as the user gave it.
    pub(in crate::simulation) fn walls(&self, time: f64, values: &mut [[f64; 3]]) -> Result<()> {
        values.fill([0.0; 3]);
        self.fields.iter().try_for_each(|BoundWall { wall, range, field, .. }| {
            field(self.scene.breaks.limit_from_before(time), &mut values[range.clone()]);
            self.check_finite(*wall, range.start, &values[range.clone()], time)
        })
    }

    fn subtract_background(&self, time: f64, values: &mut [[f64; 3]]) -> Result<()> {
        self.background
            .iter()
            .try_for_each(|background| background(self.scene.breaks.limit_from_before(time), -1.0, values))
    }

    /// The wall velocity less the background's, plus about the velocity that any tractions cause.
    pub(in crate::simulation) fn relative(&self, time: f64, values: &mut [[f64; 3]]) -> Result<()> {
        self.walls(time, values)?;
        if let Some(open) = &self.open {
            open.add_equivalent_velocity(self.scene.breaks.limit_from_before(time), values)?;
        }
        self.subtract_background(time, values)
    }

    /// The last time before a jump within `times`, if the walls or the stream have one of more than `least` there.
    ///
    /// Bisection follows the half with the greater change. That of a jump survives, and that of a slope does not.
    pub(super) fn find_jump(&self, times: Range<f64>, least: f64) -> Option<f64> {
        let values = |time: f64| {
            let mut values = vec![[0.0; 3]; self.points.len()];
            self.fields.iter().for_each(|bound| (bound.field)(time, &mut values[bound.range.clone()]));
            // A traction that is not finite is reported when the march meets it.
            _ = self.open.as_ref().map(|open| open.add_equivalent_velocity(time, &mut values));
            values.extend(self.scene.problem.stream.iter().flat_map(|stream| stream.values(&[[0.0; 3]], time)));
            values.into_flattened()
        };
        let change =
            |from: &[f64], to: &[f64]| from.iter().zip(to).map(|(from, to)| (to - from).abs()).fold(0.0, f64::max);
        let Range { start: mut early, end: mut late } = times;
        let mut at_early = values(early);
        let mut at_late = values(late);
        let least = least.max(0.25 * change(&at_early, &at_late));
        while change(&at_early, &at_late) > least {
            if late - early <= 4.0 * f64::EPSILON * late {
                return Some(early);
            }
            let middle = early + 0.5 * (late - early);
            let at_middle = values(middle);
            if change(&at_early, &at_middle) > change(&at_middle, &at_late) {
                late = middle;
                at_late = at_middle;
            } else {
                early = middle;
                at_early = at_middle;
            }
        }
        None
    }

    /// The time derivative of the wall velocity as the user gave it.
    pub(in crate::simulation) fn wall_rate(&self, time: f64) -> Result<Vec<[f64; 3]>> {
        let mut rates = vec![[0.0; 3]; self.points.len()];
        let problem = self.scene.problem;
        let smooth_since = self.scene.breaks.last_before(time);
        let time = self.scene.breaks.limit_from_before(time);
        let reach = (time - smooth_since).min(0.1 * problem.end_time);
        for BoundWall { wall, nodes, range, field } in &self.fields {
            let rates = &mut rates[range.clone()];
            match nodes.rate() {
                Some(rate) => rate(time, rates),
                None => rates.as_flattened_mut().copy_from_slice(&rate_before(
                    time,
                    reach,
                    3 * range.len(),
                    |time, values| {
                        let values = values.as_chunks_mut().0;
                        field(time, values);
                        self.check_finite(*wall, range.start, values, time)
                    },
                )?),
            }
            self.check_finite(*wall, range.start, rates, time)?;
        }
        Ok(rates)
    }

    /// The time derivative of the wall velocity less the background's.
    pub(in crate::simulation) fn rate(&self, time: f64) -> Result<Vec<[f64; 3]>> {
        let mut rates = self.wall_rate(time)?;
        let time = self.scene.breaks.limit_from_before(time);
        if let Some(background) = &self.scene.background {
            add_scaled(rates.as_flattened_mut(), -1.0, background.rate(self.points, time)?.as_flattened());
        }
        Ok(rates)
    }
}

/// The data on some nodes, watched for its size and for a net flux.
pub(in crate::simulation) struct WallData<'a> {
    pub(in crate::simulation) sampler: DataSampler<'a>,
    pub(in crate::simulation) rigid: RigidData,
    nodes: &'a Nodes,
    points: &'a [usize],
    /// The length or area of all walls.
    measure: f64,
    /// Whether the data must carry no net flux through these nodes.
    is_closed: bool,
    /// The largest speed so far.
    pub(in crate::simulation) speed: Cell<f64>,
    /// The largest flux that proved to be an error of quadrature.
    dismissed: Cell<f64>,
    velocity: RefCell<Vec<[f64; 3]>>,
}

impl<'a> WallData<'a> {
    /// `nodes` are those of so many `points` on each wall; the data is known to reach `speed`.
    pub(in crate::simulation) fn new(
        scene: &'a Scene<'a>,
        nodes: &'a Nodes,
        points: &'a [usize],
        speed: f64,
    ) -> Result<Self> {
        Ok(Self {
            sampler: DataSampler::on_nodes(scene, nodes)?,
            rigid: RigidData::new(scene.problem, nodes),
            nodes,
            points,
            measure: nodes.weights.iter().sum(),
            is_closed: !(scene.problem.exterior || scene.problem.has_openings() || scene.problem.has_motion()),
            speed: Cell::new(speed),
            dismissed: Cell::new(0.0),
            velocity: RefCell::new(vec![[0.0; 3]; nodes.weights.len()]),
        })
    }

    pub(in crate::simulation) fn scene(&self) -> &'a Scene<'a> {
        self.sampler.scene
    }

    /// Takes the data at `time`.
    pub(in crate::simulation) fn watch(&self, time: f64) -> Result<()> {
        let scene = self.sampler.scene;
        let velocity = &mut self.velocity.borrow_mut()[..];
        self.sampler.walls(time, velocity)?;
        let flux = if self.is_closed { net_flux(self.nodes, velocity).abs() } else { 0.0 };
        if scene.background.is_some() {
            self.speed.set(self.speed.get().max(largest(velocity.as_flattened())));
            self.sampler.subtract_background(time, velocity)?;
        }
        self.speed.set(self.speed.get().max(largest(velocity.as_flattened())));
        let allowed = scene.tolerance.min(1e-6) * self.speed.get() * self.measure;
        if flux > allowed.max(2.0 * self.dismissed.get()) {
            scene.confirm_flux(self.points, time, allowed)?;
            self.dismissed.set(flux);
        }
        Ok(())
    }

    /// The two components of the given velocity at each node, in `unit`s of speed. This is the data of moving walls.
    pub(in crate::simulation) fn velocities(&self, unit: f64, time: f64, components: &mut [f64]) -> Result<()> {
        self.watch(time)?;
        let velocity = &mut self.velocity.borrow_mut()[..];
        if self.scene().background.is_some() {
            self.sampler.walls(time, velocity)?;
        }
        for (component, value) in components.iter_mut().zip(velocity.iter().flat_map(|velocity| &velocity[..2])) {
            *component = if value.abs() < FAINTEST * unit { 0.0 } else { value / unit };
        }
        Ok(())
    }

    /// The data as the stepper takes it.
    pub(in crate::simulation) fn for_stepper(
        &self,
        grid: &WallGrid,
        unit: f64,
        time: f64,
        values: &mut [f64],
    ) -> Result<()> {
        match self.scene().problem.has_motion() {
            true => self.velocities(unit, time, values),
            false => self.traces(grid, unit, time, values),
        }
    }

    /// The traces of the data at `time`, in `unit`s of speed. With open or slipping walls, `traces` may have room for
    /// the other [parts](crate::wall::system::DATA_PARTS) of the data.
    pub(in crate::simulation) fn traces(
        &self,
        grid: &WallGrid,
        unit: f64,
        time: f64,
        traces: &mut [f64],
    ) -> Result<()> {
        self.traces_beside(grid, unit, time, &[], traces)
    }

    /// The same beside one more background, which has these `added` samples at the nodes.
    pub(in crate::simulation) fn traces_beside(
        &self,
        grid: &WallGrid,
        unit: f64,
        time: f64,
        added: &[Sample],
        traces: &mut [f64],
    ) -> Result<()> {
        self.watch(time)?;
        let add = |values: &mut [[f64; 3]], scale: f64| {
            values.iter_mut().zip(added).for_each(|(value, sample)| add_scaled(value, scale, &sample.velocity))
        };
        add(&mut self.velocity.borrow_mut(), -1.0);
        self.rigid.add_velocity(time, &mut self.velocity.borrow_mut());
        let (of_velocity, rest) = traces.split_at_mut(grid.trace_length());
        grid.geometry.project(&self.velocity.borrow(), of_velocity);
        if let Some(open) = self.sampler.open.as_ref().filter(|_| !rest.is_empty()) {
            let (sides, of_background) = rest.split_at_mut(grid.trace_length());
            open.right_sides(time, added, sides)?;
            let mut background = vec![[0.0; 3]; self.nodes.weights.len()];
            self.sampler.subtract_background(time, &mut background)?;
            background.as_flattened_mut().iter_mut().for_each(|component| *component = -*component);
            add(&mut background, 1.0);
            grid.geometry.project(&background, of_background);
        }
        let factor = 1.0 / unit;
        let least = FAINTEST * unit;
        traces.iter_mut().for_each(|trace| *trace = if trace.abs() < least { 0.0 } else { factor * *trace });
        Ok(())
    }
}
