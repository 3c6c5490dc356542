//! Sound files of each kind, and the cases that read them from the file `input`.

use std::f64::consts::TAU;

const DISK: &str = "[[boundary]]\nshape = 'circle'\nradius = 1";

pub struct FileKind {
    pub files: Vec<String>,
    pub cases: Vec<String>,
}

fn rows(count: usize, row: impl Fn(f64) -> String) -> String {
    (0..count).map(|index| row(index as f64 / count as f64) + "\n").collect()
}

fn outline_cases(keys: &[&str]) -> Vec<String> {
    keys.iter().map(|key| format!("end_time = 1\n[[boundary]]\nshape = 'points'\nfile = 'input'\n{key}")).collect()
}

pub fn point_files() -> FileKind {
    let ellipse =
        |center: f64| rows(24, |share| format!("{:.5},{:.5}", center + (TAU * share).cos(), 0.6 * (TAU * share).sin()));
    let airfoil = rows(40, |share| {
        let x = 0.5 + 0.5 * (TAU * share).cos();
        format!("{x:.5} {:.5}", 0.15 * x.sqrt() * (1.0 - x) * (0.5 - share).signum())
    });
    let pixels = rows(70, |share| format!("{:.0};{:.0}", 12.0 * (TAU * share).cos(), 9.0 * (TAU * share).sin()));
    let files = vec![
        format!("x,y\n{}", ellipse(0.0)),
        format!("WING 12%\n{airfoil}"),
        format!("row;col\n{pixels}"),
        "0 0 0\n0.5 0 0\n1 0 0\n1 0.5 0\n1 1 0\n0.5 1 0\n0 1 0\n0 0.5 0\n0 0 0\n".to_owned(),
        format!("{}\n{}", ellipse(0.0), ellipse(3.0)),
    ];
    let keys = ["", "", "smoothing = 0.01", "corners = []", "corners = 'all'", "corners = [[1, 0]]", "outline = 2"];
    FileKind { files, cases: outline_cases(&keys) }
}

pub fn drawings() -> FileKind {
    let shapes = [
        "<path d=\"M 0 0\nL 1 0\nC 2 0 2 1 1 1\ns -0.5 0.5 -0.7 0\nq -0.2 -0.1 -0.3 -0.2\nA 0.5 0.6 10 0 1 0 0\nZ\"/>",
        "<rect\nx=\"0\"\ny=\"0\"\nwidth=\"2\"\nheight=\"1\"\nrx=\"0.2\"/>",
        "<ellipse\ncx=\"0\"\nrx=\"1\"\nry=\"0.5\"/>\n<circle r=\"0.2\"/>",
        "<polygon points=\"0,0\n1,0\n1,1\n0.5,0.5\n0,1\"/>",
    ];
    let head = "<!DOCTYPE svg [<!ENTITY e \"fill:none\">]><svg><g style=\"&e;\" transform=\"matrix(1 0 0.1 1 0 0)\">";
    FileKind {
        files: shapes.map(|shape| format!("{head}\n{shape}\n</g></svg>")).into(),
        cases: outline_cases(&["", "smoothing = 0.01", "corners = []"]),
    }
}

pub fn series() -> FileKind {
    let files = vec![
        format!("t,w\n{}", rows(9, |share| format!("{},{:.3}", 1.125 * share, (3.0 * share).sin()))),
        "Run 3\ntime (s);w;T\n0;0;20\n0.5;1;20\n0.5;0;21\n1;0.5;22\n".to_owned(),
    ];
    let case = |keys: &str| {
        format!("end_time = 1\n[define]\nw = {{ file = 'input', {keys} }}\n{DISK}\nvelocity = ['-y*w', 'x*w']")
    };
    let keys = ["column = 2", "column = 'w', interpolation = 'spline'", "column = 2, period = 1.5"];
    FileKind { files, cases: keys.map(case).into() }
}

pub fn grids() -> FileKind {
    let node = |index: usize| {
        let [x, y] = [index % 11, index / 11].map(|line| 0.25 * line as f64 - 1.25);
        if x.hypot(y) < 1.3 { format!("{x},{y},{},{x}\n", -y) } else { format!("{x},{y},nan,nan\n") }
    };
    let case = |key: &str| format!("end_time = 0.1\n{key} = {{ file = 'input' }}\n{DISK}");
    let file = format!("x,y,u,v\n{}", (0..121).map(node).collect::<String>());
    FileKind { files: vec![file], cases: ["initial", "force"].map(case).into() }
}
