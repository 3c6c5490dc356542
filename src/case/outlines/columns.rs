//! Which columns of a point file are x and y.

use crate::case::rows::{Row, brief, number};
use crate::error::{Error, Result};

/// What a header may call the two axes, and what the user is then told.
struct AxisNames {
    x: &'static [&'static str],
    y: &'static [&'static str],
    note: Option<&'static str>,
}

const AXIS_NAMES: [AxisNames; 4] = [
    AxisNames { x: &["x"], y: &["y"], note: None },
    AxisNames { x: &["easting", "east"], y: &["northing", "north"], note: Some("east is taken for x and north for y") },
    AxisNames {
        x: &["lon", "long", "lng", "longitude"],
        y: &["lat", "latitude"],
        note: Some("the longitude is taken for x and the latitude for y, with no map projection"),
    },
    AxisNames {
        x: &["col", "column", "cols", "columns"],
        y: &["row", "rows"],
        note: Some("the column is taken for x and the row for y, so the image appears upside down"),
    },
];

/// The places of x and y in a row.
#[derive(Clone)]
pub(super) struct AxisColumns {
    /// The number of columns.
    width: usize,
    pub(super) axes: [usize; 2],
    note: Option<&'static str>,
}

fn find(header: &Row, names: &[&str]) -> Option<usize> {
    header.fields.iter().position(|field| {
        let word = field.split(|letter: char| !letter.is_alphanumeric()).next().unwrap_or_default();
        names.iter().any(|name| word.eq_ignore_ascii_case(name))
    })
}

/// The columns that a header names as the axes.
pub(super) fn named(header: &Row) -> Option<AxisColumns> {
    // A title such as `Row 3 col 5` names no axes.
    let is_title = header.filled().any(|field| number(field).is_some());
    AXIS_NAMES[..if is_title { 1 } else { AXIS_NAMES.len() }].iter().find_map(|AxisNames { x, y, note }| {
        Some(AxisColumns { width: header.fields.len(), axes: [find(header, x)?, find(header, y)?], note: *note })
    })
}

/// How the rows of a file become points.
pub(super) struct PointColumns {
    /// Without it, a row must be a pair.
    choice: Option<AxisColumns>,
    pub(super) note: Option<String>,
}

impl PointColumns {
    /// From the first of the `headers` that names the axes, or else from the numbers in the `rows`.
    pub(super) fn new<'a>(mut headers: impl Iterator<Item = &'a Row>, rows: &[Row]) -> Result<Self> {
        let width = rows[0].fields.len();
        let values = |column: usize| -> Vec<f64> {
            rows.iter()
                .filter(|row| row.fields.len() == width)
                .filter_map(|row| number(row.fields.get(column)?))
                .collect()
        };
        let span = |column: usize| {
            let values = values(column);
            values.iter().map(|value| (value - values[0]).abs()).fold(0.0, f64::max)
        };
        // A plane that was rotated into place keeps rounding errors in its third coordinate.
        let is_flat = |column: usize, [x, y]: [usize; 2]| span(column) <= 1e-9 * span(x).min(span(y));
        let choice = match headers.find_map(|header| Some((header, named(header)?))) {
            Some((header, choice)) => match find(header, &["z"]).filter(|_| choice.width == width) {
                Some(z) if !is_flat(z, choice.axes) => Some(Self::in_plane(choice, z, is_flat)?),
                _ => Some(choice),
            },
            None if width == 3 && rows[0].filled().count() == 3 => {
                let counts = values(0).windows(2).all(|pair| pair[1] == pair[0] + 1.0);
                let choice = |axes, note| Some(AxisColumns { width, axes, note });
                if is_flat(2, [0, 1]) {
                    choice([0, 1], None)
                } else if counts || is_flat(0, [1, 2]) {
                    choice([1, 2], Some("the second and the third column are taken for x and y"))
                } else if is_flat(1, [0, 2]) {
                    choice([0, 2], Some("the first and the third column are taken for x and y"))
                } else {
                    None
                }
            }
            None => None,
        };
        Ok(Self { note: choice.as_ref().and_then(|choice| choice.note).map(str::to_owned), choice })
    }

    /// The plane of points whose `z` varies.
    fn in_plane(choice: AxisColumns, z: usize, is_flat: impl Fn(usize, [usize; 2]) -> bool) -> Result<AxisColumns> {
        let [x, y] = choice.axes;
        if is_flat(y, [x, z]) {
            Ok(AxisColumns { axes: [x, z], note: Some("y is constant, so z is taken for y"), ..choice })
        } else if is_flat(x, [y, z]) {
            Ok(AxisColumns { axes: [y, z], note: Some("x is constant, so y and z are taken for x and y"), ..choice })
        } else {
            let cause = "the points do not lie in a plane of constant x, y or z";
            Err(Error::invalid(cause, "keep one flat section, or delete the column z to project them"))
        }
    }

    pub(super) fn point(&self, row: &Row) -> Result<[f64; 2]> {
        let filled: Vec<&str> = row.filled().collect();
        let fields = match (&self.choice, &filled[..]) {
            (Some(choice), _) if choice.width == row.fields.len() => choice.axes.map(|axis| row.fields[axis].as_str()),
            (Some(AxisColumns { axes: [x, y], .. }), &[first, second]) if y < x => [second, first],
            (_, &[first, second]) => [first, second],
            _ => {
                return Err(Error::invalid(
                    format!("`{}` is not a pair of numbers", brief(&filled.join(" | "))),
                    "give x and y alone, or head their columns `x` and `y`; decimal commas need `;` between \
                     the columns, and comments start with `#`",
                ));
            }
        };
        let [x, y] = fields.map(|field| {
            number(field).filter(|value| value.is_finite()).ok_or_else(|| {
                let cause = match field {
                    "" => "a coordinate is missing".to_owned(),
                    _ => format!("`{}` is not a finite number", brief(field)),
                };
                Error::invalid(cause, "mend it, or start the line with `#`")
            })
        });
        Ok([x?, y?])
    }
}
