//! What the fast engine does for a plan.

use std::rc::Rc;

use crate::base::diagnostic::Diagnostic;
use crate::engine::code::Codes;
use crate::engine::context::Context;
use crate::engine::fast::evaluate::into_endings;
use crate::engine::fast::run::Caller;
use crate::engine::fast::{Endings, Fast, Path, Stop, World, Worlds};
use crate::engine::plan::{Executor, Tables, Task};
use crate::engine::query::Semantics;
use crate::engine::value::Value;
use crate::ir::{GlobalId, Primitive};
use crate::number::Rational;

/// Whatever else stops the engine in a plan makes that plan fail.
fn as_error(stop: Stop) -> Diagnostic {
    if let Stop::Error(error) = stop { error } else { Diagnostic::limit("the plan cannot go on") }
}

impl Executor for Fast {
    type Path = Path;

    fn context(&self) -> &Rc<Context> {
        &self.context
    }

    fn codes(&mut self) -> &mut Codes {
        &mut self.codes
    }

    fn tables(&mut self) -> &mut Tables {
        &mut self.planning.tables
    }

    fn global(&mut self, id: GlobalId) -> Result<Value, Diagnostic> {
        Semantics::global(self, id).map_err(as_error)
    }

    fn perform(&mut self, task: Task, arguments: &[Value], path: Path) -> Result<Endings, Diagnostic> {
        let branches = match task {
            Task::Run(demand) => {
                let caller = Caller { demand, ..Caller::whole(&path) };
                let world = World { value: arguments[0].clone(), state: arguments[1].clone(), path };
                let endings = self.run(world, caller).map_err(as_error)?;
                return if self.context.enclosing.width.is_none() || endings.total().is_one() {
                    Ok(endings)
                } else {
                    Err(Diagnostic::limit("some runs have been cut off"))
                };
            }
            Task::Call(demand) => self.call(arguments[0].clone(), arguments[1..].to_vec(), path, demand),
            Task::Primitive(Primitive::Sort, span) if arguments[0].is_open() => {
                return self.sort_in_steps(arguments[0].clone(), span, path).map_err(as_error);
            }
            Task::Primitive(primitive, span) => self.explore(path, |engine| {
                let value =
                    engine.primitive(primitive, &mut arguments.to_vec(), span, 0).map_err(|stop| stop.at(span))?;
                Ok(value.expect("only a sort goes in steps"))
            }),
        };
        Ok(into_endings(branches.map_err(as_error)?))
    }

    fn normal_forms(&mut self, world: World) -> Result<Worlds, Diagnostic> {
        let mut worlds = Worlds::new();
        let receive = &mut |world, share| worlds.push((world, share));
        self.settle((world, Rational::ONE), &Default::default(), 2, receive).map_err(as_error)?;
        Ok(worlds)
    }
}
