//! How much of a value will be read.

use crate::base::collections::IndexSet;
use crate::engine::tuning::threshold::DEMAND_DEPTH;
use crate::engine::value::{Kind, Value};

/// An entry of [`Demands`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Demand(u32);

impl Demand {
    pub const NOTHING: Self = Self(0);
    pub const ALL: Self = Self(1);
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Shape {
    Nothing,
    All,
    /// The constructor, and so much of each member. Nothing is read of those that are not listed.
    Members(Vec<Demand>),
    /// A program that is only run, and so much of what it yields.
    Yield(Demand),
}

#[derive(Clone)]
pub struct Demands(IndexSet<Shape>);

impl Default for Demands {
    fn default() -> Self {
        Self([Shape::Nothing, Shape::All].into_iter().collect())
    }
}

impl Demands {
    fn shape(&self, demand: Demand) -> &Shape {
        &self.0[demand.0 as usize]
    }

    fn intern(&mut self, mut shape: Shape) -> Demand {
        if let Shape::Members(members) = &mut shape {
            while members.pop_if(|last| *last == Demand::NOTHING).is_some() {}
        }
        Demand(self.0.insert_full(shape).0 as u32)
    }

    /// The demand with everything below `depth` taken whole, which leaves finitely many for a fixed point to go through.
    fn cut(&mut self, demand: Demand, depth: u32) -> Demand {
        let shape = match self.shape(demand).clone() {
            Shape::Nothing | Shape::All => return demand,
            _ if depth == 0 => return Demand::ALL,
            Shape::Members(members) => {
                Shape::Members(members.into_iter().map(|own| self.cut(own, depth - 1)).collect())
            }
            Shape::Yield(value) => Shape::Yield(self.cut(value, depth - 1)),
        };
        self.intern(shape)
    }

    pub fn members(&mut self, members: Vec<Demand>) -> Demand {
        let deep = self.intern(Shape::Members(members));
        self.cut(deep, DEMAND_DEPTH)
    }

    pub fn yielding(&mut self, value: Demand) -> Demand {
        let value = self.cut(value, DEMAND_DEPTH - 1);
        self.intern(Shape::Yield(value))
    }

    pub fn member(&self, demand: Demand, position: usize) -> Demand {
        match self.shape(demand) {
            Shape::Nothing => demand,
            Shape::Members(members) => members.get(position).copied().unwrap_or(Demand::NOTHING),
            Shape::All | Shape::Yield(_) => Demand::ALL,
        }
    }

    /// What is read of a program's value, if the program is only run.
    pub fn yielded(&self, demand: Demand) -> Option<Demand> {
        if let Shape::Yield(value) = self.shape(demand) { Some(*value) } else { None }
    }

    /// The least demand that covers both.
    pub fn join(&mut self, one: Demand, other: Demand) -> Demand {
        if one == other || other == Demand::NOTHING {
            return one;
        }
        let shape = match (self.shape(one).clone(), self.shape(other).clone()) {
            (Shape::Nothing, _) => return other,
            (Shape::Members(left), Shape::Members(right)) => {
                let joined = (0..left.len().max(right.len())).map(|position| {
                    let (left, right) = (self.member(one, position), self.member(other, position));
                    self.join(left, right)
                });
                Shape::Members(joined.collect())
            }
            (Shape::Yield(left), Shape::Yield(right)) => Shape::Yield(self.join(left, right)),
            _ => Shape::All,
        };
        self.intern(shape)
    }

    /// Replaces by `()` the parts of a value that will not be read.
    #[inline]
    pub fn project(&self, value: &mut Value, demand: Demand) {
        if demand != Demand::ALL
            && let Some(less) = self.projected(value, demand)
        {
            *value = less;
        }
    }

    fn projected(&self, value: &Value, demand: Demand) -> Option<Value> {
        match (self.shape(demand), value.kind()) {
            (Shape::Nothing, _) => (*value != Value::Unit).then_some(Value::Unit),
            (Shape::Members(_), Some(kind @ (Kind::Tuple | Kind::Data(_)))) => {
                let mut items = None;
                for (position, item) in value.items().iter().enumerate() {
                    if let Some(less) = self.projected(item, self.member(demand, position)) {
                        items.get_or_insert_with(|| value.items().to_vec())[position] = less;
                    }
                }
                items.map(|items| Value::node(kind, items))
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_join_reads_what_either_reads() {
        let mut demands = Demands::default();
        let first = demands.members(vec![Demand::ALL]);
        let third = demands.members(vec![Demand::NOTHING, Demand::NOTHING, Demand::ALL]);
        let both = demands.join(first, third);

        let mut triple = Value::node(Kind::Tuple, [true, true, false].map(Value::Bool));
        demands.project(&mut triple, both);
        assert_eq!(triple.items(), [Value::Bool(true), Value::Unit, Value::Bool(false)]);
    }

    #[test]
    fn deep_demands_come_to_a_fixed_point() {
        let mut demands = Demands::default();
        let nested: Vec<_> = std::iter::successors(Some(Demand::ALL), |inner| Some(demands.members(vec![*inner])))
            .take(DEMAND_DEPTH as usize + 2)
            .collect();
        assert_eq!(nested[nested.len() - 1], nested[nested.len() - 2]);
    }
}
