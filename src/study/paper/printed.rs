//! The runs of Greengard and Jiang (arXiv 1809.08442), with the iterations and the errors that they print.

/// One column of errors in a table of the paper.
pub(super) struct PrintedColumn {
    pub(super) table: &'static str,
    pub(super) curve: &'static str,
    pub(super) case: &'static str,
    pub(super) scheme: &'static str,
    /// The steps of the first row. They double from row to row.
    pub(super) first_steps: usize,
    pub(super) iterations: [f64; 5],
    pub(super) errors: [f64; 5],
}

impl PrintedColumn {
    pub(super) fn steps(&self, row: usize) -> usize {
        self.first_steps << row
    }
}

/// The caption of `item`, if it is a table.
pub(super) fn caption(item: &str) -> Option<&'static str> {
    Some(match item {
        "table-1" => "Table 1: the implicit scheme in the ellipse, on 96 points, to t = 1.",
        "table-2" => "Table 2: the implicit scheme in the hexagram, on 160 points, to t = 1.",
        "table-3" => "Table 3: the predictor-corrector in the ellipse (96 points) and the hexagram (256), to t = 2.",
        "table-4" => "Table 4: deferred correction in the circle, on 200 points, to t = 2. A step has five substeps.",
        _ => return None,
    })
}

const fn deferred_correction(scheme: &'static str, errors: [f64; 5]) -> PrintedColumn {
    let case = include_str!("circle.toml");
    let iterations = [2.7, 2.6, 2.7, 2.6, 2.6];
    PrintedColumn { table: "table-4", curve: "circle", case, scheme, first_steps: 8, iterations, errors }
}

pub(super) static PRINTED_COLUMNS: [PrintedColumn; 9] = [
    PrintedColumn {
        table: "table-1",
        curve: "ellipse",
        case: include_str!("ellipse.toml"),
        scheme: "fi:2",
        first_steps: 10,
        iterations: [93.0, 93.0, 92.0, 90.0, 86.0],
        errors: [2.0e-2, 1.2e-2, 3.8e-3, 7.5e-4, 1.8e-4],
    },
    PrintedColumn {
        table: "table-2",
        curve: "hexagram",
        case: include_str!("hexagram.toml"),
        scheme: "fi:2",
        first_steps: 10,
        iterations: [172.0, 178.0, 183.0, 185.0, 183.0],
        errors: [1.8e-2, 6.9e-3, 1.5e-3, 2.8e-4, 6.1e-5],
    },
    PrintedColumn {
        table: "table-3",
        curve: "ellipse",
        case: include_str!("ellipse-t2.toml"),
        scheme: "pc:2",
        first_steps: 80,
        iterations: [7.0; 5],
        errors: [4.2e-2, 1.7e-3, 2.9e-4, 4.8e-5, 9.0e-6],
    },
    PrintedColumn {
        table: "table-3",
        curve: "hexagram",
        case: include_str!("hexagram-t2.toml"),
        scheme: "pc:2",
        first_steps: 80,
        iterations: [12.0, 12.0, 11.0, 11.0, 11.0],
        errors: [9.6e-3, 3.6e-3, 5.8e-4, 9.9e-5, 1.7e-5],
    },
    deferred_correction("sdc:5:0", [1.5e-2, 3.0e-3, 2.7e-3, 6.9e-4, 1.6e-4]),
    deferred_correction("sdc:5:1", [2.5e-2, 3.5e-5, 3.8e-5, 1.5e-7, 1.1e-8]),
    deferred_correction("sdc:5:2", [2.5e-2, 1.8e-4, 3.7e-5, 1.3e-7, 5.3e-9]),
    deferred_correction("sdc:5:3", [2.5e-2, 1.8e-4, 3.7e-5, 9.8e-8, 4.5e-9]),
    deferred_correction("sdc:5:4", [2.5e-2, 1.8e-4, 3.7e-5, 4.5e-8, 4.9e-9]),
];
