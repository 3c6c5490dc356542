//! The walls as lines in a picture.

use super::sampling::SamplingGrid;
use crate::field::flow::Flow;
use crate::numerics::dense::map_each;

/// The fewest corners in the drawing of a curve.
const MIN_CORNERS: usize = 512;
/// The shortest wave of a curve spans two nodes, and so gets eight corners.
const CORNERS_PER_NODE: usize = 4;
/// The cells along each side of the view in which a surface is looked for, and the halvings that place it on an edge.
const CELLS: i32 = 128;
const HALVINGS: usize = 8;
/// The cells beyond each side of the view. Their outermost corners count as solid, which closes the outline out of sight.
const BORDER: i32 = 4;

/// The walls of a plane flow, closed, with enough corners to look smooth.
pub(super) fn curves(flow: &Flow) -> Vec<Vec<[f64; 2]>> {
    let counts: Vec<usize> =
        flow.grid().walls().iter().map(|nodes| (CORNERS_PER_NODE * nodes.len()).max(MIN_CORNERS)).collect();
    let nodes = flow.grid().outline.nodes(&counts);
    let corner = |node: usize| [nodes.positions[node][0], nodes.positions[node][1]];
    nodes.ranges.iter().map(|range| range.clone().chain([range.start]).map(corner).collect()).collect()
}

/// Segments that together enclose the fluid in a slice.
pub(super) fn section(flow: &Flow, plane: &SamplingGrid) -> Vec<Vec<[f64; 2]>> {
    trace([plane.view[0], plane.view[1]], &|[x, y]| flow.contains(plane.place([x, y, 0.0])))
}

/// The boundary of the fluid in `view`, by marching squares. Places within are in cells from the view's lower corner.
fn trace(view: [[f64; 2]; 2], is_fluid: &(dyn Fn([f64; 2]) -> bool + Sync)) -> Vec<Vec<[f64; 2]>> {
    let cells = f64::from(CELLS);
    let point = |place: [f64; 2]| {
        std::array::from_fn(|axis| {
            let [low, high] = view[axis];
            low + place[axis] / cells * (high - low)
        })
    };
    let reach = f64::from(BORDER) - 0.5;
    let is_inside =
        |place: [f64; 2]| place.iter().all(|at| (-reach..cells + reach).contains(at)) && is_fluid(point(place));

    let lines = -BORDER..=CELLS + BORDER;
    let row = |y: i32| lines.clone().map(|x| is_inside([x, y].map(f64::from))).collect::<Vec<_>>();
    let inside_by_row = map_each(lines.clone().collect(), usize::MAX, row);
    let is_corner_inside = |[x, y]: [i32; 2]| inside_by_row[(y + BORDER) as usize][(x + BORDER) as usize];

    let mut crossings = Vec::new();
    for y in -BORDER..CELLS + BORDER {
        for x in -BORDER..CELLS + BORDER {
            for edge in [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1], [x, y]].windows(2) {
                let [solid, fluid] = match [is_corner_inside(edge[0]), is_corner_inside(edge[1])] {
                    [false, true] => [edge[0], edge[1]],
                    [true, false] => [edge[1], edge[0]],
                    _ => continue,
                };
                crossings.push(point(bisect(solid.map(f64::from), fluid.map(f64::from), is_inside)));
            }
        }
    }
    // Each cell has an even number of them.
    crossings.chunks_exact(2).map(<[_]>::to_vec).collect()
}

/// A place just inside the fluid, between `solid` and `fluid`. The two cells that share an edge get the very same one.
fn bisect(mut solid: [f64; 2], mut fluid: [f64; 2], is_inside: impl Fn([f64; 2]) -> bool) -> [f64; 2] {
    for _ in 0..HALVINGS {
        let middle = [0, 1].map(|axis| 0.5 * (solid[axis] + fluid[axis]));
        if is_inside(middle) {
            fluid = middle;
        } else {
            solid = middle;
        }
    }
    fluid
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
