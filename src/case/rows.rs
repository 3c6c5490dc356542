//! Rows of numbers, as programs and spreadsheets write them.

use crate::error::{Error, Result};

/// A field takes some fifty bytes of memory however short it is, and a row twice that.
const MAX_ROWS: usize = 2_000_000;
const MAX_ROW_BYTES: usize = 100_000;
/// The most headings that a message lists.
const MOST_LISTED: usize = 40;

/// A line that is not blank.
pub(super) struct Row {
    pub(super) line: usize,
    /// Without quotes, and without empty fields at the end.
    pub(super) fields: Vec<String>,
    /// A semicolon (or bar), a comma, or a space for any white space.
    pub(super) separator: char,
}

impl Row {
    fn new(line: usize, text: &str) -> Option<Self> {
        let text = uncommented(text).trim();
        let split = |is_separator: fn(char) -> bool| {
            let mut quoted = false;
            let fields = text.split(move |letter| {
                quoted ^= letter == '"';
                !quoted && is_separator(letter)
            });
            fields.map(|field| field.trim().trim_matches(['"', '\'']).trim().to_owned()).collect::<Vec<_>>()
        };
        let mut fields = split(|letter| matches!(letter, ';' | '|'));
        let mut words = split(char::is_whitespace);
        words.retain(|word| !word.is_empty());
        let mut separator = ';';
        if fields.len() == 1 {
            let by_commas = split(|letter| letter == ',');
            // A comma between digits is a decimal mark if spaces already part the columns.
            let is_spaced = words.len() > 1 && !words.iter().any(|word| word.starts_with(',') || word.ends_with(','));
            let is_header =
                by_commas.len() > 1 && !text.contains('\t') && !words.iter().all(|word| looks_numeric(word));
            (fields, separator) = if is_spaced && !is_header { (words, ' ') } else { (by_commas, ',') };
        }
        while fields.pop_if(|field| field.is_empty()).is_some() {}
        fields.shrink_to_fit();
        (!fields.is_empty()).then_some(Self { line, fields, separator })
    }

    pub(super) fn filled(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(String::as_str).filter(|field| !field.is_empty())
    }

    /// The first headings in this row, short enough for a message.
    pub(super) fn listed(&self) -> Vec<String> {
        self.filled().take(MOST_LISTED).map(brief).collect()
    }

    /// Whether this is a damaged row of the same kind as `data`, which must not be passed over as a title.
    pub(super) fn resembles(&self, data: &Self) -> bool {
        // A title such as `NACA 0012` has a whole number.
        let is_coordinate =
            |field: &str| number(field).is_some() && (self.separator != ' ' || field.contains(['.', ',']));
        (self.separator, self.fields.len()) == (data.separator, data.fields.len()) && self.filled().any(is_coordinate)
    }

    /// The comment above this row of `text`, if it has `width` fields: NumPy and gnuplot write the header so.
    pub(super) fn commented_header(&self, text: &str, width: usize) -> Option<Self> {
        let above = text.lines().take(self.line - 1).last()?.trim_start().strip_prefix(['#', '%'])?;
        (above.len() <= MAX_ROW_BYTES).then(|| Self::new(0, above))?.filter(|header| header.fields.len() == width)
    }
}

/// The rows of `text`. Messages call the file `name`.
pub(super) fn split(text: &str, name: &str) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (text, line) in text.lines().zip(1..) {
        if text.len() > MAX_ROW_BYTES && uncommented(text).len() > MAX_ROW_BYTES {
            let cause = format!("the line is longer than {MAX_ROW_BYTES} bytes");
            return Err(Error::invalid(cause, "write one point or time on each line").at(format!("{name}:{line}")));
        }
        rows.extend(Row::new(line, text));
        if rows.len() > MAX_ROWS {
            return Err(Error::invalid(format!("there are more than {MAX_ROWS} rows"), "thin them out").at(name));
        }
    }
    Ok(rows)
}

/// Titles come before the first row of two numbers, but a damaged row is no title.
pub(super) fn first_data_row(rows: &[Row]) -> usize {
    let is_data = |row: &Row| row.filled().filter(|field| number(field).is_some()).count() >= 2;
    let width_below = |index: usize| rows.get(index + 1).map_or(rows[index].fields.len(), |next| next.fields.len());
    let is_all_numbers = |row: &Row| row.filled().all(looks_numeric);
    let starts = |&index: &usize| {
        let row = &rows[index];
        let continues = row.fields.len() == width_below(index) && rows.get(index + 1).is_none_or(is_data);
        is_data(row) && (continues || is_all_numbers(row))
    };
    let mut first = (0..rows.len()).find(starts).unwrap_or(rows.len());
    while first > 0 && rows.get(first).is_some_and(|data| rows[first - 1].resembles(data)) {
        first -= 1;
    }
    first
}

/// A line up to its comment. A spreadsheet's mark for a failed cell is no comment.
fn uncommented(line: &str) -> &str {
    const FAILURES: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];
    let starts_comment = |rest: &str| {
        (rest.starts_with(['#', '%']) || rest.starts_with("//")) && !FAILURES.iter().any(|mark| rest.starts_with(mark))
    };
    line.char_indices().find(|(offset, _)| starts_comment(&line[*offset..])).map_or(line, |(offset, _)| &line[..offset])
}

pub(super) fn looks_numeric(field: &str) -> bool {
    field.trim_start_matches(['+', '-', '−', '.']).starts_with(|letter: char| letter.is_ascii_digit())
}

/// Takes a decimal comma, a typographic minus, full-width forms and Fortran's exponent letter too.
pub(super) fn number(field: &str) -> Option<f64> {
    let plain = |letter| match letter {
        ',' => '.',
        '−' => '-',
        'd' | 'D' => 'e',
        '＋'..='９' if letter != '，' => char::from(b'+' + (u32::from(letter) - u32::from('＋')) as u8),
        other => other,
    };
    field.chars().map(plain).collect::<String>().parse().ok()
}

/// Whether the comma might as well group thousands, as in 1,250.
fn may_be_grouped(field: &str) -> bool {
    field.trim_start_matches(['+', '-', '−']).split_once(',').is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && rest.bytes().all(|byte| byte.is_ascii_digit())
    })
}

pub(super) fn brief(field: &str) -> String {
    field.chars().filter(|letter| !letter.is_control()).take(40).collect()
}

/// Refuses a file in which commas may not be decimal marks.
pub(super) fn check_marks(rows: &[Row], name: &str) -> Result<()> {
    let with = |mark: char| {
        let fields = rows.iter().flat_map(|row| row.filled().map(move |field| (row, field)));
        fields.filter(move |(_, field)| field.contains(mark) && number(field).is_some())
    };
    let Some((row, field)) = with(',').next() else { return Ok(()) };
    let cause = match with('.').next() {
        Some((other, _)) => {
            format!("`{}` has a decimal comma, but line {} has a decimal point", brief(field), other.line)
        }
        None if row.separator != ';' && with(',').all(|(_, field)| may_be_grouped(field)) => {
            format!("the comma in `{field}` may mark decimals or thousands")
        }
        None => return Ok(()),
    };
    let remedy = "use decimal points throughout, and no separator of thousands";
    Err(Error::invalid(cause, remedy).at(format!("{name}:{}", row.line)))
}
