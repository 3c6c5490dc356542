//! Outlines in the layouts and formats that people have, and the command that draws them.

use std::f64::consts::{PI, TAU};
use std::fs;

use super::Desk;

const WALLS: &str = "walls case.toml --tolerance 1e-6 --threads 1";
/// That of the ellipse with the semi-axes 1 and 0.6, which is 4 E(0.64).
const PERIMETER: f64 = 5.105_399_772_679_626;

/// A vessel whose wall is in `file`. Its probe is in the ellipse, but not in the ellipse with x and y exchanged.
fn desk(file: impl AsRef<[u8]>, keys: &str) -> Desk {
    desk_with_probe(file, keys, [0.9, 0.0])
}

fn desk_with_probe(file: impl AsRef<[u8]>, keys: &str, probe: [f64; 2]) -> Desk {
    let case = format!("end_time = 1\nprobes = [{probe:?}]\n[[boundary]]\nshape = 'points'\nfile = 'wall'\n{keys}");
    let desk = Desk::with_case(case);
    fs::write(desk.path("wall"), file).unwrap();
    desk
}

/// Checks the perimeter and that the probe is in the fluid, and gives the warnings.
#[track_caller]
fn assert_wall(desk: &Desk, perimeter: f64, tolerance: f64) -> String {
    let [table, warnings] = desk.expect(WALLS, 0);
    let found: f64 = table.lines().nth(1).unwrap().split_whitespace().last().unwrap().parse().unwrap();
    assert!((found / perimeter - 1.0).abs() < tolerance, "{found} is not {perimeter}: {warnings}");
    desk.expect(super::QUICK, 0);
    warnings
}

fn ellipse() -> Vec<[f64; 2]> {
    (0..48).map(|index| TAU * f64::from(index) / 48.0).map(|angle| [angle.cos(), 0.6 * angle.sin()]).collect()
}

fn rows(points: &[[f64; 2]], row: impl Fn(f64, f64) -> String) -> String {
    points.iter().map(|&[x, y]| row(x, y) + "\n").collect()
}

fn plain(points: &[[f64; 2]]) -> String {
    rows(points, |x, y| format!("{x:.12} {y:.12}"))
}

#[test]
fn every_layout_gives_the_ellipse() {
    let points = ellipse();
    let upper: Vec<_> = points[..=24].iter().rev().copied().collect();
    let lower: Vec<_> = upper.iter().map(|&[x, y]| [x, -y]).collect();
    let mut sorted = points.clone();
    sorted.sort_by(|left, right| left[0].total_cmp(&right[0]));
    for (text, note) in [
        (format!("60% THICK\n{}\nDrawn in 1998", plain(&points)), ""),
        (format!("Section\n 25. 25.\n\n{}\n{}", plain(&upper), plain(&lower)), ""),
        (format!("Upper side\n{}Lower side\n{}", plain(&upper), plain(&lower)), ""),
        (format!("x,y,z\n{}", rows(&points, |x, y| format!("{x},{y},0"))), ""),
        (format!("lat,lon\n{}", rows(&points, |x, y| format!("{y},{x}"))), "the longitude is taken for x"),
        (format!("row,col\n{}", rows(&points, |x, y| format!("{y},{x}"))), "the column is taken for x"),
        (plain(&sorted), "sorted by x"),
    ] {
        let warnings = assert_wall(&desk(&text, ""), PERIMETER, 2e-6);
        assert!(warnings.contains(note) && warnings.is_empty() == note.is_empty(), "{warnings}");
    }
}

#[test]
fn one_of_several_outlines_is_chosen_by_its_number() {
    let small: Vec<_> = ellipse().iter().map(|&[x, y]| [0.5 * x + 3.0, 0.5 * y]).collect();
    for between in ["\n", "", "second body\n", "nan nan\n", "999.0 999.0\n", "48\n"] {
        let text = plain(&small) + between + &plain(&ellipse());
        desk(&text, "").assert_fails(WALLS, 2, &["holds 2 outlines", "`outline = 1`"]);
        assert_wall(&desk(&text, "outline = 2"), PERIMETER, 2e-6);
    }
    desk(plain(&small), "outline = 2").assert_fails(WALLS, 2, &["case.toml:6", "holds 1"]);
}

