//! Evenly spaced streamlines, by the method of Jobard and Lefer (1997).

use std::collections::VecDeque;

use super::drawing::{Point, SheetArea, distance};

/// The length of a step along a line, in points.
const STEP: f64 = 1.0;
/// A line ends when it is this fraction of the spacing from another.
const CLOSEST: f64 = 0.35;
/// The most steps from a seed in each direction.
const MAX_STEPS: isize = 20_000;
/// The length of line for each arrowhead, in steps.
const ARROW_STEPS: usize = 260;
/// The length of an arrowhead, and of the shortest line that gets one, in steps.
const HEAD_STEPS: usize = 6;
const SHORTEST_WITH_HEAD: usize = 30;
/// Multiples of the golden ratio spread evenly, which staggers the arrowheads.
const STAGGER: f64 = 0.618;

/// Lines along `direction`, about `spacing` apart. It gives a unit vector, or `None` where lines must end.
pub(super) fn streamlines(
    area: SheetArea,
    spacing: f64,
    direction: &dyn Fn(Point) -> Option<Point>,
) -> Vec<Vec<Point>> {
    let counts = area.size().map(|length| (length / spacing) as usize + 1);
    let mut tracer = Tracer { area, spacing, direction, counts, cells: vec![Vec::new(); counts[0] * counts[1]] };
    let mut lines: Vec<Vec<Point>> = Vec::new();
    // Lines are seeded beside earlier lines. A lattice, from the middle outwards, reaches the regions they miss.
    let middle = [0.5 * (area.left + area.right), 0.5 * (area.top + area.bottom)];
    let offset = |index: usize, axis: usize| middle[axis] + 0.5 * spacing * (index as f64 - counts[axis] as f64);
    let lattice = ndarray::indices((2 * counts[0], 2 * counts[1])).into_iter();
    let mut lattice: Vec<Point> = lattice.map(|(column, row)| [offset(column, 0), offset(row, 1)]).collect();
    lattice.sort_by(|&a, &b| distance(b, middle).total_cmp(&distance(a, middle)));
    let mut seeds = VecDeque::new();
    while let Some(seed) = seeds.pop_front().or_else(|| lattice.pop()) {
        let Some(line) = tracer.line(seed, lines.len()) else { continue };
        for pair in line.windows(2).step_by(4) {
            let [x, y] = pair[0];
            let [next_x, next_y] = pair[1];
            seeds.extend(
                [spacing / STEP, -spacing / STEP].map(|side| [x - side * (next_y - y), y + side * (next_x - x)]),
            );
        }
        lines.push(line);
    }
    lines
}

/// Arrowheads along `lines`, staggered so that those of neighbours do not bunch.
pub(super) fn arrowheads(lines: &[Vec<Point>]) -> impl Iterator<Item = Vec<Point>> {
    lines.iter().enumerate().filter(|(_, line)| line.len() > SHORTEST_WITH_HEAD).flat_map(|(number, line)| {
        let stretch = line.len() / line.len().div_ceil(ARROW_STEPS);
        let first = (stretch as f64 * (0.25 + 0.5 * (STAGGER * number as f64).fract())) as usize;
        (first..line.len() - HEAD_STEPS).step_by(stretch).map(|index| {
            let [x, y] = line[index];
            let tip = line[index + HEAD_STEPS];
            let along_x = tip[0] - x;
            let along_y = tip[1] - y;
            let corner =
                |along: f64, side: f64| [x + along * along_x - side * along_y, y + along * along_y + side * along_x];
            vec![corner(1.1, 0.0), corner(-0.1, 0.45), corner(0.15, 0.0), corner(-0.1, -0.45)]
        })
    })
}

#[derive(Clone, Copy)]
struct Visit {
    point: Point,
    line: usize,
    /// Steps from the line's seed; negative upstream.
    step: isize,
}

struct Tracer<'a> {
    area: SheetArea,
    spacing: f64,
    direction: &'a dyn Fn(Point) -> Option<Point>,
    counts: [usize; 2],
    /// The points drawn so far, in square cells as wide as the spacing.
    cells: Vec<Vec<Visit>>,
}

