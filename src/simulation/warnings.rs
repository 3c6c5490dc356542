//! What the user must be told about a finished pass.

use super::choices::{Plan, given_points};
use super::data::{Scene, TimeScan};
use super::march::MarchState;
use crate::field::convection::CORNER_CELLS;
use crate::settings::{Precision, Settings};

/// The estimate is taken where the error is largest, so a miss by less than this factor is none.
const MARGIN: f64 = 2.0;

/// What the user is told of the walls before a run.
pub(super) fn wall_notes<'a>(scene: &'a Scene<'_>) -> impl Iterator<Item = String> + 'a {
    corner_notes(scene).chain(shape_remarks(scene, false))
}

/// That advection is left out, if it would matter in a Stokes flow of this `speed`: the Reynolds number is large, and the
/// fluid goes far enough.
pub(super) fn reynolds_note(scene: &Scene<'_>, speed: f64) -> Option<String> {
    const LARGE: f64 = 50.0;
    const FAR_SHARE: f64 = 0.1;
    let problem = scene.problem;
    let length = 2.0 * scene.outline.feature();
    let number = speed * length / problem.viscosity;
    let remedy = if problem.dimension() == 2 { "; `equations = \"navier-stokes\"` includes it" } else { "" };
    (!problem.has_advection && number > LARGE && speed * problem.end_time > FAR_SHARE * length).then(|| {
        format!("the Reynolds number is at least {number:.1e}, and Stokes's equations leave out advection{remedy}")
    })
}

/// The remarks on the shapes that `are_warnings`, or else those that are notes.
fn shape_remarks<'a>(scene: &'a Scene<'_>, are_warnings: bool) -> impl Iterator<Item = String> + 'a {
    let remarks = scene.problem.walls.iter().flat_map(|wall| &wall.remarks);
    remarks.filter(move |remark| remark.is_warning(scene.tolerance) == are_warnings).map(|remark| remark.text.clone())
}

/// For each wall with corners, where the tolerance holds.
fn corner_notes<'a>(scene: &'a Scene<'_>) -> impl Iterator<Item = String> + 'a {
    scene.problem.walls.iter().enumerate().filter_map(|(index, wall)| {
        let corners = scene.outline.corners(index)?;
        let rough = corners.count.saturating_sub(wall.corners.len());
        let counted = |count: usize, one: &str, many: &str| match count {
            0 => None,
            1 => Some(format!("1 {one}")),
            _ => Some(format!("{count} {many}")),
        };
        let kinds = [
            counted(wall.corners.len(), "corner", "corners"),
            counted(rough, "point where its data is not smooth", "points where its data is not smooth"),
        ];
        Some(format!(
            "{} has {}; the tolerance holds for its force and torque, and for the flow beyond {:.1e} from there",
            wall.name(index),
            kinds.into_iter().flatten().collect::<Vec<_>>().join(" and "),
            corners.radius
        ))
    })
}

/// All that is known of a pass.
pub(super) struct Evidence<'a> {
    pub(super) scene: &'a Scene<'a>,
    pub(super) scan: &'a TimeScan,
    pub(super) plan: &'a Plan,
    pub(super) state: &'a MarchState,
    /// The user's settings, and those of the pass.
    pub(super) given: &'a Settings,
    pub(super) used: &'a Settings,
    /// The shortest step that the potential integrates well.
    pub(super) shortest_sound_step: f64,
}

