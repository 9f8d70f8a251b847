//! Single starts, at which a claim can be tried.

use super::logic::{Case, Node, Range, Substitution, Symbols, Tree, farkas};
use super::system::System;
use crate::base::stack::deep;
use crate::ir::Aim;
use crate::markov::{Formula, Work};
use crate::number::{Rational, Symbol, rounded_down};

/// A number for each parameter.
pub type Point = Substitution;

/// The iterates are rounded down to so many binary places.
const PRECISION: i64 = 30;

/// The part of a case in which a symbol has this value.
pub fn pinned<'a>(case: &Case<'a>, symbol: Symbol, value: &Formula) -> Work<Option<Case<'a>>> {
    let formulas = case.symbols.formulas;
    let difference = formulas.subtract(&formulas.symbol(symbol), value)?;
    Ok(case.filter(|case| Ok(case.sign(&difference)?.is_eq()))?.pop())
}

/// The values at which the facts on this symbol alone begin or cease to hold, in order.
fn thresholds(case: &Case, symbol: Symbol) -> Vec<Rational> {
    let own = case
        .facts
        .iter()
        .map(|fact| &fact.polynomial)
        .filter(|own| own.symbols() == [symbol] && own.total_degree() == 1);
    let mut found: Vec<_> = own.map(|own| &-&farkas::constant_term(own) / &own.terms()[0].1).collect();
    found.sort();
    found
}

/// A start in the case, if one is found. Each number is at most `size` from 0, or from the edge of the case,
/// and just as far as `offsets` says for those that it names.
pub fn sample(
    case: &Case,
    parameters: &[Symbol],
    size: i64,
    offsets: &[(Symbol, i64)],
    random: &mut fastrand::Rng,
) -> Work<Option<Point>> {
    let (symbols, mut case, mut point) = (case.symbols, case.clone(), Point::new());
    let fraction = |numerator: i64, denominator: i64| &Rational::integer(numerator) / &Rational::integer(denominator);
    for &symbol in parameters {
        let given = offsets.iter().find(|(own, _)| *own == symbol).map(|(_, offset)| *offset);
        let mut offset = Rational::integer(given.unwrap_or([0, size, random.i64(0..=size)][random.usize(0..3)]));
        let edges = thresholds(&case, symbol);
        let mut values = Vec::from_iter(case.solved.get(&symbol).and_then(Formula::number).cloned());
        if symbols.range(symbol) == Range::Real && size > 0 && random.bool() {
            let share = fraction(random.i64(1..2 * size), 2 * size);
            values.extend(edges.windows(2).map(|ends| &ends[0] + &(&share * &(&ends[1] - &ends[0]))));
            offset = &offset + &share;
        }
        values.extend(edges.iter().flat_map(|edge| [edge + &offset, edge - &offset]));
        values.extend(if random.bool() { [offset.clone(), -&offset] } else { [-&offset, offset] });
        values
            .extend(edges.windows(2).map(|ends| &(&ends[0] + &ends[1]) * &fraction(1, 2)).chain(edges.iter().cloned()));
        values.extend(
            [0, 1, -1, 2, 3, 4, 5]
                .map(Rational::integer)
                .into_iter()
                .chain(edges.iter().map(|edge| edge + &Rational::ONE)),
        );
        for value in
            values.into_iter().filter(|value| value.is_integer() || !symbols.is_whole(symbol)).map(Formula::from)
        {
            if let Some(narrower) = pinned(&case, symbol, &value)? {
                case = narrower;
                point.insert(symbol, value);
                break;
            }
        }
    }
    Ok(Some(point).filter(|point| point.len() == parameters.len()))
}

