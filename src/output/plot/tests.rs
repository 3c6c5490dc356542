//! Whole figures, checked by the colours at known places.

use std::f64::consts::TAU;
use std::fs::File;

use ndarray::array;

use super::axis::AxisScale;
use super::colour::{Colour, SERIES, WHITE, diverging, sequential};
use super::drawing::Graphic;
use super::frame::PlotFrame;
use super::picture::{Limits, SOLID};
use super::raster::{PRINT_SCALE, Raster};
use super::*;
use crate::output::files::FieldGrid;

/// The colour at these fractions of the axes.
fn pixel((raster, frame): &(Raster, PlotFrame), fractions: [f64; 2]) -> Colour {
    let [x, y] = frame.point(fractions).map(|place| (place * PRINT_SCALE) as usize);
    raster.pixels[y * raster.width + x]
}

fn is_near(a: Colour, b: Colour) -> bool {
    a.iter().zip(b).all(|(a, b)| a.abs_diff(b) <= 5)
}

fn plain<'a>(grid: &'a FieldGrid, field: &'a str, shading: Shading) -> Picture<'a> {
    let title = String::new();
    let axes = ["x", "y"];
    Picture { grid, field, shading, title, label: field, axes, walls: &[], exterior: true, noise: 0.0 }
}

fn render(picture: &Picture<'_>) -> (Raster, PlotFrame) {
    picture.render(Limits::of(std::slice::from_ref(picture), picture.shading).unwrap(), PRINT_SCALE).unwrap()
}

fn circle(centre: f64, radius: f64) -> Vec<[f64; 2]> {
    let angles = (0..=360).map(|index| TAU * f64::from(index % 360) / 360.0);
    angles.map(|angle| [centre + radius * angle.cos(), centre + radius * angle.sin()]).collect()
}

/// A square of half-width `size` with fluid between the radii `ring`, and a field that rises from -1 to 1 along y.
fn ramp(centre: f64, size: f64, ring: std::ops::Range<f64>) -> FieldGrid {
    let in_fluid = |[x, y, _]: [f64; 3]| ring.contains(&((x - centre).hypot(y - centre) / size));
    let mut grid = FieldGrid::new(&[[centre - size, centre + size]; 2], &[41, 41], in_fluid).unwrap();
    grid.set("ramp", 1, &grid.fluid_points().map(|[_, y, _]| (y - centre) / size).collect::<Vec<_>>());
    grid
}

#[test]
fn colours_are_true_right_up_to_the_walls_at_any_scale_and_place() {
    for (centre, size, exterior) in [(0.0, 1.0, true), (0.0, 1e-6, false), (1e6, 1.0, false)] {
        let grid = ramp(centre, size, 0.4..if exterior { 2.0 } else { 0.93 });
        let walls = [circle(centre, 0.4 * size), circle(centre, 0.93 * size)];
        let walls = &walls[..if exterior { 1 } else { 2 }];
        let figure = render(&Picture { walls, exterior, ..plain(&grid, "ramp", Shading::Diverging) });
        let top = if exterior { 1.0 } else { 0.9 };
        for (radius, in_fluid) in [(0.39, false), (0.41, true), (0.92, true), (0.94, exterior)] {
            for [x, y] in circle(0.0, radius) {
                let expected = if in_fluid { diverging(0.5 + 0.5 * y / top) } else { SOLID };
                assert!(is_near(pixel(&figure, [0.5 + 0.5 * x, 0.5 + 0.5 * y]), expected), "{x}, {y} of {size}");
            }
        }
    }
}

fn uniform_flow(upper: [f64; 2], speed: f64) -> FieldGrid {
    let mut grid = FieldGrid::new(&upper.map(|top| [0.0, top]), &[8, 8], |_| true).unwrap();
    grid.set("velocity", 2, &[speed, 0.0].repeat(64));
    grid
}

