use std::f64::consts::TAU;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::problem::{Shape, Wall};

const CIRCLE: &str = "[[boundary]]\nshape = 'circle'\nradius = 0.5\n";
const FULL: &str = r#"viscosity = "1/Re"
end_time = 2
region = "exterior"
stream = ["ramp", 0]
initial = ["-y", "x"]
force = [0, "nu*x*t"]
probes = [[1, 2], ["1/2", 3.5]]
[define]
Re = 4
ramp = "t^2" # Größe
[[boundary]]
shape = "star"
center = [1, -1]
radius = "2*nu"
amplitude = 0.2
lobes = 3
points = 96
velocity = ["ramp*y", 1]
[[boundary]]
shape = "curve"
center = [4, 0]
x = "cos(s)"
y = "-sin(s)/Re"
[exact]
velocity = ["x + t", "1/y"]
pressure = "x*y"
[method]
tolerance = 1e-6
steps = "10*Re"
scheme = "FI:2"
precision = "f32"
stabilise = false
"#;

fn parse(text: &str) -> Case {
    Case::parse(text, ".").unwrap()
}

fn refusal(text: &str) -> String {
    Case::parse(text, ".").unwrap_err().to_string()
}

/// The point of a wall at the given parameters.
fn point(wall: &Wall, angles: [f64; 2]) -> [f64; 3] {
    let offset = match &wall.shape {
        Shape::Curve(curve) => [curve(angles[0])[0], curve(angles[0])[1], 0.0],
        Shape::Surface(_, surface) => surface(angles),
    };
    std::array::from_fn(|axis| wall.anchor[axis] + offset[axis])
}

#[test]
fn every_key_reaches_the_problem() {
    let case = parse(FULL);
    let at = |field: &Option<VectorField>| field.as_ref().unwrap().values(&[[2.0, 5.0, 0.0]], 3.0)[0];
    let problem = &case.problem;
    let walls = &case.problem.walls;
    assert_eq!((case.viscosity(), case.end_time(), problem.exterior), (0.25, 2.0, true));
    assert_eq!(case.probes(), [[1.0, 2.0], [0.5, 3.5]]);
    assert_eq!([at(&problem.stream), at(&problem.initial)], [[9.0, 0.0, 0.0], [-5.0, 2.0, 0.0]]);
    assert_eq!([at(&problem.force), at(&walls[0].velocity)], [[0.0, 1.5, 0.0], [45.0, 1.0, 0.0]]);
    assert_eq!((point(&walls[0], [0.0; 2]), walls[0].points), ([1.6, -1.0, 0.0], Some(96)));
    assert_eq!(point(&walls[1], [TAU / 4.0, 0.0]), [4.0, -0.25, 0.0]);
    assert_eq!(walls[1].source.as_deref(), Some("case:19"));
    let settings = Settings::new().tolerance(1e-6).steps(40).scheme("fi:2").stabilise(false);
    assert_eq!(case.settings, settings.precision(crate::Precision::F32));
    assert_eq!(case.exact_velocity(&[[2.0, 4.0]], 1.0).unwrap(), Some(vec![vec![3.0, 0.25]]));
    assert_eq!(case.exact_pressure(&[[2.0, 4.0], [1.0, 1.0]], 1.0).unwrap(), Some(vec![8.0, 1.0]));
    assert!(matches!(case.exact_velocity(&[[2.0, 0.0]], 1.0), Err(Error::NotFinite { .. })));
    assert!(case.exact_velocity(&[[2.0]], 1.0).is_err());
}

#[test]
fn surfaces_take_their_keys() {
    let (sine, cosine) = 0.5_f64.sin_cos();
    for (keys, [x, z]) in [
        ("shape = 'sphere'\nradius = 2", [2.0 * sine, 2.0 * cosine]),
        ("shape = 'ellipsoid'\nsemi_axes = [2, 3, 4]", [2.0 * sine, 4.0 * cosine]),
        ("shape = 'torus'\nradii = [3, 1]", [3.0 + cosine, sine]),
        (
            "shape = 'surface'\ntopology = 'Sphere'\nx = 'sin(u)*cos(v)'\ny = 'sin(u)*sin(v)'\nz = 'cos(u)'",
            [sine, cosine],
        ),
    ] {
        let case = parse(&format!("end_time = 1\n[[boundary]]\n{keys}\ncenter = [0, 7, 0]\nvelocity = [0, 0, 'z']"));
        assert_eq!(point(&case.problem.walls[0], [0.5, 0.0]), [x, 7.0, z], "{keys}");
    }
}

