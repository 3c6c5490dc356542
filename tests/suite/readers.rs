//! Damaged and outsized files get an error that blames the input, or else finite numbers.

mod mutation;
mod samples;

use mixpot::{Case, Result, Settings, WallGrid};
use mutation::Mutator;
use samples::FileKind;

/// Messages quote files, but never at length.
const LONGEST_MESSAGE: usize = 2000;

fn read(case: &str, file: &str) -> Result<Case> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("input"), file).unwrap();
    Case::parse(case, folder.path())
}

fn nodes(case: Case) -> Result<Vec<f64>> {
    Ok(WallGrid::new(&case.problem, &Settings::new().tolerance(1e-2).points(64))?.positions().concat())
}

fn flow(case: Case) -> Result<Vec<f64>> {
    let solution = case.problem.solve(&Settings::new().tolerance(1e-2).points(12).steps(2).threads(1))?;
    Ok(solution.flow().at([0.3, 0.2])?.velocity.into())
}

/// Reads so many damaged files of a `kind`, and takes some `numbers` from each that is accepted.
fn check_damage(kind: &FileKind, trials: u64, numbers: fn(Case) -> Result<Vec<f64>>) {
    let mut accepted = 0;
    for seed in 0..trials {
        let mut mutator = Mutator(seed);
        let case = &kind.cases[mutator.below(kind.cases.len())];
        let sound = &kind.files[mutator.below(kind.files.len())];
        let file = mutator.damaged(sound);
        let outcome = read(case, &file).and_then(numbers);
        accepted += u64::from(outcome.is_ok());
        let is_orderly = match &outcome {
            Ok(numbers) => numbers.iter().all(|number| number.is_finite()),
            Err(error) => error.is_input() && error.to_string().len() < LONGEST_MESSAGE,
        };
        assert!(is_orderly, "seed {seed}: {outcome:?}\n{case}\n{file}");
    }
    assert!(20 * accepted > trials && accepted < trials, "{accepted} of {trials} were accepted");
}

#[test]
fn damaged_point_files() {
    check_damage(&samples::point_files(), 150, nodes);
}

#[test]
fn damaged_drawings() {
    check_damage(&samples::drawings(), 100, nodes);
}

#[test]
fn damaged_series() {
    check_damage(&samples::series(), 200, flow);
}

#[test]
fn damaged_grids() {
    check_damage(&samples::grids(), 40, flow);
}

fn assert_refused(kind: &FileKind, file: &str, words: &str) {
    let message = read(&kind.cases[0], file).map(drop).unwrap_err().to_string();
    assert!(message.contains(words) && message.len() < LONGEST_MESSAGE, "`{words}` in: {message}");
}

#[test]
fn drawings_that_would_outgrow_their_files_are_refused() {
    let kind = samples::drawings();
    let attributes = |name: &str, count| (0..count).map(|index| format!(" {name}{index}='u'")).collect::<String>();
    let entities = |values: &str, uses| format!("<!DOCTYPE svg [{values}]><svg>{}", "&a;".repeat(uses));
    for (start, words) in [
        (format!("<svg{}>", attributes("a", 501)), "500 attributes"),
        (format!("<svg{}>", attributes("xmlns:a", 51)), "50 namespaces"),
        (entities(&format!("<!ENTITY a '{}'>", "x".repeat(100_000)), 100_000), "entities"),
        (entities("<!ENTITY b 'x'><!ENTITY a '&b;&b;'>", 1), "entities"),
        (format!("<svg>{}", "<g/>".repeat(500_000)), "500000 elements"),
        (format!("<svg><path d='M0 0t{}z'/>", "1 1 ".repeat(110_000)), "110000 segments"),
        (format!("<svg>{}", "<circle r='1'/>".repeat(40_000)), "2000000 points"),
    ] {
        assert_refused(&kind, &format!("{start}<circle r='1'/></svg>"), words);
    }
}

#[test]
fn a_shape_inherits_from_any_depth_of_groups() -> Result<()> {
    let depth = 100_000;
    let groups = "<g transform='translate(1)'>".repeat(depth);
    let file = format!("<svg><g transform='?'/>{groups}<circle r='1'/>{}</svg>", "</g>".repeat(depth));
    let coordinates = nodes(read(&samples::drawings().cases[0], &file)?)?;
    assert!(coordinates.chunks(3).all(|node| ((node[0] - depth as f64).hypot(node[1]) - 1.0).abs() < 1e-6));
    Ok(())
}

#[test]
fn outsized_tables_are_refused_in_few_words() {
    for kind in [samples::point_files(), samples::series(), samples::grids()] {
        assert_refused(&kind, &"1,".repeat(60_000), "input:1: the line is longer");
    }
    assert_refused(&samples::series(), &"1\n".repeat(2_000_001), "more than 2000000 rows");
    let wide = format!("y,{}\n{}", "a,".repeat(20_000), "1,".repeat(20_001));
    assert_refused(&samples::grids(), &wide, "the headings `y`, `a`");
    let parts: String =
        (0..20_000).map(|part| format!("{part} 0\n{part}.5 0\n{part} 0.4\n{part} 0\nnan nan\n")).collect();
    assert_refused(&samples::point_files(), &parts, "holds 20000 outlines");
}

#[test]
fn outlines_that_a_stray_number_has_flattened_are_refused() {
    let case = |corners: &str| format!("{}corners = {corners}", samples::point_files().cases[0]);
    let ring = |stray: f64, height: f64| -> String {
        let point = |index: i32| {
            let (sine, cosine) = (f64::from(index) * std::f64::consts::TAU / 40.0).sin_cos();
            format!("{:e} {:e}\n", if index == 0 { stray } else { (10.0 * cosine).round() }, height * sine)
        };
        (0..40).map(point).collect()
    };
    for (file, corners, words) in [(ring(1e5, 1.0), "[]", "rounded off"), (ring(10.0, 1e-160), "'all'", "no length")] {
        let message = read(&case(corners), &file).map(drop).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
