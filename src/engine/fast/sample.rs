//! Draws from a distribution, in the cheapest way that will do.
//!
//! A draw that nothing reads is not made. A wide uniform one becomes a symbol. Any other gives each value a world of its
//! own, and so does one whose symbols have been split into all their values time after time.

use super::run::Caller;
use super::symbolic::{Entry, Need, Split, field_value, quantity_value};
use super::trace::Event;
use super::{Endings, Fast, Path, Stop, World};
use crate::base::source::Span;
use crate::count::{Definition, Subject};
use crate::engine::code::Demand;
use crate::engine::primitives::{choice_count, drawn_at};
use crate::engine::symbolic::Quantity;
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::{FUTILE_SYMBOLS, SYMBOLIC_RANGE};
use crate::engine::value::{Kind, Value};
use crate::number::Rational;

impl Fast {
    /// Draws from the distribution that is the world's value.
    pub(super) fn sample(&mut self, mut world: World, caller: Caller, span: Option<Span>) -> Result<Endings, Stop> {
        let distribution = world.value.take();
        let (kind, items, tuning) = (distribution.kind(), distribution.items(), &self.context.tuning);
        let count = match kind {
            Some(Kind::RandomFunction) => {
                let origin = self.solver.new_origin(&mut world.path);
                self.note(&mut world.path, || Event::Oracle(origin.index));
                return Ok(Endings::certain(World { value: Value::oracle(origin, items[0].clone()), ..world }));
            }
            Some(Kind::UniformField) => self.solver.field.size().clone(),
            // Every run behind it was cut off.
            Some(Kind::Mixture) if items.is_empty() => return Ok(Endings::default()),
            _ => choice_count(&distribution),
        };
        if caller.demand == Demand::NOTHING && kind != Some(Kind::Mixture) && tuning.takes(Shortcut::Slicing, true) {
            self.note(&mut world.path, || Event::Choice(Rational::ZERO.into()));
            return Ok(Endings::certain(world));
        }
        if !self.solver.is_concrete(&count)
            && let Some(value) = self.symbolic_draw((&distribution, span), &count, &mut world.path)
        {
            return Ok(Endings::certain(World { value, ..world }));
        }

        if self.is_too_deep(0) || self.is_traced() && self.tracer.stops_at(self.depth) {
            return Ok(Endings::default());
        }
        let (share, count) = (count.reciprocal(), self.context.watch.allow_values(&count)?);
        self.context.watch.spend(4 * count)?;
        self.count_fork(span, count);
        let mut endings = Endings { worlds: Vec::with_capacity(count), ..Default::default() };
        for (position, mut world) in std::iter::repeat_n(world, count).enumerate() {
            let (choice, weight) =
                (Rational::from(position), items.get(2 * position + 1).map_or(&share, Value::number));
            world.value = match kind {
                Some(Kind::UniformField) => Value::Field(self.solver.field.element_at(&choice)),
                _ => drawn_at(&distribution, &choice),
            };
            self.note(&mut world.path, || Event::Choice(choice.into()));
            match kind {
                Some(Kind::Mixture) => {
                    let caller = Caller { demand: caller.demand, ..Caller::whole(&world.path) };
                    endings.add_scaled(self.run(world, caller)?, weight);
                }
                _ => endings.worlds.push((world, weight.clone())),
            }
        }
        Ok(endings)
    }

    /// A value that stands for the draw, if it is not to be made now.
    fn symbolic_draw(
        &mut self,
        (distribution, span): (&Value, Option<Span>),
        count: &Rational,
        path: &mut Path,
    ) -> Option<Value> {
        let tuning = &self.context.tuning;
        let list = distribution.items().first().filter(|_| distribution.kind() == Some(Kind::Uniform));
        let start = list.filter(|list| list.kind() == Some(Kind::Range)).map(|range| range.items()[0].number());
        if distribution.kind() == Some(Kind::UniformField) {
            tuning.count(Shortcut::Symbols, 1);
            let symbol = self.solver.new_symbol(path, Definition::Draw);
            let value = field_value(self.solver.counter.ring.variable(symbol));
            self.note(path, || Event::Choice(value.clone()));
            return Some(value);
        }
        let place = span.zip(count.to_usize());
        let streak = place.map_or(0, |place| self.solver.census.streak(place));
        if streak > 0 && tuning.takes(Shortcut::Materialising, streak >= FUTILE_SYMBOLS) {
            return None;
        }
        // A beam can thin out the sums of a list of symbols as they are read, where it could only pick blindly among lists.
        let is_worth_it = *count >= SYMBOLIC_RANGE.into() || self.is_traced() && self.tracer.beam.is_some();
        let start = start.filter(|_| tuning.takes(Shortcut::Symbols, is_worth_it))?;
        let symbol = self.solver.new_symbol(path, Definition::Range(count.clone()));
        place.into_iter().for_each(|place| self.solver.census.note_drawn(place, symbol));
        let from = |start: Rational| quantity_value(Quantity::new(Subject::Range(symbol), start));
        self.note(path, || Event::Choice(from(Rational::ZERO)));
        Some(from(start.clone()))
    }

    /// Draws a new entry for the table of a random function.
    pub(super) fn draw_answer(&mut self, mut path: Path, need: &Need) -> Result<Split, Stop> {
        let Need::Answer { oracle, distribution, key } = need else { unreachable!("an answer is needed") };
        self.context.watch.spend(64 + 2 * path.len())?;
        let (earlier, caller) = (std::mem::take(&mut path.trace), Caller::whole(&path));
        let answers = self.sample(World { value: distribution.clone(), state: Value::Unit, path }, caller, None)?;
        let enter = |(World { value: answer, mut path, .. }, share): (World, Rational)| {
            let draws = std::mem::replace(&mut path.trace, earlier.clone());
            self.note(&mut path, || Event::Answer { oracle: *oracle, key: key.clone(), draws });
            let entry = Entry { oracle: *oracle, key: key.clone(), answer };
            let entries = &mut path.knowledge_mut().entries;
            let later = entries.iter().position(|other| other.order(&entry).is_gt());
            entries.insert(later.unwrap_or(entries.len()), entry);
            (path, share)
        };
        Ok(answers.worlds.into_iter().map(enter).collect())
    }
}