/// Parts of a case that cover it, in each of which these symbols have one value. `None` if there would be more than `most`.
pub fn enumerate<'a>(case: &Case<'a>, symbols: &[Symbol], most: usize) -> Work<Option<Vec<Case<'a>>>> {
    let (formulas, mut parts) = (case.symbols.formulas, vec![case.clone()]);
    for &symbol in symbols {
        for part in std::mem::take(&mut parts) {
            let edges = thresholds(&part, symbol);
            let steps =
                edges.first().zip(edges.last()).and_then(|(low, high)| (high - low).to_usize()).unwrap_or(0).min(most);
            let finer = part.split(|case| {
                for step in 1..=steps {
                    case.holds(
                        &formulas.subtract(&formulas.symbol(symbol), &(&edges[0] + &Rational::from(step)).into())?,
                    )?;
                }
                Ok(case.reduce(&formulas.symbol(symbol))?.number().is_some())
            })?;
            if finer.iter().any(|(_, is_pinned)| *is_pinned != Ok(true)) || parts.len() + finer.len() > most {
                return Ok(None);
            }
            parts.extend(finer.into_iter().map(|(case, _)| case));
        }
    }
    Ok(Some(parts))
}

/// A number, or ∞, which is greater.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Extended {
    Finite(Rational),
    Infinite,
}

/// The value of a tree at a start, if it has one.
pub fn value_at(symbols: &Symbols, tree: &Tree, point: &Point) -> Work<Option<Extended>> {
    let concrete = tree.substitute(symbols, point)?;
    Ok(match &Case::new(symbols).split(|case| concrete.value(case))?[..] {
        [(_, Ok(None))] => Some(Extended::Infinite),
        [(_, Ok(Some(Formula::Number(number))))] => Some(Extended::Finite(number.clone())),
        _ => None,
    })
}

/// An iterate of Φ from 0 that lies above `target` at this start. If no worth is negative, it is a lower bound.
pub fn iterate_above(
    symbols: &Symbols,
    system: &System,
    point: &Point,
    target: &Rational,
    states: usize,
) -> Work<Option<Extended>> {
    let mut system = system.clone();
    system.entry = system.entry.substitute(symbols, point)?;
    for each in &mut system.loops {
        each.pass = each.pass.substitute(symbols, point)?;
    }
    let Ok((chain, _)) = system.unfold(&mut Case::new(symbols), states) else { return Ok(None) };
    let mut values = vec![Rational::ZERO; chain.loops.len()];
    for _ in 0..states {
        let mut has_changed = false;
        for (index, each) in chain.loops.iter().enumerate().rev() {
            symbols.formulas.watch.spend(60)?;
            // A state that is worth ∞ is worth at least this much.
            let value = iterated(&each.pass, &values)
                .map_or_else(|| Rational::integer(1 << 60), |value| rounded_down(&value, -PRECISION));
            has_changed |= value != values[index];
            values[index] = value;
        }
        match iterated(&chain.entry, &values) {
            Some(value) if value <= *target && has_changed => {}
            Some(value) if value <= *target => break,
            // The shortest fraction that shows it reads best.
            Some(value) => {
                let mut rounded = (0..=PRECISION).map(|places| rounded_down(&value, -places));
                return Ok(Some(Extended::Finite(rounded.find(|rounded| rounded > target).unwrap_or(value))));
            }
            None => return Ok(Some(Extended::Infinite)),
        }
    }
    Ok(None)
}

/// The value of a piece that has numbers for all its formulas. `None` is ∞.
fn iterated(piece: &Tree, values: &[Rational]) -> Option<Rational> {
    let number = |formula: &Formula| formula.number().cloned().unwrap_or_default();
    deep(|| match piece.node() {
        Node::Value(value) => Some(number(value)),
        Node::Infinite => None,
        Node::Jump(target, _) => Some(values[*target].clone()),
        Node::Tick(cost, rest) => Some(&number(cost) + &iterated(rest, values)?),
        Node::Mean(outcomes) => {
            outcomes.iter().map(|(weight, outcome)| Some(&number(weight) * &iterated(outcome, values)?)).sum()
        }
        Node::Best(Aim::Min, options) => options.iter().filter_map(|option| iterated(option, values)).min(),
        Node::Best(Aim::Max, options) => {
            options.iter().map(|option| iterated(option, values)).collect::<Option<Vec<_>>>()?.into_iter().max()
        }
        Node::If(..) | Node::Undefined(_) => Some(Rational::ZERO),
    })
}
