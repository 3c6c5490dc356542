//! Fields on a grid: files with the columns x, y, u and v.

use super::decode::read_text;
use super::rows::{self, Row, brief, check_marks, looks_numeric, number};
use super::table::KeyTable;
use crate::case::document::Content;
use crate::case::formula::{Place, Program};
use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::problem::VectorField;

/// The headings of x, y, u and v, in lower case and without marks or units.
const HEADINGS: [&[&str]; 4] = [
    &["x", "points0", "xcoordinate"],
    &["y", "points1", "ycoordinate"],
    &["u", "ux", "u0", "vx", "fx", "velocity0", "velocityx", "xvelocity", "force0", "forcex"],
    &["v", "uy", "u1", "vy", "fy", "velocity1", "velocityy", "yvelocity", "force1", "forcey"],
];
/// What programs write for a value that is missing, in lower case.
const MISSING: [&str; 9] = ["", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "--"];

/// The field in the volume under `key`: a list of formulas, or a table such as `{ file = "u.csv" }`.
pub(super) fn volume_field(
    top: &KeyTable<'_>,
    key: &str,
    dimension: usize,
    place: Place,
) -> Result<Option<VectorField>> {
    let Some(value) = top.get(key).filter(|value| matches!(value.content, Content::Table(_))) else {
        return Ok(top.vector(key, dimension, place)?.map(Program::field));
    };
    let keys = KeyTable::new(top.context, key, value, Place::Constant)?;
    keys.allow_only(&["file"])?;
    if dimension != 2 {
        return Err(Error::invalid("values on a grid serve in the plane only", "give three formulas").at(keys.source()));
    }
    let path = keys.context.folder.join(keys.text("file")?);
    let name = path.display().to_string();
    let rows = read_text(&path).and_then(|text| parse(&text, &name)).map_err(|error| error.at(keys.source()))?;
    top.note(key, Digest::of("grid").numbers(rows.as_flattened()));
    let points: Vec<[f64; 2]> = rows.iter().map(|&[x, y, _, _]| [x, y]).collect();
    let values: Vec<[f64; 2]> = rows.iter().map(|&[_, _, u, v]| [u, v]).collect();
    VectorField::from_grid(&points, &values).map(Some).map_err(|error| error.at(name).at(keys.source()))
}

/// x, y, u and v in each row of `text`. Messages call the file `name`.
fn parse(text: &str, name: &str) -> Result<Vec<[f64; 4]>> {
    let all = rows::split(text, name)?;
    let (heading, rows) = all.split_at(rows::first_data_row(&all));
    let Some(first) = rows.first() else {
        return Err(Error::invalid("there is no row of numbers", "write x, y, u and v on each line").at(name));
    };
    check_marks(rows, name)?;
    let comment = first.commented_header(text, rows.iter().map(|row| row.fields.len()).max().unwrap_or(0));
    // A row of units may stand between the headings and the numbers.
    let headers: Vec<&Row> = heading.iter().rev().take(2).chain(&comment).collect();
    let layout = GridColumns::new(&headers, rows).map_err(|error| error.at(name))?;
    rows.iter().map(|row| layout.read(row).map_err(|error| error.at(format!("{name}:{}", row.line)))).collect()
}

struct GridColumns {
    /// Those of x, y, u and v, counted from 0.
    columns: [usize; 4],
    /// The fields that a row may have.
    width: usize,
}

