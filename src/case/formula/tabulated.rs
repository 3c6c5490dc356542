//! A function of time that is given by a table.

use super::enclosure::{DISC, Enclosure};
use super::interval::Interval;
use crate::digest::Digest;
use crate::error::{Error, Result};

/// A table may fall short of the run, or exceed its period, by this share, as times with few digits do.
const TIME_SLACK: f64 = 1e-9;
/// The most rows that a periodic table may pass through in a run.
const MAX_KNOTS: usize = 10_000_000;

/// How a table is read between its rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TableInterpolation {
    Linear,
    /// The cubic spline with not-a-knot ends.
    Spline,
}

/// One row of a table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reading {
    pub(crate) time: f64,
    pub(crate) value: f64,
}

/// The polynomial Σ c_k (t − start)^k between two rows.
#[derive(Clone, Copy)]
struct Cubic {
    start: f64,
    end: f64,
    coefficients: [f64; 4],
}

impl Cubic {
    /// The cubic with these values and these slopes at its ends.
    fn hermite(from: Reading, to: Reading, [first_slope, last_slope]: [f64; 2]) -> Self {
        let width = to.time - from.time;
        let chord = chord_slope(from, to);
        let early = chord - first_slope;
        let late = last_slope - chord;
        let coefficients = [from.value, first_slope, (2.0 * early - late) / width, (late - early) / (width * width)];
        Self { start: from.time, end: to.time, coefficients }
    }

    /// Its Taylor coefficients at `time`.
    fn expanded_at(&self, time: f64) -> [f64; 4] {
        let [a, b, c, d] = self.coefficients;
        let x = time - self.start;
        [a + x * (b + x * (c + x * d)), b + x * (2.0 * c + 3.0 * x * d), c + 3.0 * x * d, d]
    }
}

/// Σ |c_k| radius^k, from k = 1.
fn variation([_, b, c, d]: [f64; 4], radius: f64) -> f64 {
    radius * (b.abs() + radius * (c.abs() + radius * d.abs()))
}

fn chord_slope(from: Reading, to: Reading) -> f64 {
    (to.value - from.value) / (to.time - from.time)
}

/// A time at which one polynomial of a table gives way to the next.
pub(super) struct Knot {
    pub(super) time: f64,
    /// How far the two are apart within the shorter one's length, over the table's largest value.
    pub(super) strength: f64,
}

/// A table as a piecewise polynomial. Two rows of the same time make a jump.
pub(crate) struct Tabulated {
    /// What messages call it.
    name: String,
    pieces: Vec<Cubic>,
    period: Option<f64>,
    pub(super) digest: u64,
}

impl Tabulated {
    /// The times of the `readings` never fall.
    pub(crate) fn new(
        name: String,
        mut readings: Vec<Reading>,
        interpolation: TableInterpolation,
        period: Option<f64>,
    ) -> Result<Self> {
        let first = readings[0];
        let span = readings[readings.len() - 1].time - first.time;
        if span <= 0.0 {
            return Err(Error::invalid(format!("{name} holds only one time"), "give at least two rows"));
        }
        if let Some(period) = period {
            if span > period * (1.0 + TIME_SLACK) {
                let cause = format!("the times in {name} span {span}, more than the `period` {period}");
                return Err(Error::invalid(cause, "give the rows of one period"));
            }
            if span < period * (1.0 - TIME_SLACK) {
                readings.push(Reading { time: first.time + period, ..first });
            }
        }
        let numbers: Vec<f64> = readings.iter().flat_map(|reading| [reading.time, reading.value]).collect();
        let digest = Digest::of("table").word(interpolation as u64).numbers(period.as_slice()).numbers(&numbers);
        let mut pieces = Vec::new();
        for run in readings.chunk_by(|earlier, later| earlier.time < later.time) {
            let slopes = (interpolation == TableInterpolation::Spline && run.len() > 2).then(|| spline_slopes(run));
            pieces.extend(run.windows(2).enumerate().map(|(index, pair)| {
                let straight = [chord_slope(pair[0], pair[1]); 2];
                Cubic::hermite(pair[0], pair[1], slopes.as_ref().map_or(straight, |all| [all[index], all[index + 1]]))
            }));
        }
        Ok(Self { name, pieces, period, digest: digest.finish() })
    }

