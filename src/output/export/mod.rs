//! A solution as a folder of files: time series, fields on a grid, wall stresses and pictures.

mod fields;
mod folder;
mod internals;
mod manifest;
#[cfg(feature = "plots")]
mod outlines;
#[cfg(feature = "plots")]
mod pictures;
mod sampling;
mod series;
mod walls;

use std::ops::ControlFlow;
use std::path::PathBuf;

use folder::{FRAME_FOLDER, Folder};
use manifest::Manifest;
#[cfg(feature = "plots")]
pub use pictures::Quantity;
use sampling::SamplingGrid;

use crate::error::{Error, Result};
use crate::field::flow::Flow;
use crate::output::files::{prepare_folder, write_bytes};
use crate::problem::Problem;
use crate::settings::{Settings, check_count};
use crate::simulation::{Progress, Solution};

const DEFAULT_RECORDS: usize = 100;
/// A frame in space costs far more than one in the plane, so there are fewer, and fewer points along a side.
const DEFAULT_PLANE_FRAMES: usize = 10;
const DEFAULT_SPACE_FRAMES: usize = 1;
const DEFAULT_PLANE_POINTS: usize = 160;
const DEFAULT_SPACE_POINTS: usize = 24;
/// Four seconds of animation.
#[cfg(feature = "plots")]
const DEFAULT_ANIMATED_FRAMES: usize = 50;
const MAX_FRAMES: usize = 2000;
const MAX_RECORDS: usize = 100_000;
/// The most rows in a time series.
const MAX_ROWS: usize = 5_000_000;

/// What to write about a run, and where. `docs/output.md` describes the files.
///
/// Call [`prepare`](Self::prepare) before the run and [`write`](Self::write) after it.
///
/// ```
/// use mixpot::{Case, Export};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let folder = folder.path();
/// let case = Case::parse(Case::STARTER, ".")?;
/// let export = Export::new(folder).records(20).frames(2).grid([60]);
/// let solution = export.prepare(&case.problem, &case.settings)?.solve(&case.settings)?;
/// export.write(&solution)?;
/// assert!(folder.join("forces.csv").exists());
/// # Ok::<(), mixpot::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Export {
    folder: PathBuf,
    records: usize,
    frames: Option<usize>,
    from_start: bool,
    system_time: Option<f64>,
    grid: Option<Vec<usize>>,
    view: Option<Vec<[f64; 2]>>,
    #[cfg(feature = "plots")]
    pictures: pictures::PictureOptions,
}

