//! Measured series: files with a column of times and one or more of values.

use super::decode::read_text;
use super::document::Content;
use super::rows::{self, Row, brief, check_marks, looks_numeric, number};
use super::table::KeyTable;
use crate::case::formula::{Reading, TableInterpolation, Tabulated};
use crate::error::{Error, Result};

/// The first words of headings that mark the column of times.
const TIME_HEADINGS: [&str; 4] = ["t", "time", "times", "seconds"];

/// Which column holds the values.
#[derive(Clone, Copy)]
enum ColumnChoice<'a> {
    /// The only one beside the times.
    Only,
    Named(&'a str),
    /// Counted from 1.
    Numbered(usize),
}

/// Reads a definition such as `w = { file = "w.csv" }`.
pub(super) fn read(keys: &KeyTable<'_>) -> Result<Tabulated> {
    keys.allow_only(&["file", "column", "interpolation", "period"])?;
    let path = keys.context.folder.join(keys.text("file")?);
    let name = path.display().to_string();
    let column = match keys.get("column").map(|value| &value.content) {
        None => ColumnChoice::Only,
        Some(Content::Text(heading)) => ColumnChoice::Named(heading),
        Some(_) => ColumnChoice::Numbered(keys.count("column")?),
    };
    let interpolation = match keys.get("interpolation") {
        None => TableInterpolation::Linear,
        Some(_) => [TableInterpolation::Linear, TableInterpolation::Spline]
            [keys.choice("interpolation", &["linear", "spline"])?],
    };
    let period = keys.get("period").map(|_| keys.number("period")).transpose()?;
    let readings = read_text(&path).and_then(|text| parse(&text, &name, column));
    readings
        .and_then(|readings| Tabulated::new(name, readings, interpolation, period))
        .map_err(|error| error.at(keys.source()))
}

/// The readings in `text`, by rising time. Messages call the file `name`.
fn parse(text: &str, name: &str, choice: ColumnChoice<'_>) -> Result<Vec<Reading>> {
    let all = rows::split(text, name)?;
    let (heading, rows) = all.split_at(rows::first_data_row(&all));
    let Some(first) = rows.first() else {
        let remedy = "write a time and a value on each line, as in `0.5, 0.25`; times are numbers, not dates";
        return Err(Error::invalid("there is no row of two numbers", remedy).at(name));
    };
    check_marks(rows, name)?;
    let width = first.fields.len();
    let comment = first.commented_header(text, width);
    // A row of units may stand between the headings and the numbers.
    let headers: Vec<&Row> =
        heading.iter().rev().take(2).chain(&comment).filter(|row| row.fields.len() >= width).collect();
    let layout = SeriesLayout::new(first, &headers, choice).map_err(|error| error.at(name))?;
    let reading = |row: &Row| layout.reading(row).map_err(|error| error.at(format!("{name}:{}", row.line)));
    let mut readings = rows.iter().map(reading).collect::<Result<Vec<_>>>()?;
    let is_falling = readings[readings.len() - 1].time < readings[0].time;
    let is_disordered = |pair: &[Reading]| pair[0].time != pair[1].time && (pair[1].time < pair[0].time) != is_falling;
    if let Some(index) = readings.windows(2).position(is_disordered) {
        let cause = format!("the time {} follows {}", readings[index + 1].time, readings[index].time);
        return Err(Error::invalid(cause, "sort the rows by time").at(format!("{name}:{}", rows[index + 1].line)));
    }
    if is_falling {
        readings.reverse();
    }
    readings.dedup();
    // Two rows of one time are a jump. More mean that the times have lost digits.
    if let Some(three) = readings.windows(3).find(|three| three[0].time == three[2].time) {
        let cause = format!("the time {} has three different values", three[0].time);
        return Err(Error::invalid(cause, "save the times with more digits").at(name));
    }
    Ok(readings)
}

/// Where the times and the values stand, counted from 0.
struct SeriesLayout {
    time: usize,
    value: usize,
    /// The fields that a row may have.
    width: usize,
}

