//! Files as people save them give the clean file's result, or a message that names the cause.

use std::f64::consts::TAU;
use std::fs;

use super::{Desk, QUICK, VORTEX};

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn a_case_means_the_same_however_it_is_saved() {
    let clean = Desk::with_case(VORTEX).flow(QUICK);
    for saved in [
        format!("\u{feff}{VORTEX}").into_bytes(),
        utf16(&format!("\u{feff}{VORTEX}").replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(VORTEX, u16::to_be_bytes),
        [b"# 20 \xb0C, d\xe9bit\n", VORTEX.as_bytes()].concat(),
        VORTEX.replace('\n', "\r\n").into_bytes(),
        VORTEX.replace('^', "**").into_bytes(),
        VORTEX.to_uppercase().into_bytes(),
        VORTEX.replace("[define]", "[define]\nfour = 4").replace("4*t", "four*t").into_bytes(),
        VORTEX.replace("[0.5, 0.4]", "['1/2', 0.4]").replace("= 1.0", "= 1").into_bytes(),
    ] {
        assert_eq!(Desk::with_case(&saved).flow(QUICK), clean, "{}", String::from_utf8_lossy(&saved));
    }
}

fn desk_with(points: impl AsRef<[u8]>) -> Desk {
    let desk = Desk::with_case(VORTEX.replace("\"ellipse\"\nsemi_axes = [0.5, 0.4]", "'points'\nfile = 'wall.csv'"));
    fs::write(desk.path("wall.csv"), points).unwrap();
    desk
}

/// Rows for 60 values of the parameter.
fn rows(point: impl Fn(f64) -> [f64; 2]) -> String {
    (0..60).map(|index| point(TAU * f64::from(index) / 60.0)).map(|[x, y]| format!("{x:?},{y:?}\n")).collect()
}

fn ellipse(parameter: f64) -> [f64; 2] {
    [0.5 * parameter.cos(), 0.4 * parameter.sin()]
}

#[test]
fn a_point_file_means_the_same_however_it_is_saved() {
    let text = rows(ellipse);
    let clean = desk_with(&text).flow(QUICK);
    for saved in [
        format!("\u{feff}x,y\r\n{}", text.replace('\n', "\r\n")).into_bytes(),
        utf16(&format!("\u{feff}{}", text.replace(',', "\t")), u16::to_le_bytes),
        [b"Profil \xe0 20 \xb0C\n\nx;y\n", text.replace(',', ";").replace('.', ",").as_bytes()].concat(),
        format!("# the wall\n{}", text.replace(',', "   ").replace('\n', " # a point\n\n")).into_bytes(),
        format!("{text}0.5,0.0\n").into_bytes(),
    ] {
        assert_eq!(desk_with(&saved).flow(QUICK), clean, "{}", String::from_utf8_lossy(&saved));
    }
}

#[test]
fn uneven_points_in_either_direction_give_the_flow_of_the_curve() {
    let line = "run case.toml --tolerance 1e-6 --threads 1";
    let uneven = rows(|parameter| ellipse(-parameter - 0.04 * (1e3 * parameter * parameter).sin()));
    let [found, exact] = [desk_with(uneven), Desk::with_case(VORTEX)].map(|desk| desk.flow(line));
    // The torque, unlike the velocity, depends on where the wall is.
    let [found, exact] = [found, exact].map(|flow| flow[1][0]["torque"].as_f64().unwrap());
    assert!((found - exact).abs() < 1e-4 * exact.abs(), "{found} is not {exact}");
}

#[test]
fn doubtful_outlines_are_reported() {
    let noisy = |size: f64| rows(|parameter| ellipse(parameter).map(|x| x + size * (1e5 * (x + parameter)).sin()));
    for (text, words) in [
        (noisy(1e-1), "wall.csv"),
        (rows(|parameter| ellipse(0.7 * parameter)), "open"),
        (rows(ellipse).replace('.', ","), "wall.csv:1"),
        (rows(ellipse).replacen('\n', "\n#N/A,0.1\n", 1), "wall.csv:2"),
    ] {
        desk_with(text).assert_fails(QUICK, 2, &[words]);
    }
    let [_, warnings] = desk_with(noisy(1e-5)).expect(QUICK, 0);
    assert!(warnings.lines().any(|line| line.starts_with("warning") && line.contains("wall.csv")), "{warnings}");
}
