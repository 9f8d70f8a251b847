//! Finds a solution of linear equations in which some of the unknowns must not be negative.
//!
//! Elimination first gives each row a *basic* unknown, which no other row has. With all other unknowns at 0, that is a
//! solution of the equations. While a basic unknown is negative, it changes places with one that can raise it. Always
//! taking the first such pair cannot cycle (Bland's rule).

use crate::base::watch::Watch;
use crate::markov::Work;
use crate::number::Rational;

/// The sum of the entries, each times its unknown, is `total`. The entries are sorted by unknown, and none is 0.
#[derive(Clone, Debug, Default)]
pub struct Row {
    pub entries: Vec<(usize, Rational)>,
    pub total: Rational,
}

impl Row {
    fn entry(&self, column: usize) -> Option<&Rational> {
        self.entries.binary_search_by_key(&column, |(own, _)| *own).ok().map(|position| &self.entries[position].1)
    }

    fn normalise(&mut self, column: usize) {
        let factor = self.entry(column).expect("a pivot is an entry of its row").reciprocal();
        for (_, entry) in &mut self.entries {
            *entry = &*entry * &factor;
        }
        self.total = &self.total * &factor;
    }

    /// Subtracts the multiple of `pivot` that clears `column`, in which `pivot` has a 1.
    fn eliminate(&mut self, column: usize, pivot: &Self, watch: &Watch) -> Work<()> {
        let Some(factor) = self.entry(column).map(|entry| -entry) else { return Ok(()) };
        let words = 1 + (factor.bits() + pivot.total.bits()) as usize / 32;
        watch.spend(self.entries.len() + 4 * words * pivot.entries.len())?;
        let mut own = std::mem::take(&mut self.entries).into_iter().peekable();
        for (column, entry) in &pivot.entries {
            self.entries.extend(std::iter::from_fn(|| own.next_if(|(earlier, _)| earlier < column)));
            let mut sum = entry * &factor;
            if let Some((_, before)) = own.next_if(|(same, _)| same == column) {
                sum += &before;
            }
            if !sum.is_zero() {
                self.entries.push((*column, sum));
            }
        }
        self.entries.extend(own);
        self.total += &(&pivot.total * &factor);
        Ok(())
    }
}

/// A value for each of the `count` unknowns, of which only the first `free` may be negative.
pub fn solve(watch: &Watch, mut rows: Vec<Row>, free: usize, count: usize) -> Work<Option<Vec<Rational>>> {
    // A free unknown can take whatever value its row needs, so that row is set aside until the end.
    let mut set_aside = Vec::new();
    for column in 0..free {
        let holders = (0..rows.len()).filter(|position| rows[*position].entry(column).is_some());
        let Some(shortest) = holders.min_by_key(|position| rows[*position].entries.len()) else { continue };
        let mut pivot = rows.remove(shortest);
        pivot.normalise(column);
        for row in &mut rows {
            row.eliminate(column, &pivot, watch)?;
        }
        set_aside.push((column, pivot));
    }

    let mut basis = vec![None; rows.len()];
    for position in 0..rows.len() {
        match rows[position].entries.last() {
            Some(&(column, _)) => exchange(watch, &mut rows, &mut basis, position, column)?,
            None if rows[position].total.is_zero() => {}
            None => return Ok(None),
        }
    }
    while let Some(position) =
        (0..rows.len()).filter(|row| rows[*row].total.is_negative()).min_by_key(|row| basis[*row])
    {
        match rows[position].entries.iter().find(|(_, entry)| entry.is_negative()) {
            Some(&(column, _)) => exchange(watch, &mut rows, &mut basis, position, column)?,
            None => return Ok(None),
        }
    }

    let mut values = vec![Rational::ZERO; count];
    for (row, basic) in rows.into_iter().zip(basis) {
        if let Some(column) = basic {
            values[column] = row.total;
        }
    }
    for (column, row) in set_aside.into_iter().rev() {
        let others: Rational = row.entries.iter().map(|(other, entry)| entry * &values[*other]).sum();
        values[column] = &row.total - &others;
    }
    Ok(Some(values))
}

/// Makes `column` the basic unknown of a row.
fn exchange(watch: &Watch, rows: &mut [Row], basis: &mut [Option<usize>], position: usize, column: usize) -> Work<()> {
    watch.spend(rows.len())?;
    let mut pivot = std::mem::take(&mut rows[position]);
    pivot.normalise(column);
    for row in rows.iter_mut() {
        row.eliminate(column, &pivot, watch)?;
    }
    (rows[position], basis[position]) = (pivot, Some(column));
    Ok(())
}
