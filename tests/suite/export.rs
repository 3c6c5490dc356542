//! Exported files against true flows, and many points at once against one at a time.

use std::f64::consts::TAU;
use std::fs;
use std::ops::ControlFlow;
use std::path::Path;

use mixpot::boundary::{Circle, Ellipse, Sphere, Star};
use mixpot::{Error, Export, Precision, Problem, Sample, Settings, Table, Wall};
use tempfile::tempdir;

const VISCOSITY: f64 = 0.5;

/// Velocity, pressure and vorticity of a vortex that spreads from (1.5, 1), in a growing strain.
fn truth([x, y]: [f64; 2], time: f64) -> ([f64; 2], f64, f64) {
    let square = (x - 1.5).powi(2) + (y - 1.0).powi(2);
    let spread = 4.0 * VISCOSITY * time;
    let fade = (-square / spread).exp();
    let strain = time * time;
    let velocity = [fade / square * (y - 1.0) + strain * x, -fade / square * (x - 1.5) - strain * y];
    (velocity, time * (y * y - x * x), 2.0 * fade / spread)
}

/// An ellipse with a hole, both moving with the true flow.
fn vessel() -> Problem {
    let velocity = |point, time| truth(point, time).0;
    Problem::interior()
        .wall(Wall::curve(Ellipse::new([0.0, 0.0], [0.7, 0.5]).unwrap()).velocity(velocity))
        .wall(Wall::curve(Circle::new([0.1, 0.0], 0.15).unwrap()).velocity(velocity))
        .viscosity(VISCOSITY)
        .probes([[0.4, 0.1], [-0.3, -0.2]])
}

fn run(export: &Export, problem: &Problem, tolerance: f64) -> Vec<String> {
    let settings = Settings::new().tolerance(tolerance).threads(1);
    export.write(&export.prepare(problem, &settings).unwrap().solve(&settings).unwrap()).unwrap()
}

fn table(path: &Path) -> Table {
    Table::from_csv(&fs::read_to_string(path).unwrap()).unwrap()
}

/// The values of a NumPy file, which must have this `shape`.
fn array(path: &Path, shape: &str) -> Vec<f64> {
    let bytes = fs::read(path).unwrap();
    let start = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
    let header = String::from_utf8_lossy(&bytes[..start]);
    assert!(bytes.starts_with(b"\x93NUMPY\x01\x00") && start % 64 == 0 && header.contains(shape), "{header}");
    bytes[start..].chunks(8).map(|value| f64::from_le_bytes(value.try_into().unwrap())).collect()
}

fn assert_near(found: f64, exact: f64, allowed: f64) {
    assert!((found - exact).abs() < allowed, "{found} is not {exact}");
}

