//! The primitives on traced values. Those on lists are taken apart, so that no node needs all the entries at once.
//!
//! A list whose length depends on a draw, as after `filter`, is *guarded*: it has every entry that it may have, each with
//! the condition under which it is there.

use std::rc::Rc;

use super::expression::number;
use super::graph::{leaves, traced};
use super::{Halt, Operation, Traced, Tracer, list_of};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::engine::plan::Executor;
use crate::engine::plan::network::{Code, Inputs, Node, Rule};
use crate::engine::tuning::threshold::{LARGE_TABLE, SMALL_TABLE, TRACED_NODES};
use crate::engine::value::{Kind, Value};
use crate::ir::Primitive::{self, *};

/// A guard and an entry.
pub type Entry = (Value, Value);

/// The entries of a list that is not one node.
pub fn entries_of(list: &Value) -> impl Iterator<Item = Entry> + '_ {
    let is_guarded = list.kind() == Some(Kind::Guarded);
    let guarded =
        list.items().chunks(2).take_while(move |_| is_guarded).map(|entry| (entry[0].clone(), entry[1].clone()));
    guarded.chain(list.entries().take_while(move |_| !is_guarded).map(|entry| (Value::Bool(true), entry)))
}

pub fn guarded_list(mut entries: Vec<Entry>) -> Value {
    entries.retain(|(guard, _)| *guard != Value::Bool(false));
    if entries.iter().all(|(guard, _)| guard.is_true()) {
        return list_of(entries.into_iter().map(|(_, entry)| entry));
    }
    Value::node(Kind::Guarded, entries.into_iter().flat_map(|(guard, entry)| [guard, entry]))
}

/// Whether the value has a kind and items of its own, and is not one of several.
fn has_shape(value: &Value) -> bool {
    !matches!(value.kind(), Some(Kind::Traced(_) | Kind::Either | Kind::Guarded))
}

