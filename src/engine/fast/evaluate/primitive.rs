//! Sends each primitive to whatever can apply it to these arguments.

use crate::base::source::Span;
use crate::engine::fast::run::Caller;
use crate::engine::fast::steps::Step;
use crate::engine::fast::tabling::Task;
use crate::engine::fast::{Endings, Fast, Path, Stop, World};
use crate::engine::value::{Kind, Value};
use crate::engine::{primitives, query};
use crate::ir::Primitive::{self, *};

impl Fast {
    /// The primitive's value, or `None` if it has to be applied [in steps](Self::sort_in_steps).
    #[inline]
    pub(in crate::engine::fast) fn primitive(
        &mut self,
        primitive: Primitive,
        arguments: &mut [Value],
        span: Span,
        depth: usize,
    ) -> Result<Option<Value>, Stop> {
        if matches!(primitive, Query(_) | Outcomes) {
            self.solver.refuse_counted(arguments)?;
        }
        Ok(Some(match primitive {
            Query(query) => self.deeper(depth, |engine| query::answer(engine, query, arguments, span))?,
            Outcomes => self.deeper(depth, |engine| query::outcome_list(engine, &arguments[0], span))?,
            Return => Value::returning(arguments[0].take()),
            Bind => Value::node(Kind::Bind(span), [arguments[0].take(), arguments[1].take()]),
            _ if arguments.iter().any(Value::is_open) => return self.on_open_values(primitive, arguments, span),
            _ => primitives::apply(&self.context, primitive, arguments, span)?,
        }))
    }

    fn on_open_values(
        &mut self,
        primitive: Primitive,
        arguments: &mut [Value],
        span: Span,
    ) -> Result<Option<Value>, Stop> {
        match primitive {
            Sort if arguments[0].kind() == Some(Kind::List) => Ok(None),
            Multiply | Divide | Power => self.metered(|solver| solver.apply(primitive, arguments, span)).map(Some),
            _ => self.solver.apply(primitive, arguments, span).map(Some),
        }
    }

    /// Sorts a list one entry at a time, so that the ways in which its draws turn out merge on the way.
    pub(in crate::engine::fast) fn sort_in_steps(
        &mut self,
        list: Value,
        span: Span,
        path: Path,
    ) -> Result<Endings, Stop> {
        let account = self.tables.account(span);
        self.with_table(&account, Task::Primitive(Sort), list, path, |engine, list, path, _| {
            let (scope, caller) = (engine.scope(path.origins, &path), Caller::whole(&path));
            let first = Endings::certain(World { value: Value::node(Kind::List, []), state: Value::Bool(false), path });
            engine.run_steps(Step::Insert, first, (list, 0), caller, scope)
        })
    }
}