#[test]
fn the_files_hold_the_true_flow() {
    let folder = tempdir().unwrap();
    let export = Export::new(folder.path()).records(4).frames(2).grid([41, 31]).view([[-0.81, 0.79], [-0.59, 0.61]]);
    assert!(run(&export, &vessel(), 1e-7).iter().all(|name| folder.path().join(name).is_file()));
    let file = |name: &str| folder.path().join(name);

    // Twice the tolerance, of the speed of the wall where it is about fastest.
    let [u, v] = truth([0.7, 0.0], 1.0).0;
    let allowed = 2e-7 * u.hypot(v);

    let probes = table(&file("probes.csv"));
    let forces = table(&file("forces.csv"));
    assert_eq!((probes.len(), forces.len()), (8, 8));
    for row in 0..8 {
        let cell = |column| probes.number(row, column).unwrap();
        assert_eq!([cell("time"), cell("probe")], [0.25 * (row / 2 + 1) as f64, (row % 2 + 1) as f64]);
        let ([u, v], _, vorticity) = truth([cell("x"), cell("y")], cell("time"));
        assert_near(cell("velocity_x"), u, allowed);
        assert_near(cell("velocity_y"), v, allowed);
        assert_near(cell("vorticity"), vorticity, 1e-5);
    }

    let xs = array(&file("x.npy"), "(41,)");
    let ys = array(&file("y.npy"), "(31,)");
    let velocity = array(&file("velocity.npy"), "(2,31,41,2,)");
    let [pressure, vorticity, stream] =
        ["pressure", "vorticity", "stream_function"].map(|name| array(&file(&format!("{name}.npy")), "(2,31,41,)"));
    assert_eq!(array(&file("time.npy"), "(2,)"), [0.5, 1.0]);
    for index in 0..2 * 31 * 41 {
        let x = xs[index % 41];
        let y = ys[index / 41 % 31];
        let frame = index / (31 * 41);
        let time = 0.5 * (frame + 1) as f64;
        let anchor = (frame * 31 + 15) * 41 + 10;
        let is_fluid = (x / 0.7).hypot(y / 0.5) < 1.0 && (x - 0.1).hypot(y) > 0.15;
        assert_eq!([velocity[2 * index], pressure[index], stream[index]].map(f64::is_finite), [is_fluid; 3]);
        if is_fluid {
            let ([u, v], exact_pressure, exact_vorticity) = truth([x, y], time);
            assert_near(velocity[2 * index], u, allowed);
            assert_near(velocity[2 * index + 1], v, allowed);
            assert_near(vorticity[index], exact_vorticity, 1e-4);
            assert_near(pressure[index] - pressure[anchor], exact_pressure - truth([xs[10], ys[15]], time).1, 1e-4);
            if stream[index + 41].is_finite() {
                let flux = 0.04 / 6.0 * (u + 4.0 * truth([x, y + 0.02], time).0[0] + truth([x, y + 0.04], time).0[0]);
                assert_near(stream[index + 41] - stream[index], flux, 1e-6);
            }
        }
    }

    let walls = table(&file("walls.csv"));
    let mut force = 0.0;
    for row in 0..walls.len() {
        let cell = |column| walls.number(row, column).unwrap();
        let normal = [cell("normal_x"), cell("normal_y")];
        let tangent = [-cell("normal_y"), cell("normal_x")];
        // The derivative along `to` of the component along `of`.
        let slope = |of: [f64; 2], to: [f64; 2]| {
            let at = |step: f64| truth([cell("x") + step * to[0], cell("y") + step * to[1]], cell("time")).0;
            (0..2).map(|axis| of[axis] * (at(1e-5)[axis] - at(-1e-5)[axis]) / 2e-5).sum::<f64>()
        };
        let shear = -VISCOSITY * (slope(tangent, normal) + slope(normal, tangent));
        assert_near(cell("shear_x"), shear * tangent[0], 1e-4);
        assert_near(cell("shear_y"), shear * tangent[1], 1e-4);
        force += if [cell("time"), cell("boundary")] == [1.0, 2.0] { cell("weight") * cell("traction_x") } else { 0.0 };
    }
    assert_near(force, forces.number(7, "force_x").unwrap(), 1e-12);
}

#[test]
fn in_space_the_grid_is_a_volume_and_the_wall_a_surface() {
    let folder = tempdir().unwrap();
    let strain = |[x, y, z]: [f64; 3], time: f64| [x, 2.0 * y, -3.0 * z].map(|part| part * time);
    let problem = Problem::interior().wall(Wall::surface(Sphere::new([0.0; 3], 1.0).unwrap()).velocity(strain));
    let export = Export::new(folder.path()).records(2).grid([5, 4, 3]).view([[-2.0, 2.0], [-1.2, 1.2], [0.0, 1.2]]);
    #[cfg(feature = "plots")]
    let export = export.slice(0, 0.96).field(mixpot::Quantity::Vorticity);
    let names = run(&export, &problem.probes([[0.1, 0.2, 0.3]]), 1e-3);
    assert_eq!(names.contains(&"vorticity.png".to_owned()), cfg!(feature = "plots"));
    let velocity = array(&folder.path().join("velocity.npy"), "(1,3,4,5,3,)");
    for (index, found) in velocity.chunks(3).enumerate() {
        let point = [(index % 5) as f64 - 2.0, 0.8 * (index / 5 % 4) as f64 - 1.2, 0.6 * (index / 20) as f64];
        match point.iter().map(|x| x * x).sum::<f64>() < 1.0 {
            true => found.iter().zip(strain(point, 1.0)).for_each(|(found, exact)| assert_near(*found, exact, 3e-3)),
            false => assert!(found[0].is_nan()),
        }
    }
    assert_near(table(&folder.path().join("probes.csv")).number(0, "velocity_z").unwrap(), -0.45, 3e-3);
    let walls = table(&folder.path().join("walls.csv"));
    assert_near((0..walls.len()).map(|row| walls.number(row, "weight").unwrap()).sum(), 2.0 * TAU, 1e-9);
}