#[test]
fn svg_shapes_are_placed_by_their_transforms_with_y_upwards() {
    let svg = |body: &str| format!("<?xml version='1.0'?>\n<svg xmlns='http://www.w3.org/2000/svg'>{body}</svg>");
    for body in [
        "<path d='M 1,0 A 1,0.6 0 1,1 -1,0 A 1,0.6 0 1,1 1,0 Z'/>",
        "<path d='m1 0a.6 1 90 01-2 0 .6 1 90 012 0z'/>",
        "<defs><rect width='9' height='9'/></defs><ellipse rx='1' ry='.6'/>",
        "<rect x='-1' y='-.6' width='2' height='1.2' rx='1' ry='.6'/>",
        "<g transform='rotate(90) translate(0 -2)'><circle cy='1' r='.5' transform='scale(1.2 2)'/></g>",
    ] {
        assert_wall(&desk(svg(body), ""), PERIMETER, 2e-6);
    }
    assert_wall(&desk_with_probe(svg("<circle cx='5' cy='3' r='1'/>"), "", [5.0, -3.0]), TAU, 2e-6);
    // Four parabolas, of the length 1 + asinh(1)/√2 each, as quadratic and as cubic segments.
    let parabolas = 4.0 + 8f64.sqrt() * 1f64.asinh();
    assert_wall(&desk(svg("<path d='M1 0Q1 1 0 1T-1 0t1-1T1 0'/>"), ""), parabolas, 1e-4);
    assert_wall(&desk(svg("<path d='M3 0C3 2 2 3 0 3S-3 2-3 0s1-3 3-3S3-2 3 0z'/>"), ""), 3.0 * parabolas, 1e-4);
    let rounded = "<rect x='-2' y='-1' width='4' height='2' rx='.5'/>";
    assert_wall(&desk(svg(rounded), ""), 8.0 + PI, 1e-4);
    for (body, words) in [
        ("<path d='M0 0L1 1L2 0'/>", "no closed path"),
        ("<path d='M0 0L1 x'/>", "wall:2: the path is damaged"),
        ("<circle r='1cm'/>", "not a plain number"),
        ("<circle r='1'>", "the SVG is damaged"),
        ("<circle r='1'/><circle r='2'/>", "holds 2 outlines"),
    ] {
        desk(svg(body), "").assert_fails(WALLS, 2, &[words]);
    }
}

#[test]
fn other_formats_are_named() {
    let binary_stl = [&[0; 80][..], &1u32.to_le_bytes(), &[0; 50]].concat();
    for (bytes, kind) in [
        (&binary_stl[..], "an STL mesh"),
        (b"solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\n", "an STL mesh"),
        (b"  0\r\nSECTION\r\n  2\r\nENTITIES\r\n", "a DXF drawing"),
        (b"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n", "a Gmsh mesh"),
        (b"Point(1) = {0, 0, 0, 0.1};\n", "a Gmsh geometry script"),
    ] {
        desk(bytes, "").assert_fails(WALLS, 2, &[kind]);
    }
}

#[test]
fn the_keys_round_off_corners_and_are_checked() {
    let square = "-1 -1\n1 -1\n1 1\n-1 1\n";
    // A fillet of radius r passes (√2 − 1) r from the corner and saves (2 − π/2) r. It takes ¾ of the smoothing.
    let radius = 0.75 * 0.1 / (2f64.sqrt() - 1.0);
    let warnings = assert_wall(&desk(square, "corners = []\nsmoothing = 0.1"), 8.0 - (8.0 - TAU) * radius, 2e-3);
    assert!(warnings.contains("lie up to 7."), "{warnings}");
    for (keys, words) in [
        ("smoothing = 0", "`smoothing` cannot be 0"),
        ("corners = [[0, 5]]", "no point near there"),
        ("corners = 'some'", "corners"),
    ] {
        desk(square, keys).assert_fails(WALLS, 2, &["case.toml:6", words]);
    }
}

#[test]
fn walls_are_drawn_even_if_they_cannot_be_solved_on() {
    let circle = "[[boundary]]\nshape = 'circle'\nradius = 1\n";
    let desk = Desk::with_case(format!("end_time = 1\n{circle}"));
    desk.expect("walls case.toml", 0);
    assert!(fs::read(desk.path("walls.png")).unwrap().starts_with(b"\x89PNG"));
    let desk = Desk::with_case(format!("end_time = 1\n{circle}{circle}center = [1, 0]"));
    desk.assert_fails("walls case.toml --out crossed.svg", 2, &["drawn in crossed.svg", "cross"]);
    assert!(fs::read_to_string(desk.path("crossed.svg")).unwrap().contains("walls"));
}