impl GridColumns {
    fn new(headers: &[&Row], rows: &[Row]) -> Result<Self> {
        let bare = |field: &String| -> String {
            let name = field.split(['(', '[', '/']).next().unwrap_or_default();
            name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
        };
        for header in headers {
            let names: Vec<String> = header.fields.iter().map(bare).collect();
            let found =
                HEADINGS.map(|known| (0..names.len()).filter(|&at| known.contains(&&*names[at])).collect::<Vec<_>>());
            if found.iter().all(|columns| columns.len() == 1) {
                return Ok(Self { columns: found.map(|columns| columns[0]), width: names.len() });
            }
            let is_misplaced = |(own, columns): (usize, &Vec<usize>)| columns.iter().any(|column| *column != own);
            if names.len() >= HEADINGS.len() && found.iter().enumerate().any(is_misplaced) {
                let listed: Vec<String> = header.listed().iter().map(|field| format!("`{field}`")).collect();
                let cause = format!("the headings {} do not tell which columns to read", listed.join(", "));
                return Err(Error::invalid(cause, "head one column each with x, y, u and v"));
            }
        }
        match rows.iter().map(|row| row.fields.len()).max() {
            Some(4) => Ok(Self { columns: [0, 1, 2, 3], width: 4 }),
            width => Err(Error::invalid(
                format!("there are {} columns, and no headings x, y, u and v", width.unwrap_or(0)),
                "give those four, or head them so; decimal commas need `;` between the columns",
            )),
        }
    }

    fn read(&self, row: &Row) -> Result<[f64; 4]> {
        if row.fields.iter().skip(self.width).any(|field| looks_numeric(field)) {
            let cause = format!("the row has {} fields, and there are {} headings", row.fields.len(), self.width);
            return Err(Error::invalid(cause, "mend it; decimal commas need `;` between the columns"));
        }
        let mut numbers = [f64::NAN; 4];
        for (index, (own, &column)) in numbers.iter_mut().zip(&self.columns).enumerate() {
            let field = row.fields.get(column).map_or("", String::as_str);
            match number(field).filter(|value| value.is_finite()) {
                Some(value) => *own = value,
                None if index >= 2 && MISSING.contains(&field.to_lowercase().as_str()) => {}
                None => {
                    let cause = match field {
                        "" => "a coordinate is missing".to_owned(),
                        _ => format!("`{}` is not a finite number", brief(field)),
                    };
                    return Err(Error::invalid(cause, "mend it, or start the line with `#`; a missing value is NaN"));
                }
            }
        }
        match numbers[2].is_nan() == numbers[3].is_nan() {
            true => Ok(numbers),
            false => Err(Error::invalid("one of u and v is missing", "give both, or neither")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_layout_gives_the_same_rows() {
        for text in [
            "0,0.5,,\n1,0.5,-1.25,2",
            "# x y u v\n0 0.5 nan nan\n1 0.5 -1.25 2",
            "Frame 7\nX (m);Y (m);U (m/s);V (m/s)\n0;0,5;#N/A;#N/A\n1;0,5;-1,25;2",
            ",v,u,y,x,p\n0,NaN,NaN,0.5,0,3\n1,2,-1.25,0.5,1,3",
            "\"U:0\",\"U:1\",\"U:2\",\"Points:0\",\"Points:1\",\"Points:2\"\nnan,nan,0,0,0.5,0\n-1.25,2,0,1,0.5,0",
        ] {
            let found = format!("{:?}", parse(text, "u").unwrap());
            assert_eq!(found, "[[0.0, 0.5, NaN, NaN], [1.0, 0.5, -1.25, 2.0]]", "{text}");
        }
    }

    #[test]
    fn what_is_ambiguous_is_refused() {
        for (text, message) in [
            ("0,0,0,1,2\n1,0,0,1,2", "u: there are 5 columns"),
            ("y,x,a,b\n0,0,1,2", "u: the headings `y`, `x`, `a`, `b`"),
            ("x,y,u,v\n0,0,1,2\n1,0,1,5,2", "u:3: the row has 5 fields"),
            ("x,y,u,v\n0,0,1,2\n1,0,1,inf", "u:3: `inf` is not a finite number"),
            ("x,y,u,v\n0,0,1,2\n1,0,1", "u:3: one of u and v is missing"),
        ] {
            let found = parse(text, "u").unwrap_err().to_string();
            assert!(found.starts_with(message), "{text}: {found}");
        }
    }
}
