//! Rows and columns, and how a terminal shows them.

use anstyle::Style;
use unicode_width::UnicodeWidthStr;

use super::style::{ACCENT, FAINT, paint};

const BAR_WIDTH: u32 = 24;
/// A cell wider than this sticks out of its column, rather than widen every row.
const WIDEST_COLUMN: usize = 100;

/// Printable text in a table.
#[derive(Clone, Debug, Default)]
pub struct Cell {
    pub text: String,
    /// Numbers line up on the right.
    pub is_number: bool,
    pub style: Style,
}

impl Cell {
    pub fn text(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    pub fn number(text: impl Into<String>) -> Self {
        Self { is_number: true, ..Self::text(text) }
    }

    pub fn styled(self, style: Style) -> Self {
        Self { style, ..self }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Row {
    pub cells: Vec<Cell>,
    /// The length of a bar after the cells, in thousandths of the longest possible.
    pub bar: Option<u32>,
}

impl From<Vec<Cell>> for Row {
    fn from(cells: Vec<Cell>) -> Self {
        Self { cells, bar: None }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Table {
    /// Empty for a table that needs none.
    pub header: Vec<String>,
    pub rows: Vec<Row>,
}

impl Table {
    pub fn new(header: Vec<String>, rows: impl IntoIterator<Item = impl Into<Row>>) -> Self {
        Self { header, rows: rows.into_iter().map(Into::into).collect() }
    }

    /// The header as cells, each on the side of its column's first value.
    pub fn header_cells(&self) -> Vec<Cell> {
        let is_number =
            |column| self.rows.first().and_then(|row| row.cells.get(column)).is_some_and(|cell: &Cell| cell.is_number);
        let cells = self.header.iter().enumerate();
        cells.map(|(column, text)| Cell { text: text.clone(), is_number: is_number(column), style: FAINT }).collect()
    }

    pub fn lines(&self) -> Vec<String> {
        let header = (!self.header.is_empty()).then(|| Row::from(self.header_cells()));
        let rows = || header.iter().chain(&self.rows);
        let mut widths = vec![0; rows().map(|row| row.cells.len()).max().unwrap_or(0)];
        for row in rows() {
            for (width, cell) in widths.iter_mut().zip(&row.cells) {
                *width = cell.text.width().min(WIDEST_COLUMN).max(*width);
            }
        }
        rows().map(|row| line(row, &widths)).collect()
    }
}

fn line(row: &Row, widths: &[usize]) -> String {
    let mut line = String::new();
    for (cell, &width) in row.cells.iter().zip(widths).filter(|(_, width)| **width > 0) {
        let (text, padding) = (paint(cell.style, &cell.text), " ".repeat(width.saturating_sub(cell.text.width())));
        line += &if cell.is_number { format!("{padding}{text}  ") } else { format!("{text}{padding}  ") };
    }
    line += &paint(ACCENT, &row.bar.map(bar).unwrap_or_default());
    line.trim_end().to_owned()
}

fn bar(thousandths: u32) -> String {
    let eighths = ((thousandths * BAR_WIDTH * 8 + 500) / 1000) as usize;
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}
