//! Point files, as programs and spreadsheets write them.

use std::path::Path;

use super::decode::read_text;
use super::rows::{self, Row, brief, check_marks, number};
use crate::boundary::Sampled;
use crate::digest::Digest;
use crate::error::{Error, Result};

/// The curve of a point file, and a hash of its numbers.
pub(super) struct PointFile {
    pub(super) curve: Sampled,
    pub(super) digest: Digest,
}

impl PointFile {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let (lines, mut points): (Vec<_>, Vec<_>) =
            parse(&read_text(path)?, &path.display().to_string())?.into_iter().unzip();
        let name = |index: usize| format!("the point on line {}", lines[index]);
        let curve = Sampled::with_names(&points, &name).map_err(|error| error.at(path.display()))?;
        points.dedup();
        if points.first() == points.last() {
            points.pop();
        }
        Ok(Self { curve, digest: Digest::of("points").numbers(points.as_flattened()) })
    }
}

impl Row {
    /// Whether this is a sound row of data, given the row `above` it.
    fn is_data(&self, above: Option<&Self>) -> bool {
        let axes = above.filter(|above| above.fields.len() == self.fields.len()).and_then(Self::axes);
        self.filled().all(|field| number(field).is_some())
            || axes.is_some_and(|axes| axes.iter().any(|&axis| number(&self.fields[axis]).is_some()))
    }

    /// The fields of a header that name x and y, if none names z.
    fn axes(&self) -> Option<[usize; 2]> {
        let find = |axis: &str| {
            let starts = |field: &str| {
                field
                    .split(|letter: char| !letter.is_alphanumeric())
                    .next()
                    .is_some_and(|word| word.eq_ignore_ascii_case(axis))
            };
            self.fields.iter().position(|field| starts(field))
        };
        find("z").is_none().then_some([find("x")?, find("y")?])
    }
}

/// The points in `text`, each with its line. Messages call the file `name`.
pub(super) fn parse(text: &str, name: &str) -> Result<Vec<(usize, [f64; 2])>> {
    let rows: Vec<Row> = rows::split(text);
    let mut first = (0..rows.len()).find(|&index| rows[index].is_data(rows[..index].last())).unwrap_or(rows.len());
    while first > 0 && rows.get(first).is_some_and(|data| rows[first - 1].resembles(data)) {
        first -= 1;
    }
    let (heading, mut rows) = rows.split_at(first);
    // Some programs put the number of points before them.
    if let [first, rest @ ..] = rows
        && first.fields == [rest.len().to_string()]
    {
        rows = rest;
    }
    if rows.is_empty() {
        return Err(Error::invalid(
            "there is no row of two numbers",
            "write one point on each line, as in `0.5, 0.25`",
        )
        .at(name));
    }
    check_marks(rows, name)?;
    let comment = rows[0].commented_header(text);
    let header =
        heading.last().into_iter().chain(&comment).find_map(|header| Some((header.fields.len(), header.axes()?)));
    let point = |row: &Row| {
        let filled: Vec<&str> = row.filled().collect();
        let fields = match (header, &filled[..]) {
            (Some((columns, axes)), _) if columns == row.fields.len() => axes.map(|axis| row.fields[axis].as_str()),
            (Some((_, [x, y])), &[first, second]) if y < x => [second, first],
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
        Ok((row.line, [x?, y?]))
    };
    rows.iter().map(|row| point(row).map_err(|error| error.at(format!("{name}:{}", row.line)))).collect()
}

#[cfg(test)]
mod tests {
    fn read(text: &str) -> Result<Vec<[f64; 2]>, String> {
        super::parse(text, "p")
            .map(|rows| rows.into_iter().map(|(_, point)| point).collect())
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
        ] {
            assert_eq!(read(text), Ok(vec![[0.5, -1.25], [2.0, 0.001]]), "{text}");
        }
    }

    #[test]
    fn what_is_ambiguous_is_refused_with_its_line() {
        for (text, message) in [
            ("x,y\n0,5,1,25", "p:2: `0 | 5 | 1 | 25` is not a pair"),
            ("x,y,z\n1,2,3", "p:2: `1 | 2 | 3` is not a pair"),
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