    /// The table of its slope.
    pub(super) fn derivative(&self) -> Self {
        let slope = |piece: &Cubic| {
            let [_, b, c, d] = piece.coefficients;
            Cubic { coefficients: [b, 2.0 * c, 3.0 * d, 0.0], ..*piece }
        };
        Self {
            name: self.name.clone(),
            pieces: self.pieces.iter().map(slope).collect(),
            period: self.period,
            digest: Digest::of("slope").word(self.digest).finish(),
        }
    }

    fn first_time(&self) -> f64 {
        self.pieces[0].start
    }

    /// The whole periods that lie between the table and `time`, as a time.
    fn shift(&self, time: f64) -> f64 {
        self.period.map_or(0.0, |period| period * ((time - self.first_time()) / period).floor())
    }

    fn piece(&self, time: f64) -> &Cubic {
        &self.pieces[self.pieces.partition_point(|piece| piece.end < time).min(self.pieces.len() - 1)]
    }

    pub(super) fn value(&self, time: f64) -> f64 {
        let time = time - self.shift(time);
        self.piece(time).expanded_at(time)[0]
    }

    /// Bounds on an `interval` that holds no knot.
    pub(super) fn enclosure(&self, interval: Interval) -> Enclosure {
        let half = interval.half_width();
        let middle = interval.low + half - self.shift(interval.low + half);
        let taylor = self.piece(middle).expanded_at(middle);
        let reach = variation(taylor, half);
        Enclosure::analytic(
            Interval::between(taylor[0] - reach, taylor[0] + reach),
            taylor[0],
            variation(taylor, DISC * half),
        )
    }

    /// The knots between time 0 and `end_time`, in order. A table that does not cover that run is refused.
    pub(super) fn knots(&self, end_time: f64) -> Result<Vec<Knot>> {
        let first = self.first_time();
        let last = self.pieces[self.pieces.len() - 1].end;
        let Some(period) = self.period else {
            if first > TIME_SLACK * end_time || last < (1.0 - TIME_SLACK) * end_time {
                return Err(Error::invalid(
                    format!("{} covers t = {first} to {last}, but the run goes from 0 to {end_time}", self.name),
                    "add rows for the rest, shorten the run, or give the table a `period`",
                ));
            }
            return Ok(self.own_knots().skip(1).filter(|knot| knot.time > 0.0 && knot.time < end_time).collect());
        };
        let rounds = (end_time / period).ceil() + 1.0;
        if rounds * self.pieces.len() as f64 > MAX_KNOTS as f64 {
            let cause = format!("the run passes more than {MAX_KNOTS} rows of {}", self.name);
            return Err(Error::invalid(cause, "shorten the run, or check the `period`"));
        }
        let own: Vec<Knot> = self.own_knots().collect();
        let shifts = (0..rounds as usize).map(|round| self.shift(0.0) + round as f64 * period);
        let knots = shifts.flat_map(|shift| own.iter().map(move |knot| Knot { time: knot.time + shift, ..*knot }));
        Ok(knots.filter(|knot| knot.time > 0.0 && knot.time < end_time).collect())
    }

    /// The start of each piece. The first follows the last, as in a periodic table.
    fn own_knots(&self) -> impl Iterator<Item = Knot> {
        let ends = self.pieces.iter().flat_map(|piece| [piece.coefficients[0], piece.expanded_at(piece.end)[0]]);
        let size = ends.fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
        let earlier = self.pieces.last().into_iter().chain(&self.pieces);
        earlier.zip(&self.pieces).map(move |(earlier, later)| {
            let continued = earlier.expanded_at(earlier.end);
            let difference: [f64; 4] = std::array::from_fn(|degree| later.coefficients[degree] - continued[degree]);
            let width = (earlier.end - earlier.start).min(later.end - later.start);
            Knot { time: later.start, strength: (difference[0].abs() + variation(difference, width)) / size }
        })
    }
}

