//! Point files, as programs and spreadsheets write them.

use super::columns::PointColumns;
use super::layout::{self, ListedPoint};
use super::{FileOutline, columns};
use crate::case::rows::{self, Row, check_marks, number};
use crate::error::{Error, Result};

/// What stands for a value that is missing, in lower case.
const MISSING: [&str; 8] = ["n/a", "#n/a", "n.a.", "na", "nan", "null", "none", "missing"];
/// XFOIL and MSES part the elements of an airfoil with this point.
const ELEMENT_MARK: [f64; 2] = [999.0, 999.0];

impl Row {
    fn is_numeric(&self) -> bool {
        self.filled().all(|field| number(field).is_some())
    }

    /// Whether this is a sound row of data, given the row `above` it.
    fn is_data(&self, above: Option<&Self>) -> bool {
        let header = above.filter(|above| above.fields.len() == self.fields.len()).and_then(columns::named);
        self.is_numeric()
            || header.is_some_and(|header| header.axes.iter().any(|&axis| number(&self.fields[axis]).is_some()))
    }

    /// Whether this is a damaged row of the same kind as `data`, rather than a title or a note with a number in it.
    fn is_damaged(&self, data: &Self, lines: &[&str]) -> bool {
        let is_word = |field: &str| {
            let letters = field.chars().filter(|letter| letter.is_alphabetic()).count();
            letters >= 2 && !field.starts_with('#') && !MISSING.contains(&field.to_lowercase().as_str())
        };
        let line = lines[self.line - 1];
        let is_prose = line.contains('%') || !line.contains([',', ';', '|', '\t']);
        self.resembles(data) && !(is_prose && self.filled().any(is_word))
    }

    /// Whether this row of numbers heads the `next`: a count, a name such as `4412` or `12% thick`, or the four
    /// bounds that MSES writes.
    fn heads(&self, next: &Self, lines: &[&str]) -> bool {
        match &self.fields[..] {
            [only] => only.bytes().all(|byte| byte.is_ascii_digit()) || lines[self.line - 1].contains('%'),
            [_, _, _, _] => self.separator == ' ' && next.fields.len() == 2,
            _ => false,
        }
    }
}

/// The outlines in `text`. Messages call the file `name`.
pub(in crate::case) fn parse(text: &str, name: &str) -> Result<Vec<FileOutline>> {
    let lines: Vec<&str> = text.lines().collect();
    let rows: Vec<Row> = rows::split(text, name)?;
    let starts_points = |&index: &usize| {
        rows[index].is_data(rows[..index].last())
            && !rows.get(index + 1).is_some_and(|next| rows[index].heads(next, &lines))
    };
    let Some(mut first) = (0..rows.len()).find(starts_points) else {
        let remedy = "write one point on each line, as in `0.5, 0.25`";
        return Err(Error::invalid("there is no row of two numbers", remedy).at(name));
    };
    while first > 0 && rows[first - 1].is_damaged(&rows[first], &lines) {
        first -= 1;
    }
    let (heading, rows) = rows.split_at(first);
    let comment = rows[0].commented_header(text, rows[0].fields.len());
    // A row of units may stand between the header and the points.
    let above_units = heading.iter().rev().nth(1).filter(|header| header.fields.len() == rows[0].fields.len());
    let columns = PointColumns::new(heading.last().into_iter().chain(&comment).chain(above_units), rows);
    let columns = columns.map_err(|error| error.at(format!("{name}:{}", rows[0].line)))?;
    let is_note = |row: &Row| columns.point(row).is_err() && !row.is_numeric() && !row.is_damaged(&rows[0], &lines);
    // Notes run from the first line of text after the last point to the end.
    let after_points = rows.iter().rposition(|row| columns.point(row).is_ok()).map_or(0, |last| last + 1);
    let rows =
        if after_points > 0 && rows.get(after_points).is_some_and(is_note) { &rows[..after_points] } else { rows };
    check_marks(rows, name)?;

    let mut points: Vec<ListedPoint> = Vec::new();
    // A row that is no point is forgiven only where it parts two outlines or two sides.
    let mut interruptions = Vec::new();
    let mut is_far_from_mark = true;
    for (index, row) in rows.iter().enumerate() {
        match columns.point(row).map_err(|error| error.at(format!("{name}:{}", row.line))) {
            Ok(ELEMENT_MARK) if is_far_from_mark && index > 0 => {}
            Ok(position) => {
                is_far_from_mark &= position[0].abs() < 0.5 * ELEMENT_MARK[0];
                points.push(ListedPoint { line: row.line, position });
            }
            Err(error) => {
                let is_blank = row.filled().all(|field| MISSING.contains(&field.to_lowercase().as_str()));
                let is_count = rows.get(index + 1).is_some_and(|next| row.heads(next, &lines));
                if !(is_note(row) || is_blank || is_count) || points.is_empty() {
                    return Err(error);
                }
                interruptions.push((row.line, error));
            }
        }
    }
    let mut outlines = layout::outlines(points).map_err(|error| error.at(name))?;
    let sides: Vec<_> = outlines.iter().flat_map(|outline| &outline.listings).collect();
    let interrupts = |line: usize| {
        let next = sides.get(sides.partition_point(|side| *side.end() < line));
        next.map_or(outlines.len() == 1, |side| side.contains(&line))
    };
    if let Some((_, error)) = interruptions.into_iter().find(|(line, _)| interrupts(*line)) {
        return Err(error);
    }
    outlines.iter_mut().for_each(|outline| outline.notes.extend(columns.note.clone()));
    Ok(outlines)
}

