//! Case files: a problem and its settings in TOML.

mod conditions;
mod decode;
mod document;
pub(crate) mod formula;
mod grid_file;
mod motion;
mod outlines;
mod reader;
mod rows;
mod shapes;
mod sides;
mod table;
mod test_flow;
#[cfg(test)]
mod tests;
mod time_series;

use std::path::Path;

pub(crate) use decode::read_text;
pub use shapes::{ShapeKeys, Shapes};
pub use test_flow::greengard_jiang;

use crate::error::{Error, Result};
use crate::problem::{Problem, VectorField};
use crate::settings::Settings;

/// What a case file says.
///
/// ```
/// let case = mixpot::Case::parse(mixpot::Case::STARTER, ".")?;
/// assert_eq!(case.problem.dimension(), 2);
/// # Ok::<(), mixpot::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Case {
    /// The flow to compute.
    pub problem: Problem,
    /// The table `[method]`.
    pub settings: Settings,
    exact_velocity: Option<VectorField>,
    /// The pressure is this field's one component.
    exact_pressure: Option<VectorField>,
    fingerprint: u64,
}

impl Case {
    /// The text of a commented case to start from.
    pub const STARTER: &'static str = include_str!("starter.toml");

    /// The case of a problem that was built in code, with nothing set.
    pub fn new(problem: Problem) -> Self {
        Self { problem, settings: Settings::new(), exact_velocity: None, exact_pressure: None, fingerprint: 0 }
    }

    /// Gives the true velocity, as `[exact]` does in a file.
    #[must_use]
    pub fn with_exact_velocity(self, velocity: VectorField) -> Self {
        Self { exact_velocity: Some(velocity), ..self }
    }

    /// Reads a case file that uses the built-in shapes.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_with(path, &Shapes::new())
    }

    /// Reads a case file that may use any of `shapes`.
    pub fn read_with(path: impl AsRef<Path>, shapes: &Shapes) -> Result<Self> {
        let path = path.as_ref();
        reader::read(&decode::read_text(path)?, &path.display().to_string(), path.parent().unwrap_or(path), shapes)
    }

    /// Reads the text of a case that uses the built-in shapes. The paths in it are relative to `folder`.
    pub fn parse(text: &str, folder: impl AsRef<Path>) -> Result<Self> {
        Self::parse_with(text, folder, &Shapes::new())
    }

    /// Reads the text of a case that may use any of `shapes`. The paths in it are relative to `folder`.
    pub fn parse_with(text: &str, folder: impl AsRef<Path>, shapes: &Shapes) -> Result<Self> {
        decode::check_size(text.len())?;
        reader::read(&decode::tidy(text), "case", folder.as_ref(), shapes)
    }

    /// The kinematic viscosity of the problem.
    pub fn viscosity(&self) -> f64 {
        self.problem.viscosity
    }

    /// The end time of the problem.
    pub fn end_time(&self) -> f64 {
        self.problem.end_time
    }

    /// The probes of the problem.
    pub fn probes(&self) -> &[Vec<f64>] {
        &self.problem.probes
    }

    /// A hash of what the file means, with the numbers in its point files and tables.
    ///
    /// Comments, layout, encoding, the names of definitions and `[method]` do not count. Nor do changes made to
    /// [`problem`](Self::problem) after reading.
    pub fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    /// The true velocity at each of `points`, if the case has `[exact]` or is the paper's test flow.
    pub fn exact_velocity<P: AsRef<[f64]>>(&self, points: &[P], time: f64) -> Result<Option<Vec<Vec<f64>>>> {
        self.exact_velocity.as_ref().map(|field| self.evaluate("the exact velocity", field, points, time)).transpose()
    }

    /// The true pressure at each of `points`, up to a constant, if `[exact]` gives it.
    pub fn exact_pressure<P: AsRef<[f64]>>(&self, points: &[P], time: f64) -> Result<Option<Vec<f64>>> {
        let values = |field| Ok(self.evaluate("the exact pressure", field, points, time)?.concat());
        self.exact_pressure.as_ref().map(values).transpose()
    }

    fn evaluate<P: AsRef<[f64]>>(
        &self,
        what: &str,
        field: &VectorField,
        points: &[P],
        time: f64,
    ) -> Result<Vec<Vec<f64>>> {
        let dimension = self.problem.dimension();
        let pad = |point: &P| match point.as_ref() {
            point if point.len() == dimension => {
                Ok(std::array::from_fn(|axis| point.get(axis).copied().unwrap_or(0.0)))
            }
            point => Err(Error::invalid(
                format!("{what} cannot be taken at {point:?}"),
                format!("give {dimension} coordinates"),
            )),
        };
        let values = field.values(&points.iter().map(pad).collect::<Result<Vec<_>>>()?, time);
        match values.iter().position(|value| !value.iter().all(|component| component.is_finite())) {
            Some(index) => {
                Err(Error::NotFinite { what: what.to_owned(), point: points[index].as_ref().to_vec(), time })
            }
            None => Ok(values.iter().map(|value| value[..field.dimension].to_vec()).collect()),
        }
    }
}