/// The slopes s_i of the not-a-knot spline through three or more readings.
///
/// With widths h_i and chord slopes d_i, a continuous second derivative means
/// h_i s_(i−1) + 2(h_(i−1) + h_i) s_i + h_(i−1) s_(i+1) = 3(h_i d_(i−1) + h_(i−1) d_i).
fn spline_slopes(readings: &[Reading]) -> Vec<f64> {
    struct SlopeEquation {
        below: f64,
        diagonal: f64,
        above: f64,
        right: f64,
    }
    let widths: Vec<f64> = readings.windows(2).map(|pair| pair[1].time - pair[0].time).collect();
    let chords: Vec<f64> = readings.windows(2).map(|pair| chord_slope(pair[0], pair[1])).collect();
    // At an end the two outer pieces are one cubic; if there are no others, they are one parabola.
    let at_end = |outer: usize, inner: usize| {
        if readings.len() == 3 {
            return SlopeEquation { below: 1.0, diagonal: 1.0, above: 1.0, right: 2.0 * chords[outer] };
        }
        let both = widths[outer] + widths[inner];
        let right =
            (widths[outer] + 2.0 * both) * widths[inner] * chords[outer] + widths[outer].powi(2) * chords[inner];
        SlopeEquation { below: both, diagonal: widths[inner], above: both, right: right / both }
    };
    let mut equations = vec![at_end(0, 1)];
    equations.extend((1..widths.len()).map(|knot| SlopeEquation {
        below: widths[knot],
        diagonal: 2.0 * (widths[knot - 1] + widths[knot]),
        above: widths[knot - 1],
        right: 3.0 * (widths[knot] * chords[knot - 1] + widths[knot - 1] * chords[knot]),
    }));
    equations.push(at_end(widths.len() - 1, widths.len() - 2));
    for row in 1..equations.len() {
        let factor = equations[row].below / equations[row - 1].diagonal;
        equations[row].diagonal -= factor * equations[row - 1].above;
        equations[row].right -= factor * equations[row - 1].right;
    }
    let mut slopes = vec![0.0; equations.len() + 1];
    for (row, equation) in equations.iter().enumerate().rev() {
        slopes[row] = (equation.right - equation.above * slopes[row + 1]) / equation.diagonal;
    }
    slopes.truncate(equations.len());
    slopes
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    fn table(
        times: &[f64],
        value: impl Fn(f64) -> f64,
        interpolation: TableInterpolation,
        period: Option<f64>,
    ) -> Tabulated {
        let readings = times.iter().map(|&time| Reading { time, value: value(time) }).collect();
        Tabulated::new("w".into(), readings, interpolation, period).unwrap()
    }

    #[test]
    fn a_spline_reproduces_a_cubic_from_uneven_rows() {
        let times = [0.0, 0.1, 0.45, 0.5, 0.9, 1.3];
        for (rows, cubic_part) in [(3, 0.0), (4, 2.0), (6, 2.0)] {
            let exact = |time: f64| 1.0 - time + time * time * (3.0 + cubic_part * time);
            let spline = table(&times[..rows], exact, TableInterpolation::Spline, None);
            for time in [0.03, 0.3, times[rows - 1] - 0.01] {
                assert_abs_diff_eq!(spline.value(time), exact(time), epsilon = 1e-13);
            }
            assert!(spline.knots(times[rows - 1]).unwrap().iter().all(|knot| knot.strength < 1e-13));
        }
    }

    #[test]
    fn a_periodic_table_returns_to_its_first_row() {
        let wave = table(&[0.5, 1.0, 1.5], |time| time - 0.5, TableInterpolation::Linear, Some(2.0));
        assert_eq!([0.0, 1.25, 6.0, 7.0].map(|time| wave.value(time)), [0.5, 0.75, 0.5, 0.5]);
        let corners = wave.knots(4.0).unwrap().into_iter().filter(|knot| knot.strength > 0.0);
        assert_eq!(corners.map(|knot| knot.time).collect::<Vec<_>>(), [0.5, 1.5, 2.5, 3.5]);
    }
}
