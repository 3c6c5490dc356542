//! The walls as lines in a picture.

use super::lattice::Lattice;
use crate::flow::Flow;
use crate::numerics::dense::map_each;

/// The fewest corners in the drawing of a curve.
const CORNERS: usize = 512;
/// The cells along each side of the view in which a surface is looked for, and the halvings that place it on an edge.
const CELLS: i32 = 128;
const HALVINGS: usize = 8;

/// The walls of a plane flow, closed, with enough corners to look smooth.
pub(super) fn curves(flow: &Flow) -> Vec<Vec<[f64; 2]>> {
    let counts: Vec<usize> = flow.grid().walls().iter().map(|nodes| (4 * nodes.len()).max(CORNERS)).collect();
    let nodes = flow.grid().outline.nodes(&counts);
    let corner = |node: usize| [nodes.positions[node][0], nodes.positions[node][1]];
    nodes.ranges.iter().map(|range| range.clone().chain([range.start]).map(corner).collect()).collect()
}

/// Segments that together enclose the fluid in a slice.
pub(super) fn section(flow: &Flow, plane: &Lattice) -> Vec<Vec<[f64; 2]>> {
    trace([plane.view[0], plane.view[1]], &|[x, y]| flow.contains(plane.place([x, y, 0.0])))
}

/// Marching squares. Everything a little beyond the `view` counts as solid, which closes the outline out of sight.
fn trace(view: [[f64; 2]; 2], is_fluid: &(dyn Fn([f64; 2]) -> bool + Sync)) -> Vec<Vec<[f64; 2]>> {
    let cells = f64::from(CELLS);
    let lines = -4..=CELLS + 4;
    let point =
        |place: [f64; 2]| [0, 1].map(|axis| view[axis][0] + place[axis] / cells * (view[axis][1] - view[axis][0]));
    let is_inside = |place: [f64; 2]| place.iter().all(|at| (-3.5..cells + 3.5).contains(at)) && is_fluid(point(place));
    let row = |y: i32| lines.clone().map(|x| is_inside([x, y].map(f64::from))).collect::<Vec<_>>();
    let sides = map_each(lines.clone().collect(), usize::MAX, row);
    let side = |[x, y]: [i32; 2]| sides[(y - lines.start()) as usize][(x - lines.start()) as usize];
    // Starting from the end in the fluid gives the two cells that share an edge the very same point.
    let crossing = |from: [i32; 2], to: [i32; 2]| {
        let mut ends = (if side(from) { [to, from] } else { [from, to] }).map(|end| end.map(f64::from));
        for _ in 0..HALVINGS {
            let middle = [0, 1].map(|axis| 0.5 * (ends[0][axis] + ends[1][axis]));
            ends[usize::from(is_inside(middle))] = middle;
        }
        point(ends[1])
    };
    let cell = |[x, y]: [i32; 2]| {
        let corners = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1], [x, y]];
        let crossed = corners.windows(2).filter(|edge| side(edge[0]) != side(edge[1]));
        crossed.map(|edge| crossing(edge[0], edge[1])).collect::<Vec<_>>()
    };
    let starts = *lines.start()..*lines.end();
    let ends: Vec<[f64; 2]> = starts.clone().flat_map(|y| starts.clone().map(move |x| [x, y])).flat_map(cell).collect();
    ends.chunks_exact(2).map(<[_]>::to_vec).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_section_lies_on_the_wall_and_closes_out_of_sight() {
        let segments = trace([[-1.0, 1.0], [0.0, 2.0]], &|[x, y]| x.hypot(y - 0.2) > 0.5);
        let ends = segments.concat();
        let seen: Vec<_> = ends.iter().filter(|[x, y]| x.abs() <= 1.0 && (0.0..=2.0).contains(y)).collect();
        assert!(seen.len() > 200 && seen.iter().all(|[x, y]| (x.hypot(y - 0.2) - 0.5).abs() < 1e-4));
        assert!(ends.iter().all(|end| ends.iter().filter(|other| *other == end).count() % 2 == 0));
    }
}
