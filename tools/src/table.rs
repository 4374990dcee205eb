//! Tables for a terminal.

use std::fmt::{Display, Formatter, Result};

/// Rows in columns: the first few are aligned left, and the others, which hold numbers, right.
pub struct Table {
    rows: Vec<Vec<String>>,
    left: usize,
}

impl Table {
    pub fn new(headings: &[&str], left: usize) -> Self {
        let mut table = Self { rows: Vec::new(), left };
        table.row(headings);
        table
    }

    /// Adds a row. Control characters in users' names do not reach the terminal.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl Display>) {
        let cells = cells.into_iter().map(|cell| cell.to_string().replace(char::is_control, " "));
        self.rows.push(cells.collect());
    }

    /// The table as Markdown, for pasting into a report.
    pub fn markdown(&self) -> String {
        let line = |cells: Vec<String>| format!("| {} |", cells.join(" | "));
        let mut lines: Vec<_> = self.padded().map(line).collect();
        let rule = |column| "-".repeat(self.width(column));
        lines.insert(1, line((0..self.rows[0].len()).map(rule).collect()));
        lines.join("\n")
    }

    fn width(&self, column: usize) -> usize {
        let cells = self.rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
    }

    fn padded(&self) -> impl Iterator<Item = Vec<String>> {
        let pad = move |(column, cell): (usize, &String)| match self.width(column) {
            width if column < self.left => format!("{cell:<width$}"),
            width => format!("{cell:>width$}"),
        };
        self.rows.iter().map(move |row| row.iter().enumerate().map(pad).collect())
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let lines = self.padded().map(|cells| cells.join("  ").trim_end().to_owned());
        f.write_str(&lines.collect::<Vec<_>>().join("\n"))
    }
}

/// A number to four significant figures.
pub fn figure(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size @ 1e-3..1e5 => format!("{value:.*}", (3.0 - size.log10().floor()).max(0.0) as usize),
        _ => format!("{value:.3e}"),
    }
}