#[test]
fn streamlines_appear_only_where_there_is_flow_in_a_domain_of_any_shape() {
    for upper in [[1.0, 1.0], [1e4, 1.0], [1.0, 1e4]] {
        for (speed, colour) in [(0.0, sequential(0.0)), (1e-200, sequential(1.0))] {
            let figure = render(&plain(&uniform_flow(upper, speed), "velocity", Shading::Sequential));
            let bare = (100..900).filter(|&step| pixel(&figure, [0.5, f64::from(step) / 1e3]) == colour).count();
            assert!(if speed == 0.0 { bare == 800 } else { (550..790).contains(&bare) }, "{bare} in {upper:?}");
        }
    }
}

#[test]
fn a_thin_layer_does_not_set_the_colour_scale() {
    let mut grid = FieldGrid::new(&[[0.0, 1.0]; 2], &[100, 100], |_| true).unwrap();
    grid.set("vorticity", 1, &grid.fluid_points().map(|[x, y, _]| if y == 0.0 { 30.0 } else { x }).collect::<Vec<_>>());
    let limits = Limits::of(&[plain(&grid, "vorticity", Shading::Diverging)], Shading::Diverging).unwrap();
    assert!((0.9..=1.0).contains(&limits.axis.high) && limits.axis.low == -limits.axis.high);
}

#[test]
fn an_animation_keeps_one_colour_scale() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("flow.gif");
    let grids = [0.5, 2.0].map(|speed| uniform_flow([1.0; 2], speed));
    write_gif(&path, &grids.each_ref().map(|grid| plain(grid, "velocity", Shading::Sequential)), 10.0).unwrap();
    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let mut decoder = options.read_info(File::open(&path).unwrap()).unwrap();
    for fraction in [0.25, 1.0] {
        let frame = decoder.read_next_frame().unwrap().unwrap();
        let matching = frame.buffer.chunks(4).filter(|rgba| is_near([rgba[0], rgba[1], rgba[2]], sequential(fraction)));
        assert!(matching.count() > frame.buffer.len() / 10 && frame.delay == 10);
    }
    assert!(decoder.read_next_frame().unwrap().is_none());
    assert!(write_gif(&path, &[], 10.0).is_err());
}

#[test]
fn a_power_law_is_straight_and_bad_points_leave_gaps() {
    let mut chart = Chart::new("", ("x", AxisScale::Log), ("y", AxisScale::Log));
    chart.add("a", Style::Line, [[1.0, 1.0], [10.0, 1e-2], [20.0, 0.0], [100.0, 1e-4], [1e3, 1e-6], [1e4, f64::NAN]]);
    let (drawing, frame) = chart.drawing();
    let figure = (Raster::of(&drawing), frame);
    assert_eq!([0.2, 0.45, 0.8].map(|x| pixel(&figure, [x, 1.0 - x])), [SERIES[0], WHITE, SERIES[0]]);
}

#[test]
fn any_data_stays_on_the_sheet() {
    let values = [0.0, -1.0, 1.0, 1.0 + 1e-15, 5e-324, 1e299, f64::MAX, f64::INFINITY, f64::NAN];
    for (scale, (a, b)) in [AxisScale::Linear, AxisScale::Log]
        .into_iter()
        .flat_map(|scale| values.into_iter().flat_map(move |a| values.map(|b| (scale, (a, b)))))
    {
        let mut chart = Chart::new("", ("x", scale), ("y", scale));
        chart.add("none", Style::Line, []);
        chart.add("two", Style::LineAndMarkers, [[a, b], [b, a]]);
        chart.add_slope(-2.0);
        if a < b {
            chart.set_equal_aspect();
        }
        let drawing = chart.drawing().0;
        let points = drawing.shapes.iter().flat_map(|(shape, _)| match shape {
            Graphic::Block(area) => area.outline(),
            Graphic::Polygon(outline) => outline.clone(),
            Graphic::Lines { lines, .. } => lines.concat(),
            Graphic::Text { at, .. } => vec![*at],
        });
        let sheet = drawing::SheetArea::new([0.0; 2], drawing.size);
        assert!(points.into_iter().all(|point| sheet.contains(point)), "{a:e} and {b:e} on {scale:?}");
    }
}