impl Export {
    /// Files in `folder`, which is made if need be. Files of the same names are replaced, and the other
    /// files of an earlier export are removed, unless they have been changed since.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            records: DEFAULT_RECORDS,
            frames: None,
            from_start: false,
            system_time: None,
            grid: None,
            view: None,
            #[cfg(feature = "plots")]
            pictures: pictures::PictureOptions::default(),
        }
    }

    /// Sets the number of equally spaced times in the series of probes and forces. Default 100.
    pub fn records(self, records: usize) -> Self {
        Self { records, ..self }
    }

    /// Sets the number of equally spaced times for fields and wall stresses. With 0, only the series are written.
    ///
    /// The default is 10 in the plane and 1 in space, or 50 for an animation.
    pub fn frames(self, frames: usize) -> Self {
        Self { frames: Some(frames), ..self }
    }

    /// Sets whether time 0 comes before the equally spaced records and frames, as one more of each.
    pub fn from_start(self, from_start: bool) -> Self {
        Self { from_start, ..self }
    }

    /// Also writes the linear system of the step that holds `time`, with labels for its unknowns.
    pub fn system_at(self, time: f64) -> Self {
        Self { system_time: Some(time), ..self }
    }

    /// Sets the grid's points along each axis, or along the longest alone. Default: 160 in the plane, 24 in space.
    pub fn grid(self, counts: impl AsRef<[usize]>) -> Self {
        Self { grid: Some(counts.as_ref().to_vec()), ..self }
    }

    /// Sets the lowest and the highest coordinate of the grid along each axis. By default it holds all walls.
    pub fn view(self, ranges: impl AsRef<[[f64; 2]]>) -> Self {
        Self { view: Some(ranges.as_ref().to_vec()), ..self }
    }

    fn frame_count(&self, dimension: usize) -> usize {
        #[cfg(feature = "plots")]
        if self.pictures.animate {
            return self.frames.unwrap_or(DEFAULT_ANIMATED_FRAMES);
        }
        self.frames.unwrap_or(if dimension == 2 { DEFAULT_PLANE_FRAMES } else { DEFAULT_SPACE_FRAMES })
    }

    /// Checks these choices, proves that the folder takes data, and returns `problem` with the output times added.
    pub fn prepare(&self, problem: &Problem, settings: &Settings) -> Result<Problem> {
        let problem = &problem.clone().keep_system_at(self.system_time);
        problem.validate()?;
        settings.validate()?;
        let dimension = problem.dimension();
        let frames = self.frame_count(problem.dimension());
        check_count("records", Some(self.records), 1, MAX_RECORDS)?;
        check_count("frames", Some(frames), 0, MAX_FRAMES)?;
        let record_times = self.times(self.records, problem.end_time);
        let frame_times = self.times(frames, problem.end_time);
        let rows = record_times.len() * problem.probes.len().max(problem.walls.len());
        if rows > MAX_ROWS {
            let cause = format!("a time series would have {rows} rows, and the limit is {MAX_ROWS}");
            return Err(Error::invalid(cause, "ask for fewer records or probes"));
        }
        let outline = crate::wall::grid::outline(problem, settings.resolved_tolerance())?;
        let sampling =
            self.sampling_grid(outline.bounds(), dimension, problem.exterior.then_some(problem.walls.len()))?;
        sampling.check(outline.as_ref(), frame_times.len())?;
        #[cfg(feature = "plots")]
        self.pictures.check(&sampling, outline.as_ref(), frame_times.len())?;
        prepare_folder(&self.folder)?;
        if frames > 0 {
            prepare_folder(&self.folder.join(FRAME_FOLDER))?;
        }
        Ok(problem.clone().record_at(record_times).snapshot_at(frame_times))
    }

    /// The ends of `count` equal parts of the run, after its start if that is wanted.
    fn times(&self, count: usize, end_time: f64) -> Vec<f64> {
        let first = if self.from_start && count > 0 { 0 } else { 1 };
        (first..=count).map(|index| end_time * (index as f64 / count as f64)).collect()
    }

    /// Writes the records and the snapshots of `solution`. Returns the names of the files directly in the folder.
    pub fn write(&self, solution: &Solution) -> Result<Vec<String>> {
        self.write_observed(solution, |_| ControlFlow::Continue(()))
    }

    /// Like [`write`](Self::write), and calls `observer` after each frame, which counts as a step.
    ///
    /// If it breaks, the call ends with [`Error::Interrupted`]. The time series are written first.
    pub fn write_observed(
        &self,
        solution: &Solution,
        mut observer: impl FnMut(&Progress) -> ControlFlow<()> + Send,
    ) -> Result<Vec<String>> {
        prepare_folder(&self.folder)?;
        // Every export has the series, so the manifest need not list them.
        let mut names = Vec::new();
        let series = [("probes.csv", series::probes(solution)), ("forces.csv", series::forces(solution))];
        for (name, table) in series.into_iter().chain([("steps.csv", internals::steps(solution.steps()))]) {
            write_bytes(&self.folder.join(name), table.to_csv())?;
            names.push(name.to_owned());
        }
        let mut manifest = Manifest::read(&self.folder);
        let mut folder = Folder { path: &self.folder, written: Vec::new() };
        if !solution.bodies().is_empty() {
            folder.write("bodies.csv", |path| write_bytes(path, series::bodies(solution).to_csv()))?;
        }
        let outcome = match self.frames {
            Some(0) => Ok(()),
            _ => solution.report().settings.on_threads(|| self.write_frames(solution, &mut folder, &mut observer)),
        };
        let outcome = outcome.and_then(|()| match (self.system_time, solution.systems().first()) {
            (None, _) => Ok(()),
            (Some(_), Some(system)) => internals::write_system(&mut folder, system),
            (Some(time), None) => Err(Error::invalid(
                format!("the run solved no system in the vortex source from t = {time} on"),
                "run without resuming, and with a scheme that uses the solver",
            )),
        });
        if outcome.is_ok() {
            manifest.remove_all_but(&self.folder, &folder.written)?;
        }
        // What an unfinished export wrote is listed too, for the next one to remove.
        manifest.add(&self.folder, &folder.written);
        outcome.and(manifest.write(&self.folder))?;
        names.extend(folder.written.into_iter().filter(|name| !name.starts_with(FRAME_FOLDER)));
        Ok(names)
    }

    fn write_frames(
        &self,
        solution: &Solution,
        folder: &mut Folder<'_>,
        observer: &mut dyn FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<()> {
        let flows = solution.snapshots();
        let last = solution.flow();
        let wall = last.grid();
        let enclose = |[low, high]: [[f64; 3]; 2], [lower, upper]: [[f64; 3]; 2]| {
            [
                std::array::from_fn(|axis| low[axis].min(lower[axis])),
                std::array::from_fn(|axis| high[axis].max(upper[axis])),
            ]
        };
        let bounds = flows.iter().map(Flow::bounds).fold(last.bounds(), enclose);
        let sampling = self.sampling_grid(bounds, wall.dimension(), wall.exterior.then_some(wall.walls().len()))?;
        sampling.check(wall.outline.as_ref(), flows.len())?;
        prepare_folder(&self.folder.join(FRAME_FOLDER))?;
        let mut after_frame = |index: usize| {
            let progress = Progress { time: flows[index].time(), end_time: last.time(), steps: index + 1, restarts: 0 };
            match observer(&progress) {
                ControlFlow::Continue(()) => Ok(()),
                ControlFlow::Break(()) => Err(Error::Interrupted { time: progress.time, checkpoint: None }),
            }
        };
        // Everything is sampled before any frame is replaced, so that an interruption does not mix two runs.
        let grids = sampling.sample(flows, &mut after_frame)?;
        walls::write(folder, flows)?;
        internals::write_sources(folder, flows)?;
        fields::write(folder, flows, &grids)?;
        #[cfg(feature = "plots")]
        self.pictures.write(folder, solution, &sampling, grids, &mut after_frame)?;
        Ok(())
    }

    /// `bounds` are those of the walls, and `bodies` is their number if the fluid is unbounded.
    fn sampling_grid(&self, bounds: [[f64; 3]; 2], dimension: usize, bodies: Option<usize>) -> Result<SamplingGrid> {
        let view = self.view.clone().unwrap_or_else(|| sampling::default_view(bounds, dimension, bodies));
        let default_points = [if dimension == 2 { DEFAULT_PLANE_POINTS } else { DEFAULT_SPACE_POINTS }];
        SamplingGrid::new(dimension, view, self.grid.as_deref().unwrap_or(&default_points))
    }
}