#[cfg(test)]
mod tests {
    fn read(text: &str) -> Result<Vec<[f64; 2]>, String> {
        super::parse(text, "p")
            .map(|outlines| outlines.into_iter().flat_map(|outline| outline.points).collect())
            .map_err(|error| error.to_string())
    }

    #[test]
    fn every_layout_gives_the_same_points() {
        for text in [
            "0.5,-1.25\n2,0.001",
            "PointFile of 2 parts\n\nx, y\n 0.5 , -1.25 # nose\n,\n% tail\n2, 1e-3,,\n\n",
            "NACA 0012\n2\n.5   -1.25\n+2.\t1D-3",
            "sep=;\nx (m);y (m)\n0,5;-1,25\n;;\n2;0,001",
            "0,5\t−1,25\n2\t1,0E-03",
            "0,5 -1,25\n2 0,001",
            "\"x\",\"y\"\n\"0,5\",\"-1,25\"\n\"2\",\"0,001\"",
            "2026-03-01 12:00\n'0.5' '-1.25'\n'2' '0.001'",
            "Y [m],X [m]\n-1.25,0.5\n0.001,2",
            "y (m)\tx (m)\n-1.25\t0.5\n0.001\t2",
            ",x,y\n0,0.5,-1.25\n1,2,0.001",
            ",0.5,-1.25\n,2,0.001",
            "name,x,y\nnose,0.5,-1.25\ntail,2,0.001",
            "x,y\n０.５,－１．２５\n2,0.001",
            "# y, x\n-1.25,0.5\n0.001,2",
            "12.5% THICK\n0.5 -1.25\n2 0.001",
            "4412\n0.5 -1.25\n2 0.001",
            "EL6010 60.0% smoothed\n0.5 -1.25\n2 0.001",
            "Clark-Y 11.7\n-2.0 3.0 -2.5 3.5\n0.5 -1.25\n2 0.001",
            "0.5 -1.25\n2 0.001\n\nThickness 12.5\n1998",
            "x,y,z\n0.5,-1.25,0\n2,0.001,0",
            "x,y,z\n0.5,7,-1.25\n2,7,0.001",
            "0.5 -1.25 0\n2 0.001 0",
            "1 0.5 -1.25\n2 2 0.001",
            "Latitude,Longitude\n-1.25,0.5\n0.001,2",
            "lat,lon\n(deg),(deg)\n-1.25,0.5\n0.001,2",
            "Row 3 col 5\n0.5 -1.25\n2 0.001",
            "id,row,col\n4,-1.25,0.5\n9,0.001,2",
        ] {
            assert_eq!(read(text), Ok(vec![[0.5, -1.25], [2.0, 0.001]]), "{text}");
        }
    }

    #[test]
    fn what_is_ambiguous_is_refused_with_its_line() {
        for (text, message) in [
            ("x,y\n0,5,1,25", "p:2: `0 | 5 | 1 | 25` is not a pair"),
            ("x,y,z\n1,2,3\n4,5,6", "p:2: the points do not lie in a plane of constant x, y or z"),
            ("5 2 3\n4 5 6", "p:1: `5 | 2 | 3` is not a pair"),
            ("0.5 1.5\n1.5 2.5\n0.7", "p:3: `0.7` is not a pair"),
            ("0.5 1.5\n1.5 2.5\n0.7 n/a", "p:3: `n/a` is not a finite number"),
            ("0.7\n0.5 1.5\n1.5 2.5", "p:1: `0.7` is not a pair"),
            ("0.5;1\n0,5;2", "p:2: `0,5` has a decimal comma, but line 1 has a decimal point"),
            ("1,250\t980\n990\t1,100", "p:1: the comma in `1,250` may mark decimals or thousands"),
            ("1.250,5;3\n1;2", "p:1: `1.250,5` is not a finite number"),
            ("0.5O,1\n1,2", "p:1: `0.5O` is not a finite number"),
            ("0.5,n.a.\n1,2", "p:1: `n.a.` is not a finite number"),
            ("x,y\nn/a,0.5\n1,2", "p:2: `n/a` is not a finite number"),
            ("about 1.5;0\n1;2", "p:1: `about 1.5` is not a finite number"),
            ("1,2\n#DIV/0!,3\n4,5", "p:2: `#DIV/0!` is not a finite number"),
            ("x,y\n,2", "p:2: a coordinate is missing"),
            ("1,2\nnan,3", "p:2: `nan` is not a finite number"),
            ("1,2\n3,\n4,5", "p:2: `3` is not a pair"),
            ("1,2\nsecond curve\n3,4", "p:2: `second` is not a finite number"),
            ("x,y\n", "p: there is no row of two numbers"),
        ] {
            assert!(read(text).is_err_and(|error| error.starts_with(message)), "{text}: {:?}", read(text));
        }
    }
}