impl<E: Executor> Tracer<'_, E> {
    pub(super) fn primitive(&mut self, primitive: Primitive, arguments: &mut [Value], place: Span) -> Traced {
        if !arguments.iter().any(Value::is_open) {
            return self.apply(primitive, arguments, place);
        }
        let is_shaped = has_shape(&arguments[0]);
        let is_guarded = |value: &Value| value.kind() == Some(Kind::Guarded);
        // It is a list with nodes inside.
        let is_spread = is_guarded(&arguments[0]) || arguments[0].kind() == Some(Kind::List) && arguments[0].is_open();
        let are_finite = |values: &[Value]| values.iter().all(|value| self.graph.is_finite(value));
        match (primitive, &*arguments) {
            (Return | Bind | Put | Modify | WithState | Loop, _) => self.apply_as_is(primitive, arguments, place),
            (For, [list, body]) => Ok(Value::node(Kind::For(place), [list_of([]), list.clone(), body.clone()])),
            (Fold, _) => Ok(Value::node(Kind::Fold(place), arguments.to_vec())),
            (Length | Append | Entries | Uniform | Sample, _) if is_shaped => {
                self.apply_as_is(primitive, arguments, place)
            }
            (Concatenate, [_, right]) if is_shaped && has_shape(right) => self.apply_as_is(primitive, arguments, place),
            (Index | Slice, [_, bounds @ ..]) if is_shaped && !bounds.iter().any(Value::is_open) => {
                self.apply_as_is(primitive, arguments, place)
            }
            (Insert | Lookup | Remove, [_, key, ..]) if is_shaped && !key.is_open() => {
                self.apply_as_is(primitive, arguments, place)
            }
            (Length, [list]) if is_spread => Ok(self.positions(list)?.remove(list.items().len() / 2)),
            (Append, [list, entry]) if is_spread => self.concatenation(&[list.clone(), list_of([entry.clone()])]),
            (Concatenate, [left, right]) if is_guarded(left) || is_guarded(right) => self.concatenation(arguments),
            (Index | Slice, [list, bounds @ ..]) if is_spread && are_finite(bounds) && !self.is_small(arguments) => {
                self.select(primitive, list, bounds, place)
            }
            (Equal, [left, right]) if are_finite(arguments) => self.equal(left, right, place),
            (NotEqual, [left, right]) if are_finite(arguments) => {
                let is_equal = self.equal(left, right, place)?;
                self.apply(Not, &[is_equal], place)
            }
            (Contains, [list, sought]) if is_spread && are_finite(arguments) || *list == list_of([]) => {
                let mut is_found = Value::Bool(false);
                for (guard, entry) in entries_of(list) {
                    let is_equal = self.equal(&entry, sought, place)?;
                    let is_here = self.and(&guard, &is_equal, true)?;
                    is_found = self.merge(&is_here, &Value::Bool(true), &is_found)?;
                }
                Ok(is_found)
            }
            (Sort, [list]) if is_shaped && are_finite(arguments) => self.sort(list, place),
            _ => self.apply(primitive, arguments, place),
        }
    }

    fn is_small(&self, arguments: &[Value]) -> bool {
        self.table_for(Operation::Identity, &list_of(arguments.to_vec())).is_some_and(|cut| cut.rows <= SMALL_TABLE)
    }

    /// The list in a form whose entries can be gone through.
    pub(super) fn with_entries(&mut self, list: &Value) -> Traced {
        let Some(Kind::Traced(node)) = list.kind() else { return Ok(list.clone()) };
        let lengths = self.graph.domain(list).ok_or(Halt::Shapeless)?.iter().map(Value::length).collect::<Vec<_>>();
        let longest =
            lengths.iter().max().and_then(|length| length.to_usize()).filter(|length| *length <= TRACED_NODES);
        let mut entries = Vec::new();
        for position in 0..longest.ok_or(Halt::Shapeless)? {
            let is_present = lengths.iter().map(|length| Value::Bool(*length > position.into()));
            let guard = self.graph.view(node, is_present, self.place())?;
            entries.push((guard, self.compute(Operation::Entry(position), std::slice::from_ref(list), self.place())?));
        }
        Ok(guarded_list(entries))
    }

    pub(super) fn concatenation(&mut self, lists: &[Value]) -> Traced {
        let mut entries = Vec::new();
        for list in lists {
            let list = self.with_entries(list)?;
            let length = self.context.watch.allow_list(&list.length())?;
            self.context.watch.spend(length)?;
            entries.extend(entries_of(&list));
        }
        Ok(guarded_list(entries))
    }

    /// What two lists start with alike is kept once, and the rest of each under its own condition.
    pub(super) fn merge_lists(&mut self, condition: &Value, then: &Value, otherwise: &Value) -> Traced {
        let shared = entries_of(then).zip(entries_of(otherwise)).take_while(|(one, other)| one == other).count();
        let mut entries: Vec<Entry> = entries_of(then).take(shared).collect();
        self.context.watch.spend(4 * shared)?;
        for (list, truth) in [(then, true), (otherwise, false)] {
            for (guard, entry) in entries_of(list).skip(shared) {
                entries.push((self.and(&guard, condition, truth)?, entry));
            }
        }
        Ok(guarded_list(entries))
    }

    /// For each entry, and then for the end: how many are there before it.
    fn positions(&mut self, list: &Value) -> Traced<Vec<Value>> {
        let mut positions = vec![number(0)];
        for (guard, _) in entries_of(list) {
            let before = positions[positions.len() - 1].clone();
            let step = self.merge(&guard, &number(1), &number(0))?;
            positions.push(self.apply(Add, &[before, step], Span::default())?);
        }
        Ok(positions)
    }

    /// An entry or a slice, where the bounds or the positions are traced.
    fn select(&mut self, primitive: Primitive, list: &Value, bounds: &[Value], place: Span) -> Traced {
        let positions = self.positions(list)?;
        // A range of the same length makes the same mistake of a bad index.
        let range = self.apply(Range, &[number(0), positions[positions.len() - 1].clone()], place)?;
        self.apply(primitive, &[&[range], bounds].concat(), place)?;
        let mut chosen = Vec::new();
        for ((mut guard, entry), position) in entries_of(list).zip(positions) {
            let tests: &[Primitive] = if primitive == Index { &[Equal] } else { &[GreaterOrEqual, Less] };
            for (test, bound) in tests.iter().zip(bounds) {
                let passes = self.apply(*test, &[position.clone(), bound.clone()], place)?;
                guard = self.and(&guard, &passes, true)?;
            }
            chosen.push((guard, entry));
        }
        if primitive == Slice {
            return Ok(guarded_list(chosen));
        }
        let mut candidates = chosen.into_iter().filter(|(guard, _)| *guard != Value::Bool(false));
        let (_, first) = candidates.next().ok_or(Halt::Ended)?;
        candidates.try_fold(first, |earlier, (guard, entry)| self.merge(&guard, &entry, &earlier))
    }

    /// Whether two values are equal, one pair of parts at a time.
    fn equal(&mut self, left: &Value, right: &Value, place: Span) -> Traced {
        let is_compound =
            |value: &Value| matches!(value.kind(), Some(Kind::Tuple | Kind::List | Kind::Range | Kind::Data(_)));
        if !is_compound(left) || !is_compound(right) || !left.is_open() && !right.is_open() {
            return self.apply(Equal, &[left.clone(), right.clone()], place);
        }
        let is_other_variant = matches!(left.kind(), Some(Kind::Data(_))) && left.kind() != right.kind();
        let mut is_equal = Value::Bool(!is_other_variant && left.length() == right.length());
        for (left, right) in left.entries().zip(right.entries()) {
            if is_equal == Value::Bool(false) {
                break;
            }
            let own = deep(|| self.equal(&left, &right, place))?;
            is_equal = self.and(&is_equal, &own, true)?;
        }
        Ok(is_equal)
    }

    fn sort(&mut self, list: &Value, place: Span) -> Traced {
        let entries =
            list.items().iter().map(|entry| self.compute(Operation::Identity, std::slice::from_ref(entry), place));
        let entries = entries.collect::<Traced<Vec<_>>>()?;
        let domains: Vec<Rc<[Value]>> =
            entries.iter().map(|entry| self.graph.domain(entry).unwrap_or_else(|| Rc::new([entry.clone()]))).collect();
        let mut faces = domains.concat();
        self.context.watch.spend(8 * faces.len())?;
        if faces.iter().any(Value::is_open) {
            return self.apply(Sort, std::slice::from_ref(list), place);
        }
        faces.sort_by(Value::compare);
        faces.dedup_by(|later, earlier| later.compare(earlier).is_eq());
        if faces.len().saturating_pow(2) > LARGE_TABLE / entries.len() {
            return self.apply(Sort, std::slice::from_ref(list), place);
        }
        let (size, faces) = (faces.len(), Rc::<[Value]>::from(faces));
        let mut ranks = Inputs::new();
        for (entry, domain) in entries.iter().zip(domains) {
            let table =
                domain.iter().map(|value| faces.partition_point(|face| face.compare(value).is_lt()) as Code).collect();
            ranks.push(
                self.graph
                    .add(Node { rule: Rule::Function, inputs: leaves(entry)?, table, size, place }, faces.clone())?,
            );
        }
        let sort =
            self.graph.add(Node { rule: Rule::Sort, inputs: ranks, table: Vec::new(), size: 1, place }, Rc::new([]))?;
        let mut sorted = Vec::new();
        for position in 0..entries.len() {
            let entry =
                Node { rule: Rule::SortedEntry(position), inputs: [sort][..].into(), table: Vec::new(), size, place };
            sorted.push(traced(self.graph.add(entry, faces.clone())?));
        }
        Ok(list_of(sorted))
    }
}