#[test]
fn wrong_input_is_refused_by_name_and_line() {
    for (old, new, message) in [
        ("viscosity", "viscocity", "case:1: unknown key `viscocity`; did you mean `viscosity`?"),
        ("\"1/Re\"", "-1", "case:1: `viscosity` cannot be -1"),
        ("\"1/Re\"", "nan", "case:1: `viscosity` cannot be the number NaN"),
        ("\"1/Re\"", "'t'", "case:1: in `viscosity`: the variable `t` is not allowed"),
        ("Re = 4", "Re = '1/nu'", "case:1: in `nu`: the definitions are circular: nu → Re → nu"),
        ("end_time = 2", "", "case:1: the key `end_time` is missing"),
        ("end_time = 2", "end_time = 0", "case:2: `end_time` cannot be 0"),
        ("end_time = 2", "end_time = 2,5", "case:2: this is not valid TOML"),
        ("end_time = 2", "end_time = 2\nEnd_Time = 3", "case:3: `End_Time` was already given on line 2"),
        ("exterior", "exterio", "case:3: unknown region `exterio`; did you mean `exterior`?"),
        ("exterior", "interior", "case:4: `stream` needs unbounded fluid"),
        ("region", "equations = 'Navier-Stoke'\nregion", "case:3: unknown equations `navier-stoke`; did you mean"),
        ("[\"ramp\", 0]", "['x', 0]", "case:4: in `stream`: the variable `x` is not allowed"),
        ("\"-y\"", "'ramp'", "case:5: in `initial`: case:10: in `ramp`: the variable `t` is not allowed"),
        ("[0, \"nu", "[0, 0, \"nu", "case:6: `force` cannot be a list of 3; give a list of 2"),
        ("[1, 2]", "[1, 2, 3]", "case:7: `probes` cannot be a list of 3"),
        ("\"star\"", "'stra'", "case:12: unknown shape `stra`; did you mean `star`?"),
        ("center = [1", "centre = [1", "case:13: unknown key `centre`; did you mean `center`?"),
        ("[1, -1]", "['x', 0]", "case:13: in `center`: the variable `x` is not allowed"),
        ("radius", "radus", "case:14: unknown key `radus`; did you mean `radius`?"),
        ("\"2*nu\"", "0", "case:14: `radius` cannot be 0"),
        ("amplitude = 0.2", "", "case:11: the key `amplitude` is missing"),
        ("lobes = 3", "lobes = 2.5", "case:16: `lobes` cannot be 2.5"),
        ("points = 96", "points = 2", "case:17: `points` cannot be 2"),
        ("[\"ramp*y\", 1]", "'y'", "case:18: `velocity` cannot be text; give a list of 2 formulas"),
        ("cos(s)", "cos(s) + y", "case:22: in `x`: the variable `y` is not allowed"),
        ("[exact]", "[[boundary]]\nshape = 'sphere'\nradius = 1\n[exact]", "case:24: this boundary has 3 dimensions"),
        ("[exact]", "probes = [[0, 0]]\n[exact]", "case:24: `probes` stands below the heading of `boundary`"),
        ("tolerance", "tolerence", "case:28: unknown key `tolerence`; did you mean `tolerance`?"),
        ("1e-6", "2", "case:28: the tolerance cannot be 2"),
        ("10*Re", "0", "case:29: `steps` cannot be 0"),
        ("f32", "f16", "case:31: `precision` cannot be `f16`"),
    ] {
        let found = refusal(&FULL.replacen(old, new, 1));
        assert!(found.starts_with(message), "{new}: {found}");
    }
    assert!(refusal("end_time = 1").contains("no boundary"));
    assert!(refusal(&format!("end_time = 1\n[define]\nviscosity = 2\n{CIRCLE}")).contains("move it above"));
    assert!(refusal(&" ".repeat(decode::MAX_BYTES + 1)).contains("larger than 16 MB"));
    assert!(Case::read("no/such/case.toml").unwrap_err().to_string().starts_with("cannot read no/such/case.toml"));
}