impl Tracer<'_> {
    fn cell(&self, [x, y]: Point) -> [usize; 2] {
        [((x - self.area.left) / self.spacing) as usize, ((y - self.area.top) / self.spacing) as usize]
    }

    fn is_crowded(&self, point: Point, radius: f64, counts: impl Fn(&Visit) -> bool) -> bool {
        let cell = self.cell(point);
        let [columns, rows] = [0, 1].map(|axis| cell[axis].saturating_sub(1)..(cell[axis] + 2).min(self.counts[axis]));
        let mut near = rows.flat_map(|row| self.cells[row * self.counts[0]..][columns.clone()].iter().flatten());
        near.any(|visit| distance(visit.point, point) < radius && counts(visit))
    }

    fn visits(&mut self, point: Point) -> &mut Vec<Visit> {
        let [column, row] = self.cell(point);
        &mut self.cells[row * self.counts[0] + column]
    }

    /// The line through `seed`, in the direction of the flow, if there is room for one.
    fn line(&mut self, seed: Point, number: usize) -> Option<Vec<Point>> {
        if !self.area.contains(seed) || self.is_crowded(seed, 0.97 * self.spacing, |_| true) {
            return None;
        }
        // A line that starts against a wall or an edge tends to run along it.
        let [right, down] = (self.direction)(seed)?;
        let beside =
            [0.25, -0.25].map(|side| [seed[0] - side * self.spacing * down, seed[1] + side * self.spacing * right]);
        if beside.iter().any(|&point| !self.area.contains(point) || (self.direction)(point).is_none()) {
            return None;
        }
        self.visits(seed).push(Visit { point: seed, line: number, step: 0 });
        let downstream = self.follow(seed, number, 1);
        let mut line = if downstream.last() == Some(&seed) { Vec::new() } else { self.follow(seed, number, -1) };
        line.reverse();
        line.push(seed);
        line.extend(downstream);
        if line.len() as f64 * STEP < 1.5 * self.spacing {
            line.iter().for_each(|&point| self.visits(point).retain(|visit| visit.line != number));
            return None;
        }
        Some(line)
    }

    /// The points after `seed` (`sign` = 1) or before it (-1). A closed line ends with the seed.
    fn follow(&mut self, seed: Point, number: usize, sign: isize) -> Vec<Point> {
        let mut points = Vec::new();
        let mut point = seed;
        let recent = (self.spacing / STEP) as isize;
        for count in 1..MAX_STEPS {
            let Some(next) = self.advance(point, sign as f64 * STEP) else { break };
            let gap = distance(next, seed);
            // A line that heads straight for its seed is about to close, and may come near its own start.
            let closing = sign > 0 && count > recent && distance(point, seed) - gap > 0.7 * STEP;
            if closing && gap < 1.5 * STEP {
                points.extend([next, seed]);
                break;
            }
            let step = sign * count;
            let is_own = |visit: &Visit| (visit.step - step).abs() <= recent || closing && visit.step <= recent;
            if self.is_crowded(next, CLOSEST * self.spacing, |visit| visit.line != number || !is_own(visit)) {
                break;
            }
            self.visits(next).push(Visit { point: next, line: number, step });
            points.push(next);
            point = next;
        }
        points
    }

    /// A step of the midpoint rule. There is none across a stagnation point, where the direction turns round.
    fn advance(&self, [x, y]: Point, length: f64) -> Option<Point> {
        let first = (self.direction)([x, y])?;
        let second = (self.direction)([x + 0.5 * length * first[0], y + 0.5 * length * first[1]])?;
        let next = [x + length * second[0], y + length * second[1]];
        let third = (self.direction)(next)?;
        (self.area.contains(next) && first[0] * third[0] + first[1] * third[1] > 0.5).then_some(next)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vortex_gives_evenly_spaced_closed_circles_up_to_its_wall() {
        let radius = |point: Point| distance(point, [0.0; 2]);
        let direction = |point: Point| {
            (1e-9..95.0).contains(&radius(point)).then(|| [-point[1], point[0]].map(|part| part / radius(point)))
        };
        let lines = streamlines(SheetArea::new([-100.0; 2], [100.0; 2]), 16.0, &direction);
        assert_eq!(lines.len(), 6);
        for (index, line) in lines.iter().enumerate() {
            assert_eq!(line.first(), line.last());
            assert!(line.iter().all(|&point| (radius(point) - 8.0 - 16.0 * index as f64).abs() < 0.2));
        }
        for head in arrowheads(&lines) {
            let tip = head[0];
            let notch = head[2];
            assert!(notch[0] * tip[1] - notch[1] * tip[0] > 0.0, "arrows point with the flow");
        }
    }
}