impl Evidence<'_> {
    pub(super) fn warnings(&self) -> Vec<String> {
        let of_walls = shape_remarks(self.scene, true);
        let of_volume = self.scene.background.iter().flat_map(|background| background.warnings());
        let of_run = [
            self.pole(),
            self.unbounded_data(),
            self.steps(),
            self.points(),
            self.grid(),
            self.departure(),
            self.corners(),
            self.rounding(),
            self.quadrature(),
            self.history(),
            self.potential(),
        ];
        of_walls.chain(of_volume).chain(of_run.into_iter().flatten()).collect()
    }

    fn missed(&self, error: f64, cause: &str, remedy: &str) -> Option<String> {
        let tolerance = self.scene.tolerance;
        (error > MARGIN * tolerance).then(|| {
            format!(
                "the tolerance {tolerance:e} may be missed: {cause} an error of about {error:.1e} on the wall; {remedy}"
            )
        })
    }

    fn pole(&self) -> Option<String> {
        Some(format!(
            "the data may be infinite near t = {:.3e}, and the tolerance is relative to its speed there, {:.1e}; look for a \
             division by zero",
            self.scan.pole?, self.state.speed
        ))
    }

    fn unbounded_data(&self) -> Option<String> {
        Some(format!(
            "the data changes too often to be bounded, so a pulse shorter than {:.1e} may go unseen; shorten the run, or \
             simplify the formulas",
            self.scan.unbounded_length?
        ))
    }

    fn steps(&self) -> Option<String> {
        let remedy = match (self.given.steps, self.used.steps) {
            (Some(_), _) => "take more steps, or leave them unset",
            (None, Some(_)) => "use a scheme of higher order that can change its step, such as radau:5",
            _ if self.state.shortest_step < 2.0 * self.shortest_sound_step => {
                "the potential cannot take shorter steps on these points, so give more, or use the potential `graded`"
            }
            _ => "look for noise in the data, or a jump just before an output time",
        };
        let error = self.state.errors.time;
        self.missed(error, "the steps leave", remedy).filter(|_| self.is_own(error))
    }

    fn points(&self) -> Option<String> {
        let (wall, &error) = self.state.errors.space.iter().enumerate().max_by(|(_, a), (_, b)| a.total_cmp(b))?;
        let remedy = match given_points(self.scene, self.given, wall) {
            Some(_) => "give it more points, or leave them unset",
            None if self.plan.rough_walls.contains(&wall) => {
                "its data has a kink or a jump along it, near which the error is largest; smooth the data, or set `points`"
            }
            None => {
                "the run could not afford more, so allow more `memory` and set `points`, or ease its shape, gaps or data"
            }
        };
        self.missed(error, &format!("the points on {} leave", self.scene.problem.walls[wall].name(wall)), remedy)
            .filter(|_| self.is_own(error))
    }

    fn grid(&self) -> Option<String> {
        let tolerance = self.scene.tolerance;
        let error = self.state.errors.grid;
        let remedy = match self.given.spacing {
            Some(_) => "give a finer `spacing`, or leave it unset",
            None => "a finer one did not help or would take too long, so start the flow smoothly, or set `spacing`",
        };
        let spacing = self.plan.lattice.as_ref()?.spacing;
        (error > MARGIN * tolerance).then(|| {
            format!("the tolerance {tolerance:e} may be missed: the grid for advection, with the spacing {spacing:.2e}, leaves an error of about {error:.1e}; {remedy}")
        })
    }

    /// The rectangle in which the flow is resolved, if vorticity has left it.
    fn left_core(&self) -> Option<String> {
        let [[left, bottom], [right, top]] = self.plan.lattice.as_ref()?.core;
        (self.state.errors.departed > MARGIN * self.scene.tolerance)
            .then(|| format!("[{left:.3}, {right:.3}] × [{bottom:.3}, {top:.3}]"))
    }

    fn departure(&self) -> Option<String> {
        let core =
            self.left_core().filter(|_| self.plan.lattice.as_ref().is_some_and(|lattice| !lattice.loses_wake))?;
        Some(format!(
            "the tolerance {:e} may be missed: vorticity with a circulation of {:.1e} × speed × radius has left the grid for advection, {core}; shorten the run, or raise `wake`",
            self.scene.tolerance, self.state.errors.departed
        ))
    }

    /// Where the tolerance of a Navier-Stokes run ends.
    pub(super) fn advection_notes(&self, has_singular_corners: bool) -> impl Iterator<Item = String> + use<> {
        let lattice = self.plan.lattice.as_ref();
        let of_wake = self.left_core().filter(|_| lattice.is_some_and(|lattice| lattice.loses_wake)).map(|core| {
            format!("the wake has left {core}, beyond which the stream alone carries it; the tolerance holds for that model, and a longer `wake` shows its effect")
        });
        let of_corners = lattice.filter(|_| has_singular_corners).map(|lattice| {
            format!("within {:.1e} of an edge or a jump in the data, advection is of low order, and the tolerance does not hold, nor for that wall's loads", CORNER_CELLS * lattice.spacing)
        });
        of_wake.into_iter().chain(of_corners)
    }

    fn corners(&self) -> Option<String> {
        let remedy = "loosen the tolerance, shorten the run, or make the velocity continuous there";
        self.missed(self.scene.corner_error(), "the corners, which can be followed no closer, leave", remedy)
    }

    fn rounding(&self) -> Option<String> {
        let remedy = match self.used.precision {
            Some(Precision::F32) => "use precision f64",
            _ => "shorten the run, since the sources grow with the time under a steady pressure gradient",
        };
        self.missed(self.state.errors.rounding, "rounding leaves", remedy)
    }

    fn history(&self) -> Option<String> {
        let cause =
            format!("the history `{}` differs from the direct sum, which leaves", self.used.history.as_deref()?);
        self.missed(
            self.with_symptoms(self.state.errors.history?),
            &cause,
            "make it more accurate, or loosen the tolerance",
        )
    }

    fn potential(&self) -> Option<String> {
        let cause =
            format!("the potential `{}` differs from the built-in one, which leaves", self.used.potential.as_deref()?);
        self.missed(
            self.with_symptoms(self.state.errors.potential?),
            &cause,
            "give it more points or a better rule, or loosen the tolerance",
        )
    }

    /// Whether more steps or points would help against their `error`. Below the corners' own they are not refined.
    fn is_own(&self, error: f64) -> bool {
        !self.is_symptom(error) && error > self.scene.corner_error()
    }

    /// Whether an `error` of the steps or the points may be no more than a symptom of the parts' own.
    fn is_symptom(&self, error: f64) -> bool {
        let errors = &self.state.errors;
        let of_grid = if errors.grid > MARGIN * self.scene.tolerance { errors.grid } else { 0.0 };
        error <= MARGIN * errors.floor(self.scene.tolerance).max(of_grid)
    }

    /// The `error` of a part. The worse part also answers for the symptoms, since it kept the run from refining.
    fn with_symptoms(&self, error: f64) -> f64 {
        let errors = &self.state.errors;
        let is_worse = [errors.history, errors.potential].into_iter().flatten().all(|other| other <= error);
        let of_resolution = errors.space.iter().copied().chain([errors.time]);
        of_resolution.filter(|other| is_worse && self.is_symptom(*other)).fold(error, f64::max)
    }

    fn quadrature(&self) -> Option<String> {
        (self.state.shortest_step < self.shortest_sound_step).then(|| {
            format!(
                "the potential `{}` loses digits, unseen by the error estimate, at steps below {:.1e} on these points, and \
                 the run took one of {:.1e}; use more points, or the potential `graded`",
                self.used.potential.as_deref().unwrap_or_default(),
                self.shortest_sound_step,
                self.state.shortest_step
            )
        })
    }
}