#[test]
fn the_fingerprint_follows_the_meaning() {
    let fingerprint = |old, new| parse(&FULL.replace(old, new)).fingerprint();
    let original = parse(FULL).fingerprint();
    // Checkpoints hold fingerprints, so this value must never change.
    assert_eq!(original, 16_111_203_917_453_482_526);
    for (old, new) in [
        ("t^2", "T ** 2.0"),
        ("ramp*y", "y * RAMP"),
        ("ramp", "rise"),
        ("\"1/Re\"", "0.25 # comment"),
        ("shape = \"star\"", "SHAPE = 'Star'"),
        ("region", "equations = 'stokes'\nregion"),
        ("[exact]", "velocity = ['0', 0]\n[exact]"),
        ("1e-6", "1e-3"),
        ("\n", "\r\n"),
    ] {
        assert_eq!(fingerprint(old, new), original, "{new}");
    }
    let changes =
        [("t^2", "t^3"), ("= 2\n", "= 3\n"), ("3.5", "3.6"), ("96", "98"), ("[4, 0]", "[0, 4]"), ("x*y", "x/y")];
    for (old, new) in changes.into_iter().chain([("cos(s)", "sin(s)"), ("\"-y\", \"x\"", "'x', '-y'"), ("0.2", "0.1")])
    {
        assert_ne!(fingerprint(old, new), original, "{new}");
    }
}

/// `text` as editors and spreadsheets save it.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let mut all = vec![marked.clone().into_bytes(), text.replace('\n', "\r").into_bytes()];
    all.push(encoding_rs::WINDOWS_1252.encode(text).0.into_owned());
    all.extend(
        [text, &marked].into_iter().flat_map(|text| [wide(text, u16::to_le_bytes), wide(text, u16::to_be_bytes)]),
    );
    all
}

fn outline(decimals: usize) -> String {
    let angles = (0..24).map(|index| TAU * f64::from(index) / 24.0);
    let rows = angles.map(|angle| format!("{:.decimals$},{:.decimals$}\n", 1.0 + 2.0 * angle.cos(), angle.sin()));
    rows.fold("# Größe\n".to_owned(), |text, row| text + &row)
}

#[test]
fn files_mean_the_same_in_any_encoding() {
    let folder = tempfile::tempdir().unwrap();
    let read = |case: &[u8], points: &[u8]| {
        std::fs::write(folder.path().join("case.toml"), case).unwrap();
        std::fs::write(folder.path().join("wall.csv"), points).unwrap();
        Case::read(folder.path().join("case.toml"))
    };
    let text = format!("{FULL}[[boundary]]\nshape = 'points'\nfile = 'wall.csv'\ncenter = [0, 9]\n");
    let points = outline(15);
    let clean = read(text.as_bytes(), points.as_bytes()).unwrap();
    approx::assert_abs_diff_eq!(point(&clean.problem.walls[2], [0.0; 2])[..], [3.0, 9.0, 0.0], epsilon = 1e-14);
    assert!(clean.problem.walls[2].remarks.is_empty());
    let closed = format!("{points}{}", points.lines().nth(1).unwrap()).replace(',', ";").replace('.', ",");
    for (case, points) in encodings(&text).iter().zip(encodings(&closed)) {
        assert_eq!(read(case, &points).unwrap().fingerprint(), clean.fingerprint());
    }
    let coarse = read(text.as_bytes(), outline(4).as_bytes()).unwrap();
    assert!(
        coarse.fingerprint() != clean.fingerprint()
            && coarse.problem.walls[2].remarks[0].text.contains("wall.csv lie up to")
    );
    let open = read(text.as_bytes(), points.lines().take(16).collect::<Vec<_>>().join("\n").as_bytes()).unwrap_err();
    assert!(open.to_string().contains("between the point on line 16 and the point on line 2"), "{open}");
    assert!(read(text.as_bytes(), b"PK\x03\x04\0\0\0\0").unwrap_err().to_string().contains("a workbook"));
}

#[test]
fn an_added_shape_gets_typed_keys_and_their_checks() {
    let mut shapes = Shapes::new();
    shapes.add("Probe", |keys| {
        let sum = keys.points::<2>("corners")?.concat().iter().chain(&keys.list("weights")?).sum::<f64>();
        let scale = if keys.has("label") { keys.text("label")?.len() as f64 } else { 1.0 };
        Ok(Wall::curve(move |_: f64| [sum, scale]))
    });
    let text =
        "end_time = 1\n[[boundary]]\nshape = 'probe'\ncorners = [[1, 2], [3, 4]]\nweights = ['nu']\nlabel = 'abc'";
    assert_eq!(point(&Case::parse_with(text, ".", &shapes).unwrap().problem.walls[0], [0.0; 2]), [11.0, 3.0, 0.0]);
    let error = Case::parse_with(&text.replace("label", "lable"), ".", &shapes).unwrap_err();
    assert!(error.to_string().starts_with("case:6: unknown key `lable`; did you mean `label`?"));
}

