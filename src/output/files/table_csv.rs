//! A table as CSV, and back with no loss.

use super::table::{Cell, Table};
use crate::error::{Error, Result};

impl Table {
    /// CSV with a header. Floats keep every digit.
    ///
    /// Text that a spreadsheet would run as a formula or take for a number gets an apostrophe in front.
    pub fn to_csv(&self) -> String {
        let header = self.columns().iter().map(|name| guard(name)).collect();
        let rows = self.rows().iter().map(|row| row.iter().map(field).collect::<Vec<_>>());
        let mut writer = csv::Writer::from_writer(Vec::new());
        for record in std::iter::once(header).chain(rows) {
            writer.write_record(record).expect("rows are of equal length and memory takes any write");
        }
        String::from_utf8_lossy(&writer.into_inner().expect("memory takes any write")).into_owned()
    }

    /// Reads what [`to_csv`](Self::to_csv) wrote.
    pub fn from_csv(text: &str) -> Result<Self> {
        let damaged = |cause: String| Error::invalid(cause, "give a header and rows of as many comma-separated cells");
        let mut records = csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(text.as_bytes());
        let mut records = records.records().map(|record| record.map_err(|error| damaged(error.to_string())));
        let header = records.next().ok_or_else(|| damaged("the table is empty".into()))??;
        let mut table = Self::new(header.iter().map(|name| name.strip_prefix('\'').unwrap_or(name)));
        for record in records {
            let record = record?;
            if record.len() != header.len() {
                let row = table.len() + 1;
                let found = record.len();
                let wanted = header.len();
                return Err(damaged(format!("row {row} of the table has {found} cells, not {wanted}")));
            }
            table.push(record.iter().map(parse).collect());
        }
        Ok(table)
    }
}

fn guard(text: &str) -> String {
    let active =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\'', '\t', '\r', '\u{feff}']);
    if active || text.parse::<f64>().is_ok() { format!("'{text}") } else { text.to_owned() }
}

fn field(cell: &Cell) -> String {
    match cell {
        Cell::Empty => String::new(),
        Cell::Text(text) => guard(text),
        Cell::Whole(value) => value.to_string(),
        // The debug form is the shortest that reads back exactly, and never looks like a whole number.
        Cell::Float(value) => format!("{value:?}"),
    }
}

fn parse(field: &str) -> Cell {
    match field.strip_prefix('\'') {
        Some(text) => text.into(),
        None => field.parse().map(Cell::Whole).or_else(|_| field.parse().map(Cell::Float)).unwrap_or(field.into()),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn formulas_stay_text_and_numbers_stay_numbers() {
        let mut table = Table::new(["=a", "b", "c", "d", "e", "f"]);
        table.push(vec!["=1+1".into(), " @x".into(), "40".into(), (-2.0).into(), Cell::Whole(-2), f64::NAN.into()]);
        assert_eq!(table.to_csv(), "'=a,b,c,d,e,f\n'=1+1,' @x,'40,-2.0,-2,NaN\n");
        assert!(Table::from_csv(&table.to_csv()).unwrap().number(0, "f").unwrap().is_nan());
    }

    #[test]
    fn a_saved_copy_reads_and_a_cut_one_is_refused() {
        assert_eq!(Table::from_csv("\u{feff}a,b\r\n1,2.5\r\n").unwrap().number(0, "a"), Some(1.0));
        assert!(Table::from_csv("a,b\n1,2\n3").unwrap_err().to_string().contains("row 2"));
        assert!(Table::from_csv("").is_err());
    }

    const TEXT: &str = "[-=+@'\",\n\r\t 01.eaπ\u{feff}]{0,4}";

    fn cell() -> impl Strategy<Value = Cell> {
        prop_oneof![TEXT.prop_map(Cell::from), any::<i64>().prop_map(Cell::Whole), any::<f64>().prop_map(Cell::Float)]
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
        #[test]
        fn every_table_comes_back(names in prop::collection::vec(TEXT, 1..4), cells in prop::collection::vec(cell(), 0..24)) {
            let mut table = Table::new(&names);
            cells.chunks_exact(names.len()).for_each(|row| table.push(row.to_vec()));
            prop_assert_eq!(Table::from_csv(&table.to_csv()).unwrap(), table);
        }
    }
}
