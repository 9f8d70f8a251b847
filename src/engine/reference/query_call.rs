//! Evaluates a number just as far as the call of the query that gives it, so that its program can be simulated.

use super::{Reference, Stop};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::engine::value::{Kind, Value};
use crate::ir::{Expression, ExpressionKind, FunctionId, GlobalId, Primitive, Query};

/// A query with its arguments evaluated.
pub struct QueryCall {
    pub query: Query,
    pub arguments: Vec<Value>,
    pub span: Span,
    /// Whether the number is 1 minus the query, as the chance of acceptance is `1 - wp_error(m)`.
    pub is_complement: bool,
}

impl Reference {
    pub fn query_behind(&mut self, global: GlobalId) -> Result<QueryCall, Stop> {
        self.query_in_body(self.context.program.globals[global as usize].function, Vec::new())
    }

    fn query_in_body(&mut self, function: FunctionId, mut slots: Vec<Value>) -> Result<QueryCall, Stop> {
        let program = self.context.program.clone();
        let function = &program.functions[function as usize];
        slots.resize(function.slots as usize, Value::Unit);
        self.query_in(&function.body, &mut slots)
    }

    fn query_in(&mut self, expression: &Expression, slots: &mut [Value]) -> Result<QueryCall, Stop> {
        let span = expression.span;
        let is_one = |operand: &Expression| matches!(&operand.kind, ExpressionKind::Num(number) if number.is_one());
        self.descend(|this| match &expression.kind {
            ExpressionKind::Primitive { primitive: Primitive::Query(query), arguments } => Ok(QueryCall {
                query: *query,
                arguments: this.evaluate_all(arguments, slots)?,
                span,
                is_complement: false,
            }),
            ExpressionKind::Primitive { primitive: Primitive::Subtract, arguments } if is_one(&arguments[0]) => {
                let call = this.query_in(&arguments[1], slots)?;
                Ok(QueryCall { is_complement: !call.is_complement, ..call })
            }
            ExpressionKind::Global(global) => this.query_behind(*global),
            ExpressionKind::Call { callee, arguments } => {
                let (callee, mut arguments) = (this.evaluate(callee, slots)?, this.evaluate_all(arguments, slots)?);
                let Some(Kind::Closure(function)) = callee.kind() else { return Err(no_query(span)) };
                arguments.extend_from_slice(callee.items());
                this.query_in_body(function, arguments).map_err(|stop| stop.within(span))
            }
            ExpressionKind::Let { .. } | ExpressionKind::If { .. } | ExpressionKind::Match { .. } => {
                let branch = this.branch(expression, slots)?;
                this.query_in(branch, slots)
            }
            _ => Err(no_query(span)),
        })
    }
}

fn no_query(span: Span) -> Stop {
    let error = Diagnostic::mistake("only one query can be simulated, or 1 minus one, and this is neither");
    error.hint("ask about a program `m`, as in `prob(m, |x| x == 1)` or `1 - wp_error(m)`").at(span).into()
}