#[test]
fn many_points_at_once_agree_with_a_few_at_a_time() {
    let bodies = Problem::exterior()
        .wall(Wall::curve(Star::new([100.0, 0.0], 0.4, 0.1, 3).unwrap()).points(48))
        .wall(Wall::curve(Circle::new([100.9, 0.3], 0.02).unwrap()).points(12))
        .stream(|time| [time, 0.0])
        .viscosity(0.01);
    for (problem, centre, settings) in [
        (vessel(), 0.0, Settings::new().tolerance(1e-10).points(64)),
        (bodies.clone(), 100.0, Settings::new().tolerance(1e-6)),
        (bodies, 100.0, Settings::new().tolerance(1e-4).precision(Precision::F32)),
    ] {
        let solution = problem.solve(&settings.clone().scheme("radau:2").steps(3).threads(1)).unwrap();
        let flow = solution.flow();
        // A spiral that is densest at the first wall's first node, a line, and the walls themselves.
        let [x, y, _] = flow.grid().positions()[0];
        let spiral = (0..6000).map(f64::from).map(|index| {
            let radius = 3.0 * (index / 6000.0).powi(3);
            let angle = 0.618_034 * TAU * index;
            [x + radius * angle.cos(), y + radius * angle.sin(), 0.0]
        });
        let line = (0..1000).map(|index| [centre - 0.6 + 0.002 * f64::from(index), 0.3, 0.0]);
        let mut points: Vec<_> = spiral.chain(line).chain(flow.grid().positions().iter().copied()).collect();
        points.retain(|point| flow.contains(point));
        let together = flow.sample(&points).unwrap();
        let values = |sample: &Sample| {
            let [u, v, _] = sample.velocity;
            [u, v, sample.pressure, sample.vorticity[2], sample.stream_function.unwrap_or(0.0)]
        };
        let some: Vec<Sample> = together.iter().step_by(11).copied().collect();
        for chunk in some.chunks(100) {
            let apart = flow.sample(&chunk.iter().map(|sample| sample.position).collect::<Vec<_>>()).unwrap();
            for (apart, together) in apart.iter().flat_map(values).zip(chunk.iter().flat_map(values)) {
                assert_near(together, apart, settings.tolerance.unwrap() * (1.0 + apart.abs()));
            }
        }
    }
}

fn disk() -> Problem {
    Problem::interior().wall(Wall::curve(Circle::new([0.0; 2], 1.0).unwrap()).velocity(|[x, y], t| [-y * t, x * t]))
}

#[test]
fn impossible_requests_are_refused_before_anything_is_written() {
    let folder = tempdir().unwrap();
    let export = || Export::new(folder.path().join("out"));
    for (export, words) in [
        (export().grid([1]), "at least 2"),
        (export().grid([4000]), "at most 10000000"),
        (export().grid([usize::MAX]), "at most 10000000"),
        (export().grid([9, 9, 9]), "one for each axis"),
        (export().grid([1000]).frames(51), "fewer frames"),
        (export().frames(2001), "`frames` cannot be 2001"),
        (export().records(0), "`records` cannot be 0"),
        (export().view([[1.0, 0.0], [0.0, 1.0]]), "the view cannot be"),
        (export().view([[0.0, f64::NAN], [0.0, 1.0]]), "the view cannot be"),
        (export().view([[0.0, 1.0]]), "the view cannot be"),
        (export().view([[2.0, 3.0], [0.0, 1.0]]), "lies in the fluid"),
    ] {
        let error = export.prepare(&disk(), &Settings::new()).unwrap_err();
        assert!(error.is_input() && error.to_string().contains(words), "`{words}` in: {error}");
    }
    assert!(!folder.path().join("out").exists());
    fs::write(folder.path().join("out"), "mine").unwrap();
    assert!(matches!(export().prepare(&disk(), &Settings::new()), Err(Error::Write { .. })));
}

#[test]
fn an_export_that_is_stopped_or_has_no_frames_still_has_its_series() {
    let folder = tempdir().unwrap();
    let settings = Settings::new().tolerance(1e-3);
    let export = Export::new(folder.path()).records(3).frames(2).grid([8]);
    let solution = export.prepare(&disk(), &settings).unwrap().solve(&settings).unwrap();
    assert!(matches!(export.write_observed(&solution, |_| ControlFlow::Break(())), Err(Error::Interrupted { .. })));
    assert_eq!(table(&folder.path().join("forces.csv")).len(), 3);
    assert_eq!(export.frames(0).write(&solution).unwrap(), ["probes.csv", "forces.csv", "steps.csv"]);
}

