//! Whether a game keeps its draws as symbols, or lists their values.
//!
//! Over a small field it can be far cheaper to list them, since equal beliefs are then plain to see. Which way wins shows
//! only on trying. So where the styles differ, each builds a graph of its own, by turns, until one is done. All give the
//! same value, so it does not matter who wins.

use super::Stop;
use super::graph::Graph;
use crate::engine::fast::Fast;
use crate::engine::query::Semantics;
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::{FIRST_GAME_TURN, GAME_HANDICAP, LAST_RESORT_FUEL, WIDEST_IN_GAMES};
use crate::number::Rational;

/// What becomes of a draw that is neither narrow nor wide.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Symbols {
    Kept,
    /// It is listed, and so is each answer of a random function that the chooser sees.
    Listed,
    /// So are the other answers.
    AllListed,
}

#[derive(Clone, Copy)]
pub struct Style {
    symbols: Symbols,
    /// Which is more likely to win, by the first draw on which `Kept` and `Listed` differ.
    favourite: Option<Symbols>,
    /// Whether a random function has been drawn on which `Listed` and `AllListed` differ.
    has_oracle: bool,
}

impl Style {
    pub fn new(symbols: Symbols) -> Self {
        Self { symbols, favourite: None, has_oracle: false }
    }

    /// Whether to list so many values. `advice` is what the caller would do.
    pub fn lists(&mut self, count: &Rational, advice: Symbols) -> bool {
        if *count > WIDEST_IN_GAMES.into() {
            return false;
        }
        self.favourite.get_or_insert(advice);
        self.symbols != Symbols::Kept
    }

    pub fn note_oracle(&mut self, answers: &Rational) {
        self.has_oracle |= *answers <= WIDEST_IN_GAMES.into();
    }

    /// By how much the turns of a style are shorter, given what this one has met. It has none while it would do the same.
    fn handicap_of(&self, symbols: Symbols) -> Option<u64> {
        match symbols {
            _ if symbols == self.favourite.unwrap_or(self.symbols) => Some(1),
            Symbols::AllListed => self.has_oracle.then_some(2 * GAME_HANDICAP),
            _ => self.favourite.map(|_| GAME_HANDICAP),
        }
    }
}

/// The first graph on which `build` finishes, and its result. After running out of steps, `build` has to be able to go on.
pub fn race<T>(
    engine: &mut Fast,
    new_graph: impl Fn(Style) -> Graph,
    build: impl Fn(&mut Fast, &mut Graph) -> Result<T, Stop>,
) -> Result<(Graph, T), Stop> {
    let context = engine.context().clone();
    let styles: &[Symbols] = match context.tuning.allows(Shortcut::Portfolio) {
        true if context.tuning.forces(Shortcut::Portfolio) => &[Symbols::Listed, Symbols::Kept, Symbols::AllListed],
        true => &[Symbols::Kept, Symbols::Listed, Symbols::AllListed],
        false => &[Symbols::Kept],
    };
    let mut rivals: Vec<_> = styles.iter().map(|symbols| Some(new_graph(Style::new(*symbols)))).collect();
    let (mut met, mut refusal, mut turn) = (Style::new(styles[0]), None, FIRST_GAME_TURN);
    loop {
        let mut is_anyone_left = false;
        for (slot, &symbols) in rivals.iter_mut().zip(styles) {
            let Some((graph, handicap)) = slot.as_mut().zip(met.handicap_of(symbols)) else { continue };
            let widest = if symbols == Symbols::AllListed { WIDEST_IN_GAMES } else { 0 };
            let result = context
                .watch
                .within(turn / handicap, || engine.with_listed_draws(widest, |engine| build(engine, graph)));
            (met.favourite, met.has_oracle) =
                (met.favourite.or(graph.style.favourite), met.has_oracle || graph.style.has_oracle);
            match result {
                None => is_anyone_left = true,
                Some(Ok(built)) => {
                    context.tuning.count(Shortcut::Portfolio, (symbols != Symbols::Kept).into());
                    return Ok((slot.take().expect("it has just been built"), built));
                }
                Some(Err(stop)) if stop.is_limit() && !context.watch.is_stopped() => {
                    *slot = None;
                    refusal = refusal.filter(|_| handicap > 1).or(Some(stop));
                }
                Some(Err(stop)) => return Err(stop),
            }
        }
        // Once the favourite is refused, the others get only so long.
        let is_favourite_out =
            rivals.iter().zip(styles).any(|(slot, symbols)| slot.is_none() && met.handicap_of(*symbols) == Some(1));
        let is_hopeless = is_favourite_out && turn > LAST_RESORT_FUEL;
        if let Some(refusal) = refusal.take_if(|_| !is_anyone_left || is_hopeless) {
            return Err(refusal);
        }
        turn = turn.saturating_mul(2);
    }
}