impl SeriesLayout {
    fn new(first: &Row, headers: &[&Row], choice: ColumnChoice<'_>) -> Result<Self> {
        let find = |matches: &dyn Fn(&str) -> bool| {
            headers.iter().find_map(|header| header.fields.iter().position(|field| matches(field)))
        };
        // A heading may end with its unit.
        let is_called = |field: &str, name: &str| {
            field.split(['(', '[', '/']).next().is_some_and(|bare| bare.trim().eq_ignore_ascii_case(name.trim()))
        };
        let is_time = |field: &str| {
            let word = field.split(|letter: char| !letter.is_alphanumeric()).next().unwrap_or_default();
            TIME_HEADINGS.iter().any(|heading| word.eq_ignore_ascii_case(heading))
        };
        // A column without a heading is the row index that pandas and R write.
        let has_heading =
            |column: usize| headers.is_empty() || headers.iter().any(|header| !header.fields[column].is_empty());
        let is_used = |&column: &usize| looks_numeric(&first.fields[column]) && has_heading(column);
        let mut columns: Vec<usize> = (0..first.fields.len()).filter(is_used).collect();
        // `T` is more often a temperature than the time.
        let time = find(&|field| is_time(field) && field != "T").or(columns.first().copied()).unwrap_or(0);
        columns.retain(|&column| column != time);
        let headings = || headers.last().map(|header| header.listed()).unwrap_or_default();
        let value = match (choice, &columns[..]) {
            (ColumnChoice::Only, &[only]) => only,
            (ColumnChoice::Only, []) => time + 1,
            (ColumnChoice::Only, several) => {
                let names = headings().iter().map(|heading| format!(" `{heading}`")).collect::<String>();
                return Err(Error::invalid(
                    format!("there are {} columns of values", several.len()),
                    format!(
                        "choose one with `column`, by its number or its heading{names}; decimal commas need `;` between the columns"
                    ),
                ));
            }
            (ColumnChoice::Numbered(number), _) if (1..=first.fields.len()).contains(&number) => number - 1,
            (ColumnChoice::Numbered(number), _) => {
                let remedy = format!("give a number from 1 to {}", first.fields.len());
                return Err(Error::invalid(format!("there is no column {number}"), remedy));
            }
            (ColumnChoice::Named(_), _) if headers.is_empty() => {
                return Err(Error::invalid("the columns have no headings", "give `column` as a number"));
            }
            (ColumnChoice::Named(name), _) => find(&|field| field == name)
                .or_else(|| find(&|field| field.eq_ignore_ascii_case(name.trim()) || is_called(field, name)))
                .ok_or_else(|| Error::unknown("column", name, &headings()))?,
        };
        if value == time {
            return Err(Error::invalid(format!("column {} holds the times", time + 1), "choose a column of values"));
        }
        let width = headers.iter().map(|header| header.fields.len()).fold(first.fields.len(), usize::max);
        Ok(Self { time, value, width })
    }

    fn reading(&self, row: &Row) -> Result<Reading> {
        let cell = |column: usize| {
            let field = row.fields.get(column).map_or("", String::as_str);
            number(field).filter(|value| value.is_finite()).ok_or_else(|| {
                let cause = match field {
                    "" => "a number is missing".to_owned(),
                    _ => format!("`{}` is not a finite number", brief(field)),
                };
                Error::invalid(cause, "mend it, or start the line with `#`")
            })
        };
        if row.fields[self.width.min(row.fields.len())..].iter().any(|field| looks_numeric(field)) {
            let cause = format!("the row has {} fields, and the first has {}", row.fields.len(), self.width);
            return Err(Error::invalid(cause, "mend it; decimal commas need `;` between the columns"));
        }
        Ok(Reading { time: cell(self.time)?, value: cell(self.value)? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, choice: ColumnChoice<'_>) -> Result<Vec<[f64; 2]>, String> {
        let readings = parse(text, "w", choice).map_err(|error| error.to_string())?;
        Ok(readings.iter().map(|reading| [reading.time, reading.value]).collect())
    }

    #[test]
    fn every_layout_gives_the_same_series() {
        for (text, choice) in [
            ("0,-1.25\n0.5,2", ColumnChoice::Only),
            ("Run 7 of 12\n\nTime (s);Spin (1/s)\n0,0;-1,25\n;;\n0,5;2\n", ColumnChoice::Only),
            ("omega\ttime\nrad/s\ts\n-1.25\t0\n2\t0.5", ColumnChoice::Only),
            (",time,w\n0,0.0,-1.25\n1,0.5,2", ColumnChoice::Only),
            ("t,w,remark\n0.5,2,late\n0,-1.25,early", ColumnChoice::Only),
            ("# t u w\n0 7 -1.25\n0.5 8 2", ColumnChoice::Named("w")),
            ("time,T,Spin [1/s]\n0,7,-1.25\n0.5,,2", ColumnChoice::Named("spin")),
            ("0,7,-1.25\n0.5,8,2\n0.5,8,2", ColumnChoice::Numbered(3)),
        ] {
            assert_eq!(read(text, choice), Ok(vec![[0.0, -1.25], [0.5, 2.0]]), "{text}");
        }
    }

    #[test]
    fn what_is_ambiguous_is_refused_with_its_line() {
        for (text, message) in [
            ("t,u,v\n0,1,2\n1,2,3", "w: there are 2 columns of values"),
            ("t,w\n0,0,1,25\n0,5,2,5", "w: there are 3 columns of values"),
            ("t,w\n0,1\n0,5,2", "w:3: the row has 3 fields"),
            ("t,w\n0,1\n2,2\n1,3\n4,0", "w:4: the time 1 follows 2"),
            ("t,w\n0,1\n1,\n2,3", "w:3: a number is missing"),
            ("t,w\n0.0,n/a\n1,2\n2,3", "w:2: `n/a` is not a finite number"),
            ("t,w\n0,1\n1,#N/A", "w:3: `#N/A` is not a finite number"),
            ("t,w\n0,1\n0,2\n0,3\n1,0", "w: the time 0 has three different values"),
            ("time,w\n12:00:00,1\n12:00:01,2", "w: there is no row of two numbers"),
        ] {
            let found = read(text, ColumnChoice::Only);
            assert!(found.as_ref().is_err_and(|error| error.starts_with(message)), "{text}: {found:?}");
        }
    }
}