/// The paths within `folder` of all that it and its folder of frames hold.
fn listing(folder: &Path) -> Vec<String> {
    let entries = [folder.to_owned(), folder.join("frames")].into_iter().flat_map(fs::read_dir).flatten();
    let name = |path: &Path| path.strip_prefix(folder).unwrap().to_string_lossy().replace('\\', "/");
    let mut names: Vec<String> = entries.map(|entry| name(&entry.unwrap().path())).collect();
    names.sort();
    names
}

fn small_export(folder: &Path) -> Export {
    Export::new(folder).records(1).grid([8])
}

#[test]
fn nothing_is_left_of_an_earlier_export() {
    let [used, fresh] = [(); 2].map(|()| tempdir().unwrap());
    let first = small_export(used.path()).frames(3);
    #[cfg(feature = "plots")]
    let first = first.field(mixpot::Quantity::Pressure).animate(true);
    run(&first, &disk(), 1e-3);
    for folder in [&used, &fresh] {
        run(&small_export(folder.path()).frames(1), &disk(), 1e-3);
    }
    assert_eq!(listing(used.path()), listing(fresh.path()));
    run(&small_export(used.path()).frames(0), &disk(), 1e-3);
    assert_eq!(listing(used.path()), ["forces.csv", "probes.csv", "steps.csv"]);
}

#[test]
fn files_that_the_user_made_or_changed_stay() {
    let folder = tempdir().unwrap();
    run(&small_export(folder.path()).frames(1), &disk(), 1e-3);
    for name in ["frames/fields-0002.vti", "pressure.npy", "vorticity.png", "z.npy"] {
        fs::write(folder.path().join(name), "mine").unwrap();
    }
    let expected = [
        "forces.csv",
        "frames",
        "frames/fields-0002.vti",
        "pressure.npy",
        "probes.csv",
        "steps.csv",
        "vorticity.png",
        "z.npy",
    ];
    // The second export finds no list of files.
    for _ in 0..2 {
        run(&small_export(folder.path()).frames(0), &disk(), 1e-3);
        assert_eq!(listing(folder.path()), expected);
    }
}

#[test]
fn an_export_without_a_list_of_its_files_loses_its_data_and_keeps_its_pictures() {
    let folder = tempdir().unwrap();
    run(&small_export(folder.path()).frames(2), &disk(), 1e-3);
    // The folder is left as version 0.1 wrote it.
    for name in [".mixpot-files.json", "sources.csv"] {
        fs::remove_file(folder.path().join(name)).unwrap();
    }
    fs::write(folder.path().join("speed.png"), "mine").unwrap();
    run(&small_export(folder.path()).frames(0), &disk(), 1e-3);
    assert_eq!(listing(folder.path()), ["forces.csv", "probes.csv", "speed.png", "steps.csv"]);
}

#[test]
fn time_zero_is_written_on_request() {
    let swirl = Problem::interior().wall(Wall::curve(Circle::new([0.0; 2], 0.5).unwrap())).initial(|[x, y]| [-y, x]);
    let swirl = swirl.viscosity(0.1).probes([[0.25, 0.0]]);
    let tolerance = 1e-4;
    // The swirl is fastest at the wall.
    let allowed = 2.0 * tolerance * 0.5;
    for precision in [Precision::F64, Precision::F32] {
        let folder = tempdir().unwrap();
        let file = |name: &str| folder.path().join(name);
        let export = Export::new(folder.path()).records(2).frames(1).from_start(true);
        let export = export.grid([2, 2]).view([[0.1, 0.3], [0.0, 0.2]]);
        let settings = Settings::new().tolerance(tolerance).precision(precision).threads(1);
        export.write(&export.prepare(&swirl, &settings).unwrap().solve(&settings).unwrap()).unwrap();

        let probes = table(&file("probes.csv"));
        let times: Vec<f64> = (0..probes.len()).map(|row| probes.number(row, "time").unwrap()).collect();
        assert_eq!(times, [0.0, 0.5, 1.0]);
        assert_near(probes.number(0, "velocity_x").unwrap(), 0.0, allowed);
        assert_near(probes.number(0, "velocity_y").unwrap(), 0.25, allowed);
        assert_eq!(array(&file("time.npy"), "(2,)"), [0.0, 1.0]);
        let first_frame = [0.0, 0.1, 0.0, 0.3, -0.2, 0.1, -0.2, 0.3];
        for (found, exact) in array(&file("velocity.npy"), "(2,2,2,2,)").into_iter().zip(first_frame) {
            assert_near(found, exact, allowed);
        }
    }
}