#[test]
fn files_hold_the_chart_and_text_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    let mut chart = Chart::new("<script>&\u{1}", ("x", AxisScale::Linear), ("y", AxisScale::Log));
    chart.add("</text>", Style::LineAndMarkers, [[0.0, 1e-8], [1.0, 1e-2]]);
    let [svg, png, other] = ["a.svg", "a.PNG", "a.pdf"].map(|name| folder.path().join(name));
    chart.write(&svg).unwrap();
    let svg = std::fs::read_to_string(svg).unwrap();
    let drawing = chart.drawing().0;
    for part in
        ["&#60;script&#62;&#38;\u{fffd}", "&#60;/text&#62;", "10⁻⁸", &format!("<svg width=\"{}\"", drawing.size[0])]
    {
        assert!(svg.contains(part), "{part}");
    }
    chart.write(&png).unwrap();
    let mut reader = png::Decoder::new(File::open(png).unwrap()).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size()];
    reader.next_frame(&mut bytes).unwrap();
    assert!(bytes == Raster::of(&drawing).pixels.as_flattened());
    assert!(chart.write(&other).is_err());
}

#[test]
fn the_least_instability_changes_the_hue() {
    let growth = array![[1.000_01, f64::NAN], [1.0 + 1e-12, 0.2]];
    let map = HeatMap {
        title: String::new(),
        modes: vec![1, 2],
        step_sizes: vec![0.1, 0.001],
        growth,
        threshold: 1.0 + 1e-9,
    };
    let (drawing, frame) = map.drawing().unwrap();
    let figure = (Raster::of(&drawing), frame);
    for x in [0.1, 0.9] {
        let [red, _, blue] = pixel(&figure, [x, 0.9]);
        let [stable_red, _, stable_blue] = pixel(&figure, [x, 0.1]);
        assert!(red.saturating_sub(blue) > 100 && stable_blue > stable_red);
    }
    assert!(HeatMap { step_sizes: vec![0.1, 0.0], ..map }.drawing().is_err());
}

#[test]
fn guides_and_their_labels_keep_clear_of_the_data() {
    let mut chart = Chart::new("", ("x", AxisScale::Log), ("y", AxisScale::Log));
    // Bundles of close curves, which cross each other.
    for (order, factor) in [(2, 1.0), (2, 0.6), (2, 0.3), (4, 30.0), (4, 10.0), (6, 1e3)] {
        chart.add("", Style::LineAndMarkers, [2.0, 4.0, 8.0, 16.0, 32.0].map(|x: f64| [x, factor / x.powi(order)]));
        chart.add_slope(-f64::from(order));
    }
    let mut drawn = chart.draw_data([520.0, 390.0], true);
    assert_eq!(drawn.guides.len(), 3);
    drawn.drawing.shapes.retain(|(_, colour)| SERIES.contains(colour));
    let data = Raster::of(&drawn.drawing);
    for guide in &drawn.guides {
        let area = guide.label_area;
        for share in (0..=40).map(|step| f64::from(step) / 40.0) {
            let y = area.top + share * area.size()[1];
            let in_label = (0..=10).map(|step| [area.left + f64::from(step) / 10.0 * area.size()[0], y]);
            for point in in_label.chain([drawing::between(guide.ends[0], guide.ends[1], share)]) {
                let [x, y] = point.map(|place| (place * PRINT_SCALE) as usize);
                assert_eq!(data.pixels[y * data.width + x], WHITE, "{point:?}");
            }
        }
    }
}

#[test]
fn neither_a_law_nor_a_later_series_hides_a_marker() {
    let mut chart = Chart::new("", ("x", AxisScale::Linear), ("y", AxisScale::Linear));
    for style in [Style::LineAndMarkers, Style::LineAndMarkers, Style::Line, Style::Band] {
        chart.add("", style, [[-1.0, -1.0], [0.0, 0.0], [1.0, 1.0]]);
    }
    let (drawing, frame) = chart.drawing();
    assert_eq!(pixel(&(Raster::of(&drawing), frame), [0.5, 0.5]), SERIES[0]);
}
