//! Growth per step over Fourier mode and step size.

use std::path::Path;

use ndarray::Array2;

use super::axis::{AxisScale, PlotAxis, Ticks, number, rounded};
use super::colour::{Colour, INK, diverging};
use super::drawing::{Drawing, SheetArea, text_width};
use super::frame::{ColourBar, PlotFrame, SMALL, TICK_ROOM};
use crate::error::{Error, Result};

const SIZE: [f64; 2] = [520.0, 390.0];
/// The part of the colour bar that is for stable cells.
const STABLE_PART: f64 = 0.6;
/// Growth beyond this has the last colour.
const LARGEST_GROWTH: f64 = 100.0;

/// A stability map. Stable cells are blue; unstable ones are orange to red, crossed and fenced off.
#[derive(Clone, Debug)]
pub(crate) struct HeatMap {
    pub title: String,
    /// One column for each, all equally wide.
    pub modes: Vec<usize>,
    /// One row for each, on a logarithmic axis. They may come in any order.
    pub step_sizes: Vec<f64>,
    /// Indexed by step size, then mode. What is not a number counts as an overflow.
    pub growth: Array2<f64>,
    /// Growth above this is unstable: 1 and an allowance for the error of the measurement.
    pub threshold: f64,
}

fn colour(fraction: f64) -> Colour {
    if fraction < STABLE_PART {
        diverging(0.1 + 0.37 * fraction / STABLE_PART)
    } else {
        let strength = (fraction - STABLE_PART) / (1.0 - STABLE_PART);
        colorous::YELLOW_ORANGE_RED.eval_continuous(0.42 + 0.5 * strength).into_array()
    }
}

/// Places on the colour bar: linear in the growth from `least` to 1, and logarithmic from there to `top`.
struct GrowthScale {
    least: f64,
    top: f64,
    is_clipped: bool,
}

impl GrowthScale {
    /// Round ends that hold `growth`.
    fn new(growth: &Array2<f64>) -> Self {
        let least = (10.0 * growth.fold(0.9_f64, |least, &value| least.min(value))).floor().max(0.0) / 10.0;
        let most = growth.fold(2.0_f64, |most, &value| most.max(value));
        let top = [2.0, 5.0, 10.0].into_iter().find(|&top| top >= most).unwrap_or(LARGEST_GROWTH);
        Self { least, top, is_clipped: most > top }
    }

    fn stable_fraction(&self, growth: f64) -> f64 {
        STABLE_PART * ((growth - self.least) / (1.0 - self.least)).clamp(0.0, 1.0 - 1e-9)
    }

    fn unstable_fraction(&self, growth: f64) -> f64 {
        STABLE_PART + (1.0 - STABLE_PART) * growth.log(self.top).clamp(0.0, 1.0)
    }

    fn colour_bar(&self) -> ColourBar<'static> {
        let stable = [0.0, 0.25, 0.5, 0.75].map(|part| self.least + part * (1.0 - self.least));
        let stable = stable.map(|value| (self.stable_fraction(value), number(value)));
        let middle = rounded(self.top.sqrt(), 2).parse().unwrap_or(self.top);
        let unstable = [1.0, middle, self.top].map(|value| (self.unstable_fraction(value), number(value)));
        let title = "growth per step (× unstable)".to_owned();
        let ticks = Ticks { title, labelled: stable.into_iter().chain(unstable).collect(), minor: Vec::new() };
        ColourBar { colour: &colour, ticks, clipped: [false, self.is_clipped] }
    }
}

impl HeatMap {
    /// Writes PNG or SVG, as the extension of `path` says.
    pub(crate) fn write(&self, path: &Path) -> Result<()> {
        let (drawing, _) = self.drawing()?;
        super::write_drawing(&drawing, path)
    }

    pub(super) fn drawing(&self) -> Result<(Drawing, PlotFrame)> {
        assert_eq!(self.growth.dim(), (self.step_sizes.len(), self.modes.len()), "each cell has a growth");
        if self.growth.is_empty() || self.step_sizes.iter().any(|size| !size.log10().is_finite()) {
            return Err(Error::invalid("the stability map has no valid cells", "give modes and positive step sizes"));
        }
        let mut rows: Vec<usize> = (0..self.step_sizes.len()).collect();
        rows.sort_by(|&a, &b| self.step_sizes[a].total_cmp(&self.step_sizes[b]));
        let edges = cell_edges(&rows.iter().map(|&row| self.step_sizes[row].log10()).collect::<Vec<_>>());
        let axis = PlotAxis { scale: AxisScale::Log, low: edges[0], high: edges[rows.len()] };
        let frame = PlotFrame::new(SIZE, [self.mode_ticks(), axis.ticks("step size νΔt/r²", SIZE[1] / TICK_ROOM[1])]);
        let corner = |row: usize, column: usize| {
            frame.point([column as f64 / self.modes.len() as f64, axis.fraction(edges[row])])
        };
        let growth = Array2::from_shape_fn(self.growth.dim(), |(row, column)| {
            Some(self.growth[[rows[row], column]]).filter(|growth| !growth.is_nan()).unwrap_or(f64::INFINITY)
        });
        let scale = GrowthScale::new(&growth);

        let mut drawing = frame.sheet();
        let mut crosses = Vec::new();
        let mut fences = Vec::new();
        for ((row, column), &value) in growth.indexed_iter() {
            let cell = SheetArea::new(corner(row, column), corner(row + 1, column + 1));
            let unstable = value > self.threshold;
            drawing.block(
                cell,
                colour(if unstable { scale.unstable_fraction(value) } else { scale.stable_fraction(value) }),
            );
            let arm = (0.15 * cell.size()[0].min(cell.size()[1])).min(3.0);
            if unstable && arm >= 1.0 {
                let x = 0.5 * (cell.left + cell.right);
                let y = 0.5 * (cell.top + cell.bottom);
                crosses.extend([arm, -arm].map(|rise| vec![[x - arm, y - rise], [x + arm, y + rise]]));
            }
            for (row_after, column_after) in [(row + 1, column), (row, column + 1)] {
                if growth.get((row_after, column_after)).is_some_and(|&after| (after > self.threshold) != unstable) {
                    fences.push(vec![corner(row_after, column_after), corner(row + 1, column + 1)]);
                }
            }
        }
        drawing.lines(crosses, 0.8, INK);
        drawing.lines(fences, 1.6, INK);

        scale.colour_bar().draw(&mut drawing, frame.area);
        frame.draw(&mut drawing, &self.title);
        Ok((drawing, frame))
    }

    fn mode_ticks(&self) -> Ticks {
        let count = self.modes.len() as f64;
        let room = text_width(&self.modes.iter().max().unwrap_or(&0).to_string(), SMALL) + 14.0;
        let labelled = self.modes.iter().enumerate().step_by((count * room / SIZE[0]).ceil() as usize);
        let labelled = labelled.map(|(column, mode)| ((column as f64 + 0.5) / count, mode.to_string())).collect();
        Ticks { title: "Fourier mode k".to_owned(), labelled, minor: Vec::new() }
    }
}

/// The edges of cells around rising `centres`.
fn cell_edges(centres: &[f64]) -> Vec<f64> {
    let first = centres[0];
    let last = centres[centres.len() - 1];
    let half = if last > first { 0.5 * (last - first) / (centres.len() - 1) as f64 } else { 0.5 };
    let inner = centres.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
    [first - half].into_iter().chain(inner).chain([last + half]).collect()
}