#[test]
fn the_test_flow_is_the_exact_solution_only_where_it_solves_the_problem() {
    let text = format!("end_time = 1\n{CIRCLE}velocity = 'Greengard-Jiang'\n");
    // The closed form in 60-digit arithmetic.
    for (time, position, velocity) in [
        (1.0, [0.505, 0.154], [-1.2250422358035558, 1.256063068046286]),
        (1.0, [-0.616, 0.086], [0.412369347401105, -1.3908270920839452]),
        (2.0, [0.202, -0.238], [1.8791061601710006, 1.007319545479888]),
        (2.0, [0.062, 0.174], [0.9960264735735342, -0.4695310410159485]),
    ] {
        let found = parse(&text).exact_velocity(&[position], time).unwrap().unwrap();
        approx::assert_abs_diff_eq!(found[0][..], velocity, epsilon = 5e-12);
    }
    let others = ["viscosity = 2", "region = 'exterior'", "force = ['y', 0]"].map(|key| format!("{key}\n{text}"));
    for other in others.into_iter().chain([text.replace("0.5", "1.5"), format!("{text}{CIRCLE}")]) {
        assert_eq!(parse(&other).exact_velocity(&[[0.0, 0.0]], 1.0).unwrap(), None, "{other}");
    }
}

#[test]
fn the_starter_and_the_examples_load() {
    let uncommented =
        Case::STARTER.lines().map(|line| line.strip_prefix("# ").filter(|rest| rest.contains(" = ")).unwrap_or(line));
    let all_keys = parse(&uncommented.collect::<Vec<_>>().join("\n").replace("\"interior\"", "\"exterior\""));
    assert!(all_keys.problem.force.is_some() && parse(Case::STARTER).problem.force.is_none());
    for (name, walls) in [
        ("stirred-star", 1),
        ("three-bodies", 3),
        ("cavity", 1),
        ("airfoil", 1),
        ("channel", 2),
        ("stirrer", 2),
        ("settling", 1),
    ] {
        let case = Case::read(format!("{}/examples/cases/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap();
        assert_eq!(case.problem.walls.len(), walls);
    }
}

/// `text` with a few pieces overwritten.
fn damaged(text: String) -> impl Strategy<Value = Vec<u8>> {
    let piece = r#"|[-\[\]{}"'=,;.#\n\t (0-9a-z]{1,2}|e308|e-320|nan|inf|0x1F|true|1979-05-27|\PC"#;
    let bytes = prop_oneof![9 => piece.prop_map(String::into_bytes), 1 => proptest::collection::vec(any::<u8>(), 1..3)];
    proptest::collection::vec((any::<prop::sample::Index>(), 0..4_usize, bytes), 1..4).prop_map(move |edits| {
        edits.into_iter().fold(text.clone().into_bytes(), |mut text, (index, length, piece)| {
            let start = index.index(text.len());
            text.splice(start..text.len().min(start + length), piece);
            text
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_case_is_valid_or_refused_with_a_place(bytes in damaged(FULL.into())) {
        match decode::decode(&bytes).map(|text| Case::parse(&text, ".")) {
            Ok(Ok(case)) => prop_assert!(case.problem.validate().is_ok()),
            Ok(Err(error)) => prop_assert!(error.to_string().starts_with("case:"), "{error}"),
            Err(_) => prop_assert!(bytes.contains(&0)),
        }
    }

    #[test]
    fn a_damaged_point_file_gives_the_same_curve_or_is_reported(bytes in damaged(outline(15))) {
        let rows = decode::decode(&bytes).and_then(|text| outlines::parse(&text, "points"));
        let points = rows.map(|outlines| outlines.into_iter().flat_map(|outline| outline.points).collect::<Vec<_>>());
        match points.and_then(|points| crate::boundary::Sampled::new(&points)) {
            Ok(curve) if curve.doubt() > 1e-9 => {}
            Ok(curve) => {
                let wall = Wall::curve(curve);
                for [x, y, _] in (0..63).map(|index| point(&wall, [0.1 * f64::from(index), 0.0])) {
                    prop_assert!(((0.5 * (x - 1.0)).hypot(y) - 1.0).abs() < 2e-8);
                }
            }
            Err(error) => prop_assert!(error.is_input()),
        }
    }
}
